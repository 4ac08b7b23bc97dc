use sqlx::PgPool;

use super::{Payout, PayoutStatus, find_all};
use crate::lists::{Order, Table};
use crate::{Page, Paged, Result, Scope, Slice};

const PAYOUTS: Table = Table::new("payouts", None, "account_id", Order::Id);

/// Everyone's, newest first.
pub async fn list(db: &PgPool, scope: &Scope, status: Option<PayoutStatus>, slice: Slice) -> Result<Paged<Payout>> {
    let Paged { rows, total, has_more } = PAYOUTS.within(scope, status).page(db, slice).await?;
    Ok(Paged { rows: find_all(db, &rows).await?, total, has_more })
}

/// A page of that list, without its length.
pub async fn rows(db: &PgPool, scope: &Scope, status: Option<PayoutStatus>, page: Page) -> Result<Vec<Payout>> {
    find_all(db, &PAYOUTS.within(scope, status).rows(db, page).await?).await
}
