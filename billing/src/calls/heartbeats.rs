//! Many heartbeats at once. Nearly all change nothing but their own time, and share one statement.

use std::collections::{HashMap, HashSet};
use std::time::Instant;

use sqlx::PgPool;

use super::read::{Windows, load_with};
use super::{Action, Call, Step};
use crate::{CallId, Result, Time, Tx};

/// Records those that the calls' marks show to set nothing off, each as of when it arrived, and returns their calls.
/// It reads no window and waits for no lock.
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
             SELECT ctid FROM calls WHERE id = call AND status::text = 'active' AND (SELECT billing_now()) < quiet_until
                 AND coalesce((SELECT billing_now()) < heartbeat_at + heartbeat_timeout_seconds * interval '1 second', true)
             FOR NO KEY UPDATE SKIP LOCKED) AS quiet
         WHERE calls.ctid = quiet.ctid RETURNING id",
        ids as _,
        &micros_ago,
    );
    Ok(recorded.fetch_all(&mut *connection).await?.into_iter().collect())
}

/// Records those heartbeats that set nothing off, and returns the calls that exist and are left.
/// One that is locked is left too, so that it delays no other.
pub async fn record_plain(tx: &mut Tx, ids: &[CallId], at: Time) -> Result<Sorted> {
    let locked = sqlx::query_scalar!("SELECT id FROM calls WHERE id = ANY($1) FOR NO KEY UPDATE SKIP LOCKED", ids as _);
    let locked: HashSet<CallId> = locked.fetch_all(&mut **tx).await?.into_iter().collect();
    let (mut sorted, mut plain) = (Sorted::default(), Vec::new());
    let calls = load_with(&mut **tx, ids, Windows::Recent).await?;
    for call in calls.into_iter().map(|loaded| loaded.call).filter(|call| !call.is_finished()) {
        if locked.contains(&call.id) && !call.is_in_doubt && !call.has_remembered() && call.is_unmoved_by_heartbeat(at)
        {
            plain.extend(call.started_at.map(|_| call.id));
            sorted.live.push(call.id);
        } else {
            sorted.left.push(call.id);
        }
    }
    let recorded =
        sqlx::query!("UPDATE calls SET heartbeat_at = $2 WHERE id = ANY($1) AND heartbeat_at < $2", plain as _, at);
    recorded.execute(&mut **tx).await?;
    Ok(sorted)
}

#[derive(Default)]
pub struct Sorted {
    pub live: Vec<CallId>,
    /// Each of these needs the call's rules, under its lock.
    pub left: Vec<CallId>,
}

impl Call {
    /// It may put off the review, whose job finds that out by itself.
    fn is_unmoved_by_heartbeat(&self, at: Time) -> bool {
        let mut after = self.clone();
        after.heartbeat(at);
        after.catch_up(self.read_at);
        let money = |call: &Self| -> Vec<Step> {
            call.steps().into_iter().filter(|step| step.action != Action::Review).collect()
        };
        after.ended_at.is_none() && money(&after) == money(self)
    }
}
