use billing::Result;
use outbox::JobRecord;
use serde_json::Value;

use crate::{Context, JobId};

pub async fn trigger(context: &Context, kind: &str, args: Option<Value>) -> Result<JobId> {
    let mut tx = context.db.begin().await?;
    let id = crate::trigger(&mut tx, kind, args.unwrap_or(serde_json::Map::new().into())).await?;
    tx.commit().await?;
    Ok(id)
}

pub async fn retry(context: &Context, id: JobId) -> Result<JobRecord> {
    let mut tx = context.db.begin().await?;
    outbox::retry(&mut tx, id).await?;
    let job = outbox::find(&mut *tx, id).await?;
    tx.commit().await?;
    Ok(job)
}

pub async fn cancel(context: &Context, id: JobId) -> Result<JobRecord> {
    let mut tx = context.db.begin().await?;
    crate::cancel(&mut tx, id).await?;
    let job = outbox::find(&mut *tx, id).await?;
    tx.commit().await?;
    Ok(job)
}

pub async fn retry_parked(context: &Context, kind: Option<&str>) -> Result<usize> {
    let mut tx = context.db.begin().await?;
    let count = outbox::retry_parked(&mut tx, kind).await?;
    tx.commit().await?;
    Ok(count)
}

pub async fn set_paused(context: &Context, queue: outbox::Queue, paused: bool) -> Result<()> {
    let mut tx = context.db.begin().await?;
    outbox::set_paused(&mut tx, queue, paused).await?;
    Ok(tx.commit().await?)
}
