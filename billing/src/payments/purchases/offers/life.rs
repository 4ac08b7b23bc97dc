//! What the parties can do to a locked offer, short of moving its money. Each returns whether it was news.

use chrono::TimeDelta;
use foundation::Choices;

use super::{Offer, OfferStatus};
use crate::{Error, Result, Time, Tx};

impl Offer {
    /// From now on no checkout is opened. Its status changes only once no open one can be paid.
    pub async fn begin_closing(&mut self, tx: &mut Tx, to: OfferStatus) -> Result<bool> {
        match self.status {
            status if status == to => return Ok(false),
            OfferStatus::Pending | OfferStatus::Accepted => self.closing = self.closing.or(Some(to)),
            _ => return Err(self.conflict()),
        }
        self.save(tx).await
    }

    /// Closes the offer, and returns whether it did. If Stripe did not cancel its payment, the offer goes on.
    pub async fn finish_closing(&mut self, tx: &mut Tx) -> Result<bool> {
        let Some(to) = self.closing.take() else { return Ok(false) };
        let closes = self.payment_id.is_none();
        self.status = if closes { to } else { self.status };
        self.save(tx).await?;
        Ok(closes)
    }

    pub async fn deliver(&mut self, tx: &mut Tx, now: Time) -> Result<bool> {
        match self.status {
            _ if self.delivered_at.is_some() => return Ok(false),
            OfferStatus::Paid => self.delivered_at = Some(now),
            _ => return Err(self.conflict()),
        }
        self.save(tx).await
    }

    /// Only to a delivery. Otherwise a buyer could keep the money in escrow before there was anything to judge.
    pub async fn object(&mut self, tx: &mut Tx, now: Time) -> Result<bool> {
        match self.status {
            OfferStatus::Paid if self.objected_at.is_some() => return Ok(false),
            OfferStatus::Paid if self.delivered_at.is_some() => self.objected_at = Some(now),
            OfferStatus::Paid => return Err(Error::Conflict("the offer is not delivered yet".into())),
            _ => return Err(self.conflict()),
        }
        self.save(tx).await
    }

    /// For a row that may lack its payment and its delivery. If no commit was lost, [`forget_early_objections`] undoes it.
    pub async fn object_in_doubt(&mut self, tx: &mut Tx, now: Time) -> Result<bool> {
        match self.status {
            OfferStatus::Pending | OfferStatus::Accepted | OfferStatus::Paid if self.objected_at.is_none() => {
                self.objected_at = Some(now)
            }
            _ => return self.object(tx, now).await,
        }
        self.save(tx).await
    }

    /// When its escrow is released unless something stands in the way.
    pub fn release_at(&self) -> Option<Time> {
        let days = self.auto_release_days.filter(|_| self.status == OfferStatus::Paid && self.objected_at.is_none())?;
        Some(self.delivered_at? + TimeDelta::days(days.into()))
    }

    /// The error for a request that the offer's status does not allow.
    pub fn conflict(&self) -> Error {
        Error::Conflict(format!("the offer is {}", self.status.word()))
    }

    async fn save(&self, tx: &mut Tx) -> Result<bool> {
        let saved = sqlx::query!(
            "UPDATE offers SET status = $2, closing = $3, delivered_at = $4, objected_at = $5 WHERE id = $1",
            self.id as _,
            self.status as _,
            self.closing as _,
            self.delivered_at,
            self.objected_at,
        );
        Ok(saved.execute(&mut **tx).await?.rows_affected() == 1)
    }
}

/// Those that were taken in doubt since then, to what turns out not to have been delivered.
pub async fn forget_early_objections(tx: &mut Tx, since: Time) -> Result<()> {
    let forgotten =
        sqlx::query!("UPDATE offers SET objected_at = NULL WHERE objected_at >= $1 AND delivered_at IS NULL", since);
    Ok(forgotten.execute(&mut **tx).await.map(drop)?)
}
