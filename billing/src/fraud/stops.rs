//! What is under way, and has to stop for a suspension or for a card.

use sqlx::PgExecutor;

use crate::{AccountId, CallId, OfferId, PaymentId, Result, Tx};

/// The calls that have not ended, as guest or as host.
pub async fn calls_of(db: impl PgExecutor<'_>, account: &AccountId) -> Result<Vec<CallId>> {
    let live = sqlx::query_scalar!(
        r#"SELECT id AS "id: CallId" FROM calls WHERE status IN ('pending', 'waiting', 'active') AND $1 IN (host_id, guest_id)"#,
        account as _
    );
    Ok(live.fetch_all(db).await?)
}

/// The calls that have not ended, and that this card pays for or has a hold in.
pub async fn calls_on(db: impl PgExecutor<'_>, fingerprint: &str) -> Result<Vec<CallId>> {
    let live = sqlx::query_scalar!(
        r#"WITH saved AS (SELECT payment_method_id FROM cards WHERE fingerprint = $1)
           SELECT id AS "id: CallId" FROM calls WHERE status IN ('pending', 'waiting', 'active')
             AND (payment_method_id IN (TABLE saved) OR EXISTS (
                  SELECT FROM call_windows WHERE call_id = id AND status IN ('pending', 'held') AND payment_method_id IN (TABLE saved)))"#,
        fingerprint
    );
    Ok(live.fetch_all(db).await?)
}

/// The unpaid ones, as buyer or as seller.
pub async fn checkouts_of(db: impl PgExecutor<'_>, account: &AccountId) -> Result<Vec<PaymentId>> {
    let open = sqlx::query_scalar!(
        r#"SELECT id AS "id: PaymentId" FROM payments WHERE status IN ('created', 'processing', 'failed') AND $1 IN (payer_id, seller_id)"#,
        account as _
    );
    Ok(open.fetch_all(db).await?)
}

/// The offers that the account has paid for, and that wait to be released by themselves.
pub async fn escrows_of(db: impl PgExecutor<'_>, buyer: &AccountId) -> Result<Vec<OfferId>> {
    let delivered = sqlx::query_scalar!(
        r#"SELECT id AS "id: OfferId" FROM offers WHERE buyer_id = $1 AND status = 'paid' AND delivered_at IS NOT NULL"#,
        buyer as _
    );
    Ok(delivered.fetch_all(db).await?)
}

/// Makes an unpaid checkout expire now, and returns whether it was one.
pub async fn expire(tx: &mut Tx, payment: PaymentId) -> Result<bool> {
    let expired = sqlx::query!(
        "UPDATE payments SET expires_at = least(expires_at, billing_now()) WHERE id = $1 AND paid_at IS NULL AND status <> 'canceled'",
        payment as _
    );
    Ok(expired.execute(&mut **tx).await?.rows_affected() == 1)
}
