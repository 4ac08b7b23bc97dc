use sqlx::PgPool;

use super::{Offer, OfferStatus, find_all};
use crate::lists::{Order, Table};
use crate::{Page, Paged, Result, Scope, Slice};

const OFFERS: Table = Table::new("offers", Some("buyer_id"), "seller_id", Order::Id);

/// Newest first.
pub async fn list(db: &PgPool, scope: &Scope, status: Option<OfferStatus>, slice: Slice) -> Result<Paged<Offer>> {
    let Paged { rows, total, has_more } = OFFERS.within(scope, status).page(db, slice).await?;
    Ok(Paged { rows: find_all(db, &rows).await?, total, has_more })
}

/// A page of that list, without its length.
pub async fn rows(db: &PgPool, scope: &Scope, status: Option<OfferStatus>, page: Page) -> Result<Vec<Offer>> {
    find_all(db, &OFFERS.within(scope, status).rows(db, page).await?).await
}

/// The oldest whose escrow waits for a release or a refund, since the buyer has objected.
pub async fn objected(db: &PgPool, most: i64) -> Result<Vec<Offer>> {
    let ids = sqlx::query_scalar!(
        "SELECT id FROM offers WHERE status = 'paid' AND delivered_at IS NOT NULL AND objected_at IS NOT NULL AND EXISTS (
             SELECT FROM payments JOIN payment_shares AS share ON payment_id = payments.id
             WHERE pay_for = 'offer' AND pay_for_id = offers.id AND payments.status <> 'canceled' AND taken_back < share.amount)
         ORDER BY id LIMIT $1",
        most,
    );
    find_all(db, &ids.fetch_all(db).await?).await
}
