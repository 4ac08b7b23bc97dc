use sqlx::PgPool;

use super::{Offer, OfferStatus, find_all};
use crate::{OfferId, Paged, Result, Scope, Slice};

/// Newest first.
pub async fn list(db: &PgPool, scope: &Scope, status: Option<OfferStatus>, slice: Slice) -> Result<Paged<Offer>> {
    let found = sqlx::query!(
        r#"WITH visible AS NOT MATERIALIZED (SELECT * FROM offers WHERE $1::text IS NULL OR buyer_id = $1 OR seller_id = $1),
           matching AS NOT MATERIALIZED (
               SELECT id FROM visible
               WHERE ($2::offer_status IS NULL OR status = $2) AND ($3::text IS NULL OR currency = $3)
                   AND ($4::timestamptz IS NULL OR created_at >= $4) AND ($5::timestamptz IS NULL OR created_at < $5))
           SELECT (SELECT count(*) FROM matching) AS "total!", EXISTS (SELECT FROM visible WHERE id = $6) AS "is_known!",
               array(SELECT id FROM matching WHERE id < coalesce($6, '~') ORDER BY id DESC LIMIT $7 OFFSET $8) AS "ids!: Vec<OfferId>""#,
        scope.party as _,
        status as _,
        scope.currency as _,
        scope.from,
        scope.until,
        slice.after_id(),
        slice.fetch(),
        slice.offset,
    );
    let found = found.fetch_one(db).await?;
    slice.check(found.is_known)?;
    Ok(slice.cut(find_all(db, &found.ids).await?, found.total))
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
