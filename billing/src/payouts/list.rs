use sqlx::PgPool;

use super::{Payout, PayoutStatus, find_all};
use crate::{Paged, PayoutId, Result, Scope, Slice};

/// Everyone's, newest first.
pub async fn list(db: &PgPool, scope: &Scope, status: Option<PayoutStatus>, slice: Slice) -> Result<Paged<Payout>> {
    let found = sqlx::query!(
        r#"WITH matching AS NOT MATERIALIZED (
               SELECT id FROM payouts WHERE ($1::text IS NULL OR account_id = $1) AND ($2::payout_status IS NULL OR status = $2)
                 AND ($3::text IS NULL OR currency = $3) AND tstzrange($4, $5) @> created_at)
           SELECT (SELECT count(*) FROM matching) AS "total!", EXISTS (SELECT FROM payouts WHERE id = $6) AS "is_known!",
                  array(SELECT id FROM matching WHERE id < coalesce($6, '~') ORDER BY id DESC LIMIT $7 OFFSET $8) AS "ids!: Vec<PayoutId>""#,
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
