//! Refunds and disputes: money that goes back to the payer, and comes out of every share.

pub(crate) mod allocation;
mod apportion;
mod book;
pub(crate) mod debt;
pub mod overcharge;
pub mod parts;
pub mod unnotified;

use sqlx::PgExecutor;

#[allow(deprecated)]
pub use crate::deprecated::untold;
pub use allocation::book_exchange;
pub use book::{Effect, News, record};

use crate::ledger::{Cause, ReversalStep};
use crate::payments::{Payment, PaymentStatus};
use crate::{CallId, Error, PaymentId, Result, ReversalId, Time, Tx};

foundation::choices! {
    #[derive(sqlx::Type)]
    #[sqlx(type_name = "reversal_kind", rename_all = "snake_case")]
    pub enum ReversalKind {
        Refund = "refund",
        Dispute = "dispute",
    }
}

foundation::choices! {
    /// A reversal only ever moves down this list.
    #[derive(Ord, PartialOrd, sqlx::Type)]
    #[sqlx(type_name = "reversal_status", rename_all = "snake_case")]
    pub enum ReversalStatus {
        /// Stripe has not taken the money: a refund not yet sent, or an inquiry.
        Requested = "requested",
        Pending = "pending",
        Succeeded = "succeeded",
        /// The money stayed with the platform, or came back to it.
        Failed = "failed",
    }
}

#[derive(Clone, Debug)]
pub struct Reversal {
    pub id: ReversalId,
    pub payment_id: PaymentId,
    pub kind: ReversalKind,
    pub status: ReversalStatus,
    pub amount: i64,
    /// Where the payment was converted: what `amount` comes to at that rate.
    pub settled_amount: Option<i64>,
    pub stripe_id: Option<String>,
    pub is_open: bool,
    pub taken: Vec<i64>,
    pub failure_code: Option<String>,
    pub created_at: Time,
    /// For the refund of an [`overcharge`]: how much of the payment was rightly charged.
    pub keeps: Option<i64>,
    pub reason: Option<String>,
    /// If it failed: how much of its payment was then meant to go back, overcharges aside.
    pub meant: Option<i64>,
    /// A backup had it queued, so it waits for an admin.
    pub is_withheld: bool,
    /// Stripe is told that its payment was fraud.
    pub is_fraudulent: bool,
    /// The tax that it took back, in the currency charged: see [`Payment::tax_in`].
    pub(crate) tax: Option<i64>,
    /// For an admin's refund of a payment that was overcharged: what was due when it was asked for.
    pub(crate) on_top_of: Option<i64>,
    pub(crate) is_fixed: bool,
}

/// Why money goes back.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Purpose {
    Dispute,
    /// A refund of all that is left of the payment. One that was made in Stripe's Dashboard counts as this too.
    Rest,
    /// A refund of an amount that an admin named.
    Part,
    /// A refund of what a window was charged beyond what is due. Its amount is fixed just before it is sent.
    Overcharge {
        is_fixed: bool,
    },
}

impl Reversal {
    pub fn purpose(&self) -> Purpose {
        match (self.kind, self.keeps, self.is_fixed) {
            (ReversalKind::Dispute, ..) => Purpose::Dispute,
            (ReversalKind::Refund, Some(_), is_fixed) => Purpose::Overcharge { is_fixed },
            (ReversalKind::Refund, None, true) => Purpose::Part,
            (ReversalKind::Refund, None, false) => Purpose::Rest,
        }
    }

    /// Whether it is a refund that a person chose to give.
    pub fn is_voluntary(&self) -> bool {
        match self.purpose() {
            Purpose::Rest | Purpose::Part => true,
            Purpose::Dispute | Purpose::Overcharge { .. } => false,
        }
    }

    pub(crate) fn is_overcharge(&self) -> bool {
        matches!(self.purpose(), Purpose::Overcharge { .. })
    }

    fn cause(&self, step: ReversalStep) -> Cause<'static> {
        match self.kind {
            ReversalKind::Refund => Cause::Refund(self.id, step),
            ReversalKind::Dispute => Cause::Dispute(self.id, step),
        }
    }

    /// Whether it is booked.
    pub fn stands(&self) -> bool {
        matches!(self.status, ReversalStatus::Pending | ReversalStatus::Succeeded)
    }

    /// In the currency of the payment's shares.
    pub fn settled_minor(&self) -> i64 {
        self.settled_amount.unwrap_or(self.amount)
    }

    /// The part that the shares could not bear.
    fn beyond_shares(&self) -> i64 {
        self.settled_minor() - self.taken.iter().sum::<i64>()
    }

    pub fn is_dispute(&self) -> bool {
        self.kind == ReversalKind::Dispute
    }

    /// Whether it is a refund of ours that Stripe has yet to accept or refuse.
    pub fn awaits_stripe(&self) -> bool {
        self.status == ReversalStatus::Requested && self.stripe_id.is_none()
    }

    /// Whether it is the refund of an overcharge that Stripe has yet to accept or refuse.
    pub fn repays_debt(&self) -> bool {
        self.awaits_stripe() && self.is_overcharge()
    }

    /// Whether it is the refund of an overcharge whose amount is still to be worked out.
    pub fn lacks_amount(&self) -> bool {
        self.awaits_stripe() && self.purpose() == Purpose::Overcharge { is_fixed: false }
    }

    /// Whether somebody meant the payer to have this money, and they did not get it. An overcharge is asked for again.
    pub fn is_unmet(&self) -> bool {
        const GONE_ALREADY: [&str; 4] = ["amount_too_large", "charge_already_refunded", "charge_disputed", CANCELED];
        let is_moot = self.failure_code.as_deref().is_some_and(|code| GONE_ALREADY.contains(&code));
        self.status == ReversalStatus::Failed && self.is_voluntary() && !is_moot
    }
}

/// The failure code of a refund that an admin stopped before it was sent.
pub const CANCELED: &str = "canceled_by_admin";

/// Oldest first.
pub async fn of(db: impl PgExecutor<'_>, payment: PaymentId) -> Result<Vec<Reversal>> {
    Ok(sqlx::query_as!(
        Reversal,
        "SELECT id, payment_id, kind, status, amount, stripe_id, is_open, taken, failure_code, created_at, keeps, is_fixed, settled_amount, reason, tax,
                on_top_of, meant, is_withheld, is_fraudulent
         FROM reversals WHERE payment_id = $1 ORDER BY id",
        payment as _,
    )
    .fetch_all(db)
    .await?)
}

pub async fn find(db: impl PgExecutor<'_>, payment: PaymentId, id: ReversalId) -> Result<Reversal> {
    of(db, payment).await?.into_iter().find(|reversal| reversal.id == id).ok_or(ReversalId::NOT_FOUND)
}

pub async fn payment_of(db: impl PgExecutor<'_>, id: ReversalId) -> Result<Option<PaymentId>> {
    Ok(sqlx::query_scalar!("SELECT payment_id FROM reversals WHERE id = $1", id as _).fetch_optional(db).await?)
}

pub async fn with_stripe_id(db: impl PgExecutor<'_>, stripe_id: &str) -> Result<Option<ReversalId>> {
    Ok(sqlx::query_scalar!("SELECT id FROM reversals WHERE stripe_id = $1", stripe_id).fetch_optional(db).await?)
}

/// Asks for all that is left of a locked payment to be refunded. A repeat gets the refund under way.
pub async fn request_refund(tx: &mut Tx, id: ReversalId, payment: &Payment) -> Result<ReversalId> {
    let known = of(&mut **tx, payment.id).await?;
    let under_way = known.iter().find(|reversal| reversal.awaits_stripe() && reversal.purpose() == Purpose::Rest);
    if let Some(repeated) = known.iter().find(|reversal| reversal.id == id).or(under_way) {
        return Ok(repeated.id);
    }
    match payment.status {
        PaymentStatus::Succeeded | PaymentStatus::PartiallyRefunded => {}
        PaymentStatus::Refunded => return Err(Error::Conflict("the payment is refunded already".into())),
        _ => return Err(Error::Conflict("the payment is not completed, so there is nothing to refund".into())),
    }
    sqlx::query!(
        "INSERT INTO reversals (id, payment_id, kind, status, amount, call_id) VALUES ($1, $2, 'refund', 'requested', $3, $4)",
        id as _,
        payment.id as _,
        payment.amount - refunded(&known),
        payment.call_id as _,
    )
    .execute(&mut **tx)
    .await?;
    Ok(id)
}

pub async fn record_refusal(tx: &mut Tx, id: ReversalId, code: &str) -> Result<()> {
    let refused = sqlx::query_scalar!(
        r#"UPDATE reversals SET status = 'failed', failure_code = $2 WHERE id = $1 AND stripe_id IS NULL
           RETURNING call_id AS "call: CallId""#,
        id as _,
        code
    );
    match refused.fetch_optional(&mut **tx).await?.flatten() {
        Some(call) => crate::calls::watch::notify(tx, &[call]).await,
        None => Ok(()),
    }
}

fn refunded(reversals: &[Reversal]) -> i64 {
    reversals
        .iter()
        .filter(|reversal| reversal.stands() && !reversal.is_dispute())
        .map(|reversal| reversal.amount)
        .sum()
}
