//! Everyone's payments, for the back office.

use sqlx::{PgExecutor, PgPool};

use super::{PaymentKind, PaymentStatus};
use crate::ledger::Side;
use crate::{CallId, Page, PaymentId, Result, Scope};

/// A share, in the currency that was settled.
pub struct StandingShare {
    pub side: Side,
    pub amount: i64,
    pub taken_back: i64,
}

/// Newest first.
pub async fn browse(
    db: &PgPool,
    scope: &Scope,
    (kind, status): (Option<PaymentKind>, Option<PaymentStatus>),
    page: Page,
) -> Result<Vec<PaymentId>> {
    let ids = sqlx::query_scalar!(
        "SELECT id FROM payments WHERE ($1::text IS NULL OR payer_id = $1 OR seller_id = $1) AND ($2::text IS NULL OR currency = $2)
           AND tstzrange($3, $4) @> created_at AND ($5::payment_kind IS NULL OR kind = $5) AND ($6::payment_status IS NULL OR status = $6)
         ORDER BY id DESC LIMIT $7 OFFSET $8",
        scope.party as _,
        scope.currency as _,
        scope.from,
        scope.until,
        kind as _,
        status as _,
        page.limit,
        page.offset,
    );
    Ok(ids.fetch_all(db).await?)
}

/// Newest window first.
pub async fn of_call(db: impl PgExecutor<'_>, call: CallId) -> Result<Vec<PaymentId>> {
    Ok(sqlx::query_scalar!("SELECT id FROM payments WHERE call_id = $1 ORDER BY window_number DESC", call as _)
        .fetch_all(db)
        .await?)
}

pub async fn shares_of(db: &PgPool, payment: PaymentId) -> Result<Vec<StandingShare>> {
    let stored = super::shares::load(&mut db.begin().await?, payment).await?;
    let shares = stored.shares.into_iter().zip(stored.taken_back);
    Ok(shares.map(|(share, taken_back)| StandingShare { side: share.side, amount: share.minor, taken_back }).collect())
}
