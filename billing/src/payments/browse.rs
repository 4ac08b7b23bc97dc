//! Everyone's payments, for the back office.

use sqlx::{PgExecutor, PgPool};

use super::{PaymentKind, PaymentStatus};
use crate::ledger::Side;
use crate::lists::{ListQuery, Order, Table};
use crate::{CallId, Page, PaymentId, Result, Scope};

const PAYMENTS: Table = Table::new("payments", Some("payer_id"), "seller_id", Order::CreatedAt);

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
    let choice = kind.map(|kind| ("kind", foundation::Choices::word(kind)));
    ListQuery { choice, ..PAYMENTS.within(scope, status) }.rows(db, page).await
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
