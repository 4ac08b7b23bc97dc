//! Heartbeats. Each goes the cheapest way that is right for it, and is committed when it returns.

use std::collections::HashMap;
use std::time::Instant;

use billing::calls::{self, Call, Locked, Request, heartbeats};
use billing::{CallId, Result, clock, deployment};
use futures::future::join_all;
use sqlx::PgPool;

use super::calls::request;
use crate::Context;
use crate::calls::Progress;
use crate::calls::turns::Turn;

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

/// In a transaction of its own.
pub async fn heartbeat(context: &Context, id: CallId, asked: Instant) -> Result<Call> {
    request(context, id, asked, Request::Heartbeat).await
}

/// Returns the calls that are not known to be over.
pub async fn heartbeats(context: &Context, ids: &[CallId], asked: Instant) -> Result<Vec<CallId>> {
    let beats: Vec<_> = ids.iter().map(|id| (*id, asked)).collect();
    let quiet = heartbeats::record_quiet(&context.db, &beats).await?;
    let (mut live, others): (Vec<CallId>, Vec<CallId>) = ids.iter().partition(|id| quiet.contains(id));
    if !others.is_empty() {
        live.extend(record_by_the_rules(context, &others, asked).await?);
    }
    if live.len() < ids.len() && !deployment::is_caught_up(&context.db).await? {
        // One that the database lacks may be about to be recovered.
        let known: Vec<CallId> = calls::find_all(&context.db, &others).await?.iter().map(|call| call.id).collect();
        live.extend(others.iter().filter(|id| !known.contains(id)));
    }
    Ok(live)
}

async fn record_by_the_rules(context: &Context, ids: &[CallId], asked: Instant) -> Result<Vec<CallId>> {
    let mut tx = context.db.begin().await?;
    let asked_at = clock::ago(&mut *tx, asked.elapsed()).await?;
    let heartbeats::Sorted { mut live, left } = heartbeats::record_plain(&mut tx, ids, asked_at).await?;
    tx.commit().await?;
    let beat = move |call: &mut Locked| {
        call.heartbeat(asked_at);
        Some((Progress::of(call), None))
    };
    let turns: Vec<_> = left.iter().map(|id| context.batches.turns.take(Turn::new(*id, None, beat))).collect();
    for (id, taken) in left.into_iter().zip(join_all(turns).await) {
        let call = match taken {
            Some(taken) => taken.call,
            None => heartbeat(context, id, asked).await?,
        };
        live.extend(call.ended_at.is_none().then_some(id));
    }
    Ok(live)
}

pub(crate) async fn find_all(db: PgPool, ids: Vec<CallId>) -> Result<Vec<Option<Call>>> {
    let found: HashMap<_, _> = calls::find_all(&db, &ids).await?.into_iter().map(|call| (call.id, call)).collect();
    Ok(ids.iter().map(|id| found.get(id).cloned()).collect())
}

pub(crate) async fn record_all(db: PgPool, beats: Vec<(CallId, Instant)>) -> Result<Vec<Option<()>>> {
    let recorded = heartbeats::record_quiet(&db, &beats).await?;
    Ok(beats.iter().map(|(id, _)| recorded.contains(id).then_some(())).collect())
}
