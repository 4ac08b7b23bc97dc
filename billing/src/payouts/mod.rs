//! Payouts: a debit of the payee's balance, a Transfer to their connected account, then a Payout
//! to their bank. A host's request, the daily run, an admin's payout and an advance differ only
//! in how they are opened.

pub mod connected;
pub mod destination;
mod last_look;
mod list;
mod open;
mod progress;
pub mod reach;
pub mod run;
pub mod schedule;
pub mod standing;
pub mod stranded;
mod trace;
pub mod waiting;

use sqlx::PgExecutor;

pub use last_look::{Stop, unsent};
pub use list::{list, rows};
pub use open::{Obstacle, PayoutRules, Request, advance_outstanding, open, payable, plan, under_way};
pub use progress::{BankState, Progress, TRANSFER_REVERSED, knows_bank_failure, note_bank_failure};
pub use trace::{FailureTrace, PayoutTrace};

use crate::{AccountId, Currency, Listed, Money, PayoutId, Result, Time, Tx};

foundation::choices! {
    #[derive(sqlx::Type)]
    #[sqlx(type_name = "payout_kind", rename_all = "snake_case")]
    pub enum PayoutKind {
        Requested = "requested",
        Scheduled = "scheduled",
        Admin = "admin",
        Advance = "advance",
    }
}

foundation::choices! {
    /// A payout only ever moves down this list.
    #[derive(Ord, PartialOrd, sqlx::Type)]
    #[sqlx(type_name = "payout_status", rename_all = "snake_case")]
    pub enum PayoutStatus {
        Pending = "pending",
        InTransit = "in_transit",
        Paid = "paid",
        Failed = "failed",
    }
}

#[derive(Clone, Debug, sqlx::FromRow)]
pub struct Payout {
    pub id: PayoutId,
    pub account_id: AccountId,
    pub kind: PayoutKind,
    pub status: PayoutStatus,
    pub currency: Currency,
    pub amount: i64,
    pub stripe_account_id: String,
    /// When the Transfer was last asked for. From then on its outcome is Stripe's to tell.
    pub transfer_sent_at: Option<Time>,
    pub stripe_transfer_id: Option<String>,
    pub stripe_payout_id: Option<String>,
    /// Since when it has waited for the platform's funds, if it ever has.
    pub waiting_since: Option<Time>,
    /// Part of each key that is sent for it. It moves on after each refusal.
    pub key_generation: i32,
    pub failure_code: Option<String>,
    pub created_at: Time,
    pub restored_at: Option<Time>,
    /// A backup had it queued, so it waits for an admin.
    pub is_withheld: bool,
    /// It waited after a loss, and an admin has let it go. Its balance may have changed meanwhile.
    pub is_approved: bool,
    /// Holdfast can neither follow nor reverse it: see [`stranded`].
    pub is_stranded: bool,
    /// An admin has said how it ended, so no news from a bank changes that.
    pub is_resolved: bool,
    /// Its last look found that it needs an admin's approval: see [`crate::fraud::payout_review`].
    pub(crate) is_under_review: bool,
    reversed: i64,
}

impl Payout {
    pub fn money(&self) -> Money {
        Money::new(self.amount, self.currency)
    }

    /// How much of its Transfer Stripe has taken back, as far as is booked.
    pub fn reversed_minor(&self) -> i64 {
        let is_back = self.restored_at.is_some() && self.stripe_transfer_id.is_some() && !self.is_resolved;
        if is_back { self.amount } else { self.reversed }
    }

    /// What is left of it for the payee's bank.
    pub fn unreversed(&self) -> Money {
        self.money().with(self.amount - self.reversed_minor())
    }

    /// Whether Stripe has yet to make or refuse the Transfer.
    pub fn awaits_transfer(&self) -> bool {
        self.status == PayoutStatus::Pending && self.stripe_transfer_id.is_none()
    }

    pub fn is_under_review(&self) -> bool {
        self.is_under_review && (self.awaits_transfer() || self.awaits_bank_payout())
    }

    pub fn awaits_bank_payout(&self) -> bool {
        self.status == PayoutStatus::Pending && self.stripe_transfer_id.is_some() && self.stripe_payout_id.is_none()
    }
}

impl Listed for Payout {
    type Status = PayoutStatus;
    const TABLE: &'static str = "payouts";
    const COLUMNS: &'static str = "id, account_id, kind, status, currency, amount, stripe_account_id, stripe_transfer_id, \
        stripe_payout_id, key_generation, failure_code, created_at, restored_at, transfer_sent_at, waiting_since, \
         is_withheld, is_approved, is_stranded, is_resolved, is_under_review, reversed";
    const NEWEST_FIRST: &'static str = "created_at DESC, id DESC";

    fn id(&self) -> String {
        self.id.to_string()
    }
}

pub async fn find(db: impl PgExecutor<'_>, id: PayoutId) -> Result<Payout> {
    try_find(db, id).await?.ok_or(PayoutId::NOT_FOUND)
}

pub async fn try_find(db: impl PgExecutor<'_>, id: PayoutId) -> Result<Option<Payout>> {
    Ok(find_all(db, &[id]).await?.pop())
}

async fn find_all(db: impl PgExecutor<'_>, ids: &[PayoutId]) -> Result<Vec<Payout>> {
    Ok(sqlx::query_as!(
        Payout,
        "SELECT id, account_id, kind, status, currency, amount, stripe_account_id, stripe_transfer_id, stripe_payout_id,
                key_generation, failure_code, created_at, restored_at, transfer_sent_at, waiting_since,
                is_withheld, is_approved, is_stranded, is_resolved, is_under_review, reversed
         FROM payouts WHERE id = ANY($1) ORDER BY id DESC",
        ids as _,
    )
    .fetch_all(db)
    .await?)
}

pub async fn lock(tx: &mut Tx, id: PayoutId) -> Result<Payout> {
    sqlx::query!("SELECT FROM payouts WHERE id = $1 FOR NO KEY UPDATE", id as _).execute(&mut **tx).await?;
    find(&mut **tx, id).await
}

pub async fn with_transfer(db: &sqlx::PgPool, transfer: &str) -> Result<Option<Payout>> {
    match sqlx::query_scalar!("SELECT id FROM payouts WHERE stripe_transfer_id = $1", transfer)
        .fetch_optional(db)
        .await?
    {
        Some(id) => try_find(db, id).await,
        None => Ok(None),
    }
}
