//! Which card is behind a saved payment method, or behind a payment.

use std::fmt;

use sqlx::PgExecutor;

use crate::cards::Card;
use crate::columns::Columns;
use crate::{PaymentId, Result, ReviewId, Tx};

#[derive(Clone, Debug, serde::Deserialize)]
pub struct CardDetails {
    pub fingerprint: String,
    pub brand: String,
    pub last_four: String,
}

impl fmt::Display for CardDetails {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ending {}", self.brand, self.last_four)
    }
}

/// The card of a customer that was erased is left out.
pub async fn record_saved(db: impl PgExecutor<'_>, card: &Card, details: &CardDetails) -> Result<()> {
    let recorded = sqlx::query!(
        "WITH customer AS (SELECT account_id, email FROM stripe_customers WHERE id = $2 FOR KEY SHARE)
         INSERT INTO cards (payment_method_id, customer_id, account_id, fingerprint, brand, last_four)
         SELECT $1, $2, (SELECT account_id FROM customer), $3, $4, $5
         WHERE NOT EXISTS (SELECT FROM customer WHERE account_id IS NULL AND email = '') ON CONFLICT DO NOTHING",
        card.payment_method,
        card.customer,
        details.fingerprint,
        details.brand,
        details.last_four,
    );
    Ok(recorded.execute(db).await.map(drop)?)
}

/// Returns those that were not known yet, and whose card is blocked.
pub async fn record_paid(tx: &mut Tx, paid: &[(PaymentId, CardDetails)]) -> Result<Vec<PaymentId>> {
    if paid.is_empty() {
        return Ok(Vec::new());
    }
    let blocked = sqlx::query_scalar!(
        r#"WITH recorded AS (
               INSERT INTO payment_cards SELECT * FROM unnest($1::text[], $2::text[], $3::text[], $4::text[])
               ON CONFLICT DO NOTHING RETURNING payment_id, fingerprint)
           SELECT payment_id AS "id!: PaymentId" FROM recorded
           WHERE EXISTS (SELECT FROM blocks WHERE fingerprint = recorded.fingerprint OFFSET 0)"#,
        paid.column(|(payment, _)| payment) as _,
        paid.column(|(_, card)| &card.fingerprint) as _,
        paid.column(|(_, card)| &card.brand) as _,
        paid.column(|(_, card)| &card.last_four) as _,
    );
    Ok(blocked.fetch_all(&mut **tx).await?)
}

pub async fn of_payment(db: impl PgExecutor<'_>, payment: PaymentId) -> Result<Option<CardDetails>> {
    let card = sqlx::query_as!(
        CardDetails,
        "SELECT fingerprint, brand, last_four FROM payment_cards WHERE payment_id = $1",
        payment as _
    );
    Ok(card.fetch_optional(db).await?)
}

/// Whether its payer was erased after it was paid, so that its card must not be stored again.
pub async fn is_forgotten(db: impl PgExecutor<'_>, payment: PaymentId) -> Result<bool> {
    let found = sqlx::query_scalar!(
        "SELECT 1 FROM payments JOIN accounts ON accounts.id = payer_id WHERE payments.id = $1 AND erased_at >= paid_at",
        payment as _
    );
    Ok(found.fetch_optional(db).await?.is_some())
}

/// A review needs the cards of an erased payer only while it is open.
pub async fn forget_again(tx: &mut Tx, review: ReviewId, payments: &[PaymentId]) -> Result<()> {
    let forgotten = sqlx::query!(
        "WITH erased AS (DELETE FROM payment_cards WHERE payment_id IN (
                             SELECT payments.id FROM payments JOIN accounts ON accounts.id = payer_id
                             WHERE payments.id = ANY($2) AND erased_at >= paid_at) RETURNING 1)
         UPDATE fraud_signals SET fingerprint = NULL WHERE review_id = $1 AND EXISTS (TABLE erased)",
        review as _,
        payments as _,
    );
    Ok(forgotten.execute(&mut **tx).await.map(drop)?)
}
