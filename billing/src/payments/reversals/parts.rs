//! Refunds of an amount that an admin names, from one payment or from a call's newest window back.

use serde::{Deserialize, Serialize};
use sqlx::PgExecutor;

use super::apportion::apportion;
use super::debt::Debt;
use super::{Reversal, ReversalStatus, overcharge};
use crate::calls::EndTrace;
use crate::ledger::Side;
use crate::payments::{self, Payment, shares};
use crate::requests::{self, KeyedRequest};
use crate::{CallId, Currency, Error, Money, PaymentId, Result, ReversalId, Tx, Ulid};

#[derive(Clone, Copy, Debug, Serialize)]
pub enum Source {
    Payment(PaymentId),
    Call(CallId),
}

/// What is to go back of one locked payment.
pub struct Part {
    pub payment: Payment,
    pub minor: i64,
}

/// One of the refunds that a request made.
#[derive(Clone, Debug)]
pub struct Made {
    pub id: ReversalId,
    pub payment_id: PaymentId,
    pub amount: i64,
    pub currency: Currency,
    pub status: ReversalStatus,
    pub failure_code: Option<String>,
}

/// What such a refund leaves at Stripe, so that its request is known after a restore. Fields may only be added.
#[derive(Deserialize, Serialize)]
pub struct PartTrace {
    asked_in: String,
    request: Option<KeyedRequest>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    on_top_of: Option<i64>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    is_fraudulent: bool,
    /// Its payment was made with a blocked card, and announced as a decline.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_refusal: bool,
    /// The end that made the debt which this comes on top of. No other refund may have carried it to Stripe.
    #[serde(flatten)]
    end: Option<EndTrace>,
}

impl Source {
    pub async fn currency(self, db: &sqlx::PgPool) -> Result<Currency> {
        Ok(match self {
            Self::Payment(id) => payments::find(db, id).await?.currency,
            Self::Call(id) => crate::calls::find(db, id).await?.terms.rate.currency,
        })
    }

    /// Locks its payments, and says what each can still give, newest first.
    pub async fn lock(self, tx: &mut Tx) -> Result<Vec<Part>> {
        let ids = match self {
            Self::Payment(id) => vec![id],
            Self::Call(call) => payments::of_call(&mut **tx, call).await?,
        };
        let mut parts = Vec::new();
        for id in ids {
            let (payment, known) = (payments::lock(tx, id).await?, super::of(&mut **tx, id).await?);
            let is_skipped =
                |one: &Reversal| one.is_dispute() && (one.stands() || (one.is_open && matches!(self, Self::Call(_))));
            let due = overcharge::due(&mut **tx, &payment).await?.unwrap_or(payment.amount);
            let left = Debt { captured: payment.amount, due, reversals: &known }.refundable();
            let is_open_to_refunds = payment.paid_at.is_some() && !known.iter().any(is_skipped);
            parts.push(Part { minor: if is_open_to_refunds { left } else { 0 }, payment });
        }
        Ok(parts)
    }

    /// Takes `amount`, or everything, from what [`Self::lock`] found.
    pub async fn plan(self, tx: &mut Tx, mut parts: Vec<Part>, amount: Option<Money>) -> Result<Vec<Part>> {
        self.refuse_unready(tx, &parts).await?;
        let left: i64 = parts.iter().map(|part| part.minor).sum();
        let mut wanted = match amount {
            None if left == 0 => return Err(Error::Conflict("nothing is left to refund".into())),
            None => left,
            Some(amount) if amount.minor <= 0 => return Err(Error::invalid("amount", "must be more than zero")),
            Some(amount) if amount.minor > left => {
                return Err(Error::invalid(
                    "amount",
                    format!("is more than the {} that is left to refund", amount.with(left)),
                ));
            }
            Some(amount) => amount.minor,
        };
        for part in &mut parts {
            part.minor = part.minor.min(wanted);
            wanted -= part.minor;
        }
        parts.retain(|part| part.minor > 0);
        Ok(parts)
    }

    async fn refuse_unready(self, tx: &mut Tx, parts: &[Part]) -> Result<()> {
        let problem = match (self, parts) {
            (Self::Call(id), _) => {
                let call = crate::calls::load_one(&mut **tx, id).await?;
                (!call.is_finished()).then_some("the call is live; end it first")
            }
            (_, [Part { payment: Payment { paid_at: None, .. }, .. }]) => {
                Some("the payment is not completed, so there is nothing to refund")
            }
            (Self::Payment(id), _) => {
                let is_disputed = super::of(&mut **tx, id).await?.iter().any(|one| one.is_dispute() && one.stands());
                is_disputed.then_some("the payment is disputed, and cannot be refunded as well")
            }
        };
        problem.map_or(Ok(()), |problem| Err(Error::Conflict(problem.into())))
    }
}

impl Part {
    pub async fn request(&self, tx: &mut Tx, asked_in: Ulid, reason: Option<&str>) -> Result<()> {
        self.insert(tx, asked_in, reason, false).await.map(drop)
    }

    pub async fn request_as_fraud(&self, tx: &mut Tx) -> Result<ReversalId> {
        self.insert(tx, Ulid::generate(), Some("fraudulent"), true).await
    }

    async fn insert(
        &self,
        tx: &mut Tx,
        asked_in: Ulid,
        reason: Option<&str>,
        is_fraudulent: bool,
    ) -> Result<ReversalId> {
        let (id, on_top_of) = (ReversalId::generate(), overcharge::due(&mut **tx, &self.payment).await?);
        let requested = sqlx::query!(
            "INSERT INTO reversals (id, payment_id, kind, status, amount, call_id, is_fixed, asked_in, reason, on_top_of, is_fraudulent)
             VALUES ($1, $2, 'refund', 'requested', $3, $4, true, $5, $6, $7, $8)",
            id as _,
            self.payment.id as _,
            self.minor,
            self.payment.call_id as _,
            asked_in.to_string(),
            reason,
            on_top_of,
            is_fraudulent,
        );
        Ok(requested.execute(&mut **tx).await.map(|_| id)?)
    }

    /// Who would give back how much, as things stand.
    pub async fn bearers(&self, tx: &mut Tx) -> Result<Vec<(Side, Money)>> {
        let stored = shares::load(tx, self.payment.id).await?;
        let settled = self.payment.at_its_rate(self.minor).unwrap_or(self.minor);
        let taken = apportion(settled, &stored.amounts(), &stored.taken_back);
        Ok(stored.holders(&taken).map(|(side, minor)| (side, self.payment.settled().with(minor))).collect())
    }
}

/// Newest window first.
pub async fn made_by(db: impl PgExecutor<'_>, asked_in: Ulid) -> Result<Vec<Made>> {
    let made = sqlx::query_as!(
        Made,
        "SELECT refund.id, payment_id, refund.amount, currency, refund.status, failure_code
         FROM reversals AS refund JOIN payments ON payments.id = payment_id WHERE asked_in = $1 ORDER BY window_number DESC",
        asked_in.to_string(),
    );
    Ok(made.fetch_all(db).await?)
}

impl PartTrace {
    pub async fn of(db: &sqlx::PgPool, refund: ReversalId) -> Result<Option<Self>> {
        let row = sqlx::query!(
            r#"SELECT asked_in, on_top_of, is_fraudulent, call_id AS "call: CallId",
                      (SELECT is_refused FROM fraudulent_payments WHERE payment_id = reversals.payment_id)
               FROM reversals WHERE id = $1"#,
            refund as _
        );
        let row = row.fetch_one(db).await?;
        let Some(id) = row.asked_in.and_then(|id| id.parse::<Ulid>().ok()) else { return Ok(None) };
        let request = requests::behind(db, id).await?;
        let end = match row.on_top_of.and(row.call) {
            Some(call) => crate::calls::find(db, call).await?.end_trace(),
            None => None,
        };
        Ok(Some(Self {
            asked_in: id.to_string(),
            request,
            on_top_of: row.on_top_of,
            is_fraudulent: row.is_fraudulent,
            is_refusal: row.is_refused == Some(true),
            end,
        }))
    }

    /// Ties a refund that was booked again to its request, so that a repeat of that refunds nothing more.
    pub async fn restore(&self, tx: &mut Tx, refund: ReversalId) -> Result<()> {
        let Ok(id) = self.asked_in.parse::<Ulid>() else { return Ok(()) };
        let tied = sqlx::query!(
            "UPDATE reversals SET asked_in = $2, on_top_of = $3, is_fraudulent = $4 WHERE id = $1 AND asked_in IS NULL",
            refund as _,
            self.asked_in,
            self.on_top_of,
            self.is_fraudulent,
        );
        if tied.execute(&mut **tx).await?.rows_affected() == 1
            && let Some(request) = &self.request
            && request.restore(tx, id).await?.is_some()
        {
            request.reclaim(tx, id).await?;
        }
        Ok(())
    }
}
