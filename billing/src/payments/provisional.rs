//! Payments that Stripe may still settle in another currency, since their balance transaction has not appeared.

use sqlx::PgExecutor;

use crate::{PaymentId, Result, Tx};

pub async fn begin(tx: &mut Tx, payments: &[PaymentId]) -> Result<()> {
    if !payments.is_empty() {
        let begun = sqlx::query!(
            "INSERT INTO provisional_payments SELECT unnest($1::text[]) ON CONFLICT DO NOTHING",
            payments as _
        );
        begun.execute(&mut **tx).await?;
    }
    Ok(())
}

/// Call this in the transaction that books the payment's balance transaction.
pub async fn end(tx: &mut Tx, payment: PaymentId) -> Result<()> {
    let ended = sqlx::query!("DELETE FROM provisional_payments WHERE payment_id = $1", payment as _);
    Ok(ended.execute(&mut **tx).await.map(drop)?)
}

pub async fn is(db: impl PgExecutor<'_>, payment: PaymentId) -> Result<bool> {
    let found = sqlx::query_scalar!("SELECT 1 FROM provisional_payments WHERE payment_id = $1", payment as _);
    Ok(found.fetch_optional(db).await?.is_some())
}

/// Stripe converts no charge in the platform's default currency, so what those earn need not wait.
pub async fn record_default_currency(db: impl PgExecutor<'_>, currency: &str) -> Result<()> {
    let recorded = sqlx::query!(
        "UPDATE deployment SET default_currency = $1 WHERE default_currency IS DISTINCT FROM $1",
        currency
    );
    Ok(recorded.execute(db).await.map(drop)?)
}
