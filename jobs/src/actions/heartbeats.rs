//! Heartbeats. Most change only `heartbeat_at`, and share one `UPDATE`. The others go through the call's rules.
//! Either way a heartbeat has committed when its function returns.

use std::collections::HashMap;
use std::time::Instant;

use billing::calls::{self, Call, Locked, Partial, Request, heartbeats};
use billing::{CallId, Result, Time, clock, deployment};

use sqlx::PgPool;

use super::calls::request;
use crate::Context;
use crate::calls::{Effects, update_each};

/// Reads a call in one statement with those of other heartbeats.
pub async fn find(context: &Context, id: CallId) -> Result<Call> {
    match context.batches.reads.submit(id).await {
        Some(call) => Ok(call),
        None => calls::find(&context.db, id).await,
    }
}

/// For a call that has just been [found](find), and so need not be read again.
pub async fn record(context: &Context, call: Call, asked: Instant) -> Result<Call> {
    if call.is_quiet() && context.batches.heartbeats.submit((call.id, asked)).await.is_some() {
        return Ok(call);
    }
    heartbeat(context, call.id, asked).await
}

/// Applies the call's rules, and returns the whole call.
pub async fn heartbeat(context: &Context, id: CallId, asked: Instant) -> Result<Call> {
    request(context, id, asked, Request::Heartbeat).await
}

/// Returns the calls that are not known to be over.
pub async fn heartbeats(context: &Context, ids: &[CallId], asked: Instant) -> Result<Vec<CallId>> {
    let beats: Vec<_> = ids.iter().map(|id| (*id, asked)).collect();
    let quiet = heartbeats::record_quiet(&context.db, &beats).await?;
    let (mut live, mut others): (Vec<CallId>, Vec<CallId>) = ids.iter().partition(|id| quiet.contains(id));
    if others.is_empty() {
        return Ok(live);
    }
    let asked_at = clock::ago(&context.db, asked.elapsed()).await?;
    if !deployment::is_caught_up(&context.db).await? {
        let unknown = heartbeats::remember_for_unknown(&context.db, &others, asked_at).await?;
        others.retain(|id| !unknown.contains(id));
        live.extend(unknown);
    }
    let finished = heartbeats::finished(&context.db, &others).await?;
    others.retain(|id| finished.get(id) == Some(&false));
    live.extend(record_by_the_rules(context, others, asked_at).await?);
    Ok(live)
}

/// Returns the calls that have not ended.
async fn record_by_the_rules(context: &Context, ids: Vec<CallId>, asked_at: Time) -> Result<Vec<CallId>> {
    let beat = move |call: &mut Locked<Partial>| {
        call.take(Request::Heartbeat, asked_at)?;
        Result::<_>::Ok((Effects::of(call), call.ended_at.is_none().then_some(call.id)))
    };
    Ok(update_each(context, ids, beat).await?.into_iter().flatten().collect())
}

pub(crate) async fn find_all(db: PgPool, ids: Vec<CallId>) -> Result<Vec<Option<Call>>> {
    let found: HashMap<_, _> = calls::find_all(&db, &ids).await?.into_iter().map(|call| (call.id, call)).collect();
    Ok(ids.iter().map(|id| found.get(id).cloned()).collect())
}

pub(crate) async fn record_all(db: PgPool, beats: Vec<(CallId, Instant)>) -> Result<Vec<Option<()>>> {
    let recorded = heartbeats::record_quiet(&db, &beats).await?;
    Ok(beats.iter().map(|(id, _)| recorded.contains(id).then_some(())).collect())
}
