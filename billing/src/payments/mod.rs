//! Payments: money taken from a card, the shares in which it is booked, and what goes back.

pub mod adjustments;
mod browse;
mod capture;
mod conversion;
pub mod disputes;
pub mod history;
pub mod invoices;
mod list;
mod progress;
pub mod provisional;
pub mod purchases;
mod purpose;
pub mod reversals;
pub mod sales;
pub(crate) mod shares;
mod stripe_fee;
mod tax;
mod trace;

use sqlx::PgExecutor;

#[allow(deprecated)]
pub use crate::deprecated::{backdate, book_capture, book_stripe_fee};
pub use browse::{StandingShare, browse, of_call, shares_of};
pub use capture::book_captures;
pub use list::{Movement, movements};
pub use progress::{attach_intent, attach_unless_canceled};
pub use purpose::Purpose;
pub use shares::Share;
pub use stripe_fee::{booked_stripe_fee, is_stripe_fee_booked, stripe_fee};
pub use trace::PaymentTrace;

use crate::purchases::PayFor;
use crate::{AccountId, CallId, Currency, Money, PaymentId, Result, Tax, Time, Tx};

foundation::choices! {
    #[derive(sqlx::Type)]
    #[sqlx(type_name = "payment_kind", rename_all = "snake_case")]
    pub enum PaymentKind {
        /// A window of a call.
        Capture = "capture",
        /// A product or an offer.
        Purchase = "purchase",
        /// One of the platform's own sales.
        Sale = "sale",
    }
}

foundation::choices! {
    #[derive(sqlx::Type)]
    #[sqlx(type_name = "payment_status", rename_all = "snake_case")]
    pub enum PaymentStatus {
        Created = "CREATED",
        Processing = "PROCESSING",
        Succeeded = "SUCCEEDED",
        /// The last attempt failed. Another may still succeed.
        Failed = "FAILED",
        Canceled = "CANCELED",
        Refunded = "REFUNDED",
        PartiallyRefunded = "PARTIALLY_REFUNDED",
    }
}

#[derive(Clone, Debug)]
pub struct Payment {
    pub id: PaymentId,
    pub kind: PaymentKind,
    pub status: PaymentStatus,
    pub currency: Currency,
    pub amount: i64,
    /// Both are set once Stripe is known to have converted it.
    pub settled_currency: Option<Currency>,
    pub settled_amount: Option<i64>,
    pub title: String,
    pub payer_id: Option<AccountId>,
    pub payer_name: Option<String>,
    pub payer_email: Option<String>,
    pub seller_id: Option<AccountId>,
    pub call_id: Option<CallId>,
    pub window_number: Option<i32>,
    pub stripe_intent_id: Option<String>,
    pub pay_for: Option<PayFor>,
    pub pay_for_id: Option<String>,
    pub proof_code: Option<String>,
    pub external_customer_id: Option<String>,
    pub external_id: Option<String>,
    pub custom_data: Option<serde_json::Value>,
    pub send_receipt: bool,
    pub expires_at: Option<Time>,
    pub created_at: Time,
    pub paid_at: Option<Time>,
    pub tax: Option<Tax>,
}

impl Payment {
    pub fn money(&self) -> Money {
        Money::new(self.amount, self.currency)
    }

    /// What the platform received, and the shares divide.
    pub fn settled(&self) -> Money {
        self.settled_amount
            .zip(self.settled_currency)
            .map_or(self.money(), |(minor, currency)| Money::new(minor, currency))
    }
}

pub async fn find(db: impl PgExecutor<'_>, id: PaymentId) -> Result<Payment> {
    try_find(db, id).await?.ok_or(PaymentId::NOT_FOUND)
}

pub async fn try_find(db: impl PgExecutor<'_>, id: PaymentId) -> Result<Option<Payment>> {
    Ok(find_all(db, &[id]).await?.pop())
}

/// Those that exist, oldest id first.
pub async fn find_all(db: impl PgExecutor<'_>, ids: &[PaymentId]) -> Result<Vec<Payment>> {
    Ok(sqlx::query_as!(
        Payment,
        r#"SELECT id, kind, status, currency, amount, title, payer_id, payer_name, payer_email, seller_id, call_id,
                window_number, stripe_intent_id, pay_for, pay_for_id, proof_code, external_customer_id, external_id,
                custom_data, send_receipt, expires_at, created_at, paid_at, tax, settled_amount,
                settled_currency AS "settled_currency: Currency"
         FROM payments WHERE id = ANY((SELECT $1::text[])::text[]) ORDER BY id"#,
        ids as _,
    )
    .fetch_all(db)
    .await?)
}

pub async fn with_intent(db: impl PgExecutor<'_>, intent: &str) -> Result<Option<PaymentId>> {
    Ok(sqlx::query_scalar!("SELECT id FROM payments WHERE stripe_intent_id = $1", intent).fetch_optional(db).await?)
}

/// Everything that changes a payment, or what was taken back from it, holds this lock.
pub async fn lock(tx: &mut Tx, id: PaymentId) -> Result<Payment> {
    sqlx::query!("SELECT FROM payments WHERE id = $1 FOR NO KEY UPDATE", id as _).execute(&mut **tx).await?;
    find(&mut **tx, id).await
}

/// [`lock`] for a captured window. Whoever locks several takes the newest first.
pub async fn lock_of_window(tx: &mut Tx, call: CallId, window: i32) -> Result<Payment> {
    let id =
        sqlx::query_scalar!("SELECT id FROM payments WHERE call_id = $1 AND window_number = $2", call as _, window);
    let id = id.fetch_one(&mut **tx).await?;
    lock(tx, id).await
}
