//! Many heartbeats at once. Nearly all change nothing but their own time, and share one statement.

use std::collections::{HashMap, HashSet};
use std::time::Instant;

use sqlx::{PgExecutor, PgPool};

#[allow(deprecated)]
pub use crate::deprecated::{Sorted, record_plain};
use crate::{CallId, Result, Time, Tx};

/// For one call. Beyond this, a new one replaces the latest.
const EARLY_HEARTBEATS_MAX: i32 = 1000;

/// Records each heartbeat that comes before its call's `quiet_until`, as of when it arrived, and returns those calls.
/// It reads no window and waits for no lock. The other heartbeats need the call's rules.
pub async fn record_quiet(db: &PgPool, beats: &[(CallId, Instant)]) -> Result<HashSet<CallId>> {
    let mut latest = HashMap::new();
    for &(id, arrived) in beats {
        latest.entry(id).and_modify(|latest| *latest = arrived.max(*latest)).or_insert(arrived);
    }
    let mut connection = db.acquire().await?;
    let now = Instant::now();
    let ago = |(id, arrived): (CallId, Instant)| (id, i64::try_from((now - arrived).as_micros()).unwrap_or(0));
    let (ids, micros_ago): (Vec<CallId>, Vec<i64>) = latest.into_iter().map(ago).unzip();
    let recorded = sqlx::query_scalar!(
        "UPDATE calls SET heartbeat_at = greatest(heartbeat_at, coalesce((SELECT frozen_at FROM clock),
                                                  (SELECT billing_now()) - micros_ago * interval '1 microsecond'))
         FROM unnest((SELECT $1::text[]), (SELECT $2::bigint[])) AS beat (call, micros_ago), LATERAL (
             SELECT ctid FROM calls WHERE id = call AND status = 'active' AND (SELECT billing_now()) < quiet_until
                 AND coalesce((SELECT billing_now()) < heartbeat_at + heartbeat_timeout_seconds * interval '1 second', true)
             FOR NO KEY UPDATE SKIP LOCKED) AS quiet
         WHERE calls.ctid = quiet.ctid RETURNING id",
        ids as _,
        &micros_ago,
    );
    Ok(recorded.fetch_all(&mut *connection).await?.into_iter().collect())
}

/// Keeps a heartbeat for each of `ids` that the database lacks, since a recovery may yet book that call. Returns those.
pub async fn remember_for_unknown(db: &PgPool, ids: &[CallId], at: Time) -> Result<Vec<CallId>> {
    let mut tx = db.begin().await?;
    sqlx::query!("SELECT FROM pg_advisory_xact_lock_shared(hashtext('holdfast early heartbeats'))")
        .execute(&mut *tx)
        .await?;
    let remembered = sqlx::query_scalar!(
        r#"INSERT INTO early_heartbeats AS kept
           SELECT DISTINCT given, ARRAY[$2::timestamptz] FROM unnest($1::text[]) AS given
           WHERE NOT EXISTS (SELECT FROM calls WHERE id = given) ORDER BY 1
           ON CONFLICT (call_id) DO UPDATE SET times = kept.times[:$3] || excluded.times
           RETURNING call_id AS "id: CallId""#,
        ids as _,
        at,
        EARLY_HEARTBEATS_MAX - 1,
    );
    let remembered = remembered.fetch_all(&mut *tx).await?;
    tx.commit().await?;
    Ok(remembered)
}

/// Takes the heartbeats that came for a call which this transaction books again, oldest first. Until it ends, no more are kept.
pub(super) async fn take_early(tx: &mut Tx, id: CallId) -> Result<Vec<Time>> {
    sqlx::query!("SELECT FROM pg_advisory_xact_lock(hashtext('holdfast early heartbeats'))").execute(&mut **tx).await?;
    let taken = sqlx::query_scalar!("DELETE FROM early_heartbeats WHERE call_id = $1 RETURNING times", id as _);
    let mut times = taken.fetch_optional(&mut **tx).await?.unwrap_or_default();
    times.sort_unstable();
    Ok(times)
}

/// Those of `ids` that exist, each with whether it is finished.
pub async fn finished(db: impl PgExecutor<'_>, ids: &[CallId]) -> Result<HashMap<CallId, bool>> {
    let rows = sqlx::query!("SELECT id, status FROM calls WHERE id = ANY($1)", ids as _).fetch_all(db).await?;
    Ok(rows.into_iter().map(|row| (row.id, row.status.is_finished())).collect())
}
