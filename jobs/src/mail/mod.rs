//! E-mail: plain text, sent by a job.

mod letters;
mod send_mail;

use billing::{AccountId, Result, Tx, Ulid, accounts};

pub(crate) use letters::Letter;
pub use send_mail::{Mailer, SendMail};

use crate::Job;

/// Sends `letter` if the account's address is known.
pub(crate) async fn to_account(tx: &mut Tx, account: &AccountId, letter: Letter) -> Result<()> {
    let address = accounts::profile(&mut **tx, account).await?.email;
    to(tx, address, letter).await
}

pub(crate) async fn to(tx: &mut Tx, address: Option<String>, letter: Letter) -> Result<()> {
    if let Some(to) = address {
        SendMail { id: Ulid::generate().to_string(), to, subject: letter.subject, text: letter.text }
            .enqueue(tx)
            .await?;
    }
    Ok(())
}
