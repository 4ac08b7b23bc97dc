use sqlx::PgPool;

use super::read::load;
use super::{Call, CallStatus};
use crate::{AccountId, CallId, Paged, Result, Slice, Time};

#[derive(Clone, Debug, Default)]
pub struct CallFilter {
    /// The host or the guest.
    pub party: Option<AccountId>,
    pub host: Option<AccountId>,
    pub guest: Option<AccountId>,
    pub status: Option<CallStatus>,
    pub reference: Option<String>,
    pub from: Option<Time>,
    /// Not included.
    pub until: Option<Time>,
}

/// Calls, newest first: those of `party`, or everyone's.
pub async fn list(
    db: &PgPool,
    party: Option<&AccountId>,
    status: Option<CallStatus>,
    slice: impl Into<Slice>,
) -> Result<Paged<Call>> {
    CallFilter { party: party.cloned(), status, ..CallFilter::default() }.page(db, slice.into()).await
}

/// The newest few of one person's, at the same cost however many they have.
pub async fn latest_of(db: &PgPool, party: &AccountId, count: i64) -> Result<Vec<Call>> {
    let ids = sqlx::query_scalar!(
        r#"(SELECT id AS "id!: CallId" FROM calls WHERE host_id = $1 ORDER BY host_id DESC, id DESC LIMIT $2)
           UNION ALL (SELECT id FROM calls WHERE guest_id = $1 ORDER BY guest_id DESC, id DESC LIMIT $2) ORDER BY 1 DESC LIMIT $2"#,
        party as _,
        count,
    );
    Ok(load(db, &ids.fetch_all(db).await?).await?.into_iter().map(|loaded| loaded.call).collect())
}

impl CallFilter {
    /// Newest first.
    pub async fn page(&self, db: &PgPool, slice: Slice) -> Result<Paged<Call>> {
        let found = sqlx::query!(
            r#"WITH visible AS NOT MATERIALIZED (SELECT * FROM calls WHERE $1::text IS NULL OR host_id = $1 OR guest_id = $1),
               matching AS NOT MATERIALIZED (
                   SELECT id FROM visible
                   WHERE ($2::text IS NULL OR host_id = $2) AND ($3::text IS NULL OR guest_id = $3)
                       AND ($4::call_status IS NULL OR status = $4) AND ($5::text IS NULL OR reference = $5)
                     AND ($9::timestamptz IS NULL OR created_at >= $9) AND ($10::timestamptz IS NULL OR created_at < $10))
               SELECT (SELECT count(*) FROM matching) AS "total!", EXISTS (SELECT FROM visible WHERE id = $6) AS "is_known!",
                   array(SELECT id FROM matching WHERE id < coalesce($6, '~') ORDER BY id DESC LIMIT $7 OFFSET $8) AS "ids!: Vec<CallId>""#,
            self.party as _,
            self.host as _,
            self.guest as _,
            self.status as _,
            self.reference,
            slice.after_id(),
            slice.fetch(),
            slice.offset,
            self.from,
            self.until,
        );
        let found = found.fetch_one(db).await?;
        slice.check(found.is_known)?;
        Ok(slice.cut(load(db, &found.ids).await?, found.total).map(|loaded| loaded.call))
    }
}
