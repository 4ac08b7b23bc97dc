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
