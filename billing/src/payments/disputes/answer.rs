//! Our answer to a dispute: any number of drafts, and one submission.

use foundation::Choices;

use super::Dispute;
use crate::{Error, Result, Tx, Ulid};

impl Dispute {
    /// Whether Stripe has yet to take or refuse the latest answer.
    pub fn awaits_sending(&self) -> bool {
        self.sent_version < self.version
    }

    /// Why it must be answered in Stripe's Dashboard, and what that costs. Agreeing to a fee is left to a person there.
    pub fn fee_notice(&self) -> Option<String> {
        let fee = match self.fee_network.as_deref().filter(|_| self.status.needs_answer())? {
            "visa" => "Visa's fee of 500 USD, which comes back if you win",
            _ => "the card network's fee, whose amount is shown there",
        };
        Some(format!("this compliance dispute is answered in Stripe's Dashboard, where you must agree to {fee}"))
    }

    pub fn check_answerable(&self) -> Result<()> {
        if let Some(notice) = self.fee_notice() {
            return Err(Error::Conflict(notice));
        }
        match self.status {
            _ if self.is_final && self.awaits_sending() => {
                Err(Error::Conflict("the dispute's evidence is being submitted".into()))
            }
            status if status.needs_answer() => Ok(()),
            status => Err(Error::Conflict(format!("the dispute is {}, and takes no more evidence", status.word()))),
        }
    }

    /// Before its row is written. Booking it locks the payment, the reversal and then the row, and a
    /// second write to the row checks its reversal.
    pub async fn lock(&self, tx: &mut Tx) -> Result<()> {
        crate::payments::lock(tx, self.payment_id).await.map(drop)
    }

    /// Notes an answer for sending, unless it repeats the latest. Without `text`, the last draft's stands.
    pub async fn answer(&self, tx: &mut Tx, asked_in: Ulid, text: Option<&str>, is_final: bool) -> Result<()> {
        self.lock(tx).await?;
        sqlx::query!(
            "INSERT INTO disputes AS known (id) VALUES ($1) ON CONFLICT (id) DO UPDATE SET text = known.text",
            self.id as _
        )
        .execute(&mut **tx)
        .await?;
        let (locked, asked_in) = (super::find(&mut **tx, &self.id.to_string()).await?, asked_in.to_string());
        let is_same = locked.is_final == is_final && text.is_none_or(|text| locked.text.as_deref() == Some(text));
        if locked.asked_in.as_ref() == Some(&asked_in) || (is_same && locked.awaits_sending()) {
            return Ok(());
        }
        locked.check_answerable()?;
        let noted = sqlx::query!(
            "UPDATE disputes SET text = coalesce($2, text), is_final = $3, asked_in = $4, version = version + 1 WHERE id = $1",
            self.id as _,
            text,
            is_final,
            asked_in,
        );
        Ok(noted.execute(&mut **tx).await.map(drop)?)
    }

    /// Records how sending went, for the version of the answer that was read.
    pub async fn record_sent(&self, tx: &mut Tx, refusal: Option<&str>) -> Result<()> {
        let sent = sqlx::query!(
            "UPDATE disputes SET sent_version = $2, refusal = $3 WHERE id = $1 AND sent_version < $2",
            self.id as _,
            self.version,
            refusal,
        );
        Ok(sent.execute(&mut **tx).await.map(drop)?)
    }
}
