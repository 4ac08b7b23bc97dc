//! E-mail: plain text, sent by a job.

mod letters;
mod receipts;
mod send_mail;
mod smtp;

use billing::{AccountId, Result, Tx, Ulid, accounts};
use outbox::Job;

pub use letters::Letter;
pub use send_mail::{Mailer, SendMail};
pub use smtp::Smtp;

/// Sends `letter` if the account's address is known.
pub async fn to_account(tx: &mut Tx, account: &AccountId, letter: Letter) -> Result<()> {
    let address = accounts::profile(&mut **tx, account).await?.email;
    to(tx, address, letter).await
}

pub async fn to(tx: &mut Tx, address: Option<String>, letter: Letter) -> Result<()> {
    send(tx, address, letter, false).await
}

/// Sends a letter of the kind that `CALL_RECEIPTS=false` turns off.
pub async fn receipt_to(tx: &mut Tx, address: Option<String>, letter: Letter) -> Result<()> {
    send(tx, address, letter, true).await
}

async fn send(tx: &mut Tx, address: Option<String>, letter: Letter, is_receipt: bool) -> Result<()> {
    if let Some(to) = address {
        SendMail { id: Ulid::generate().to_string(), to, subject: letter.subject, text: letter.text, is_receipt }
            .enqueue(tx)
            .await?;
    }
    Ok(())
}
