//! A file, until its job has stored it.

use billing::calls::{self, Call};
use billing::invoices::{self, Issued};
use futures::TryStreamExt;
use jobs::documents::{Exported, Format, IssueReceipt, IssueSupportReceipt};
use jobs::outbox::{self, JobRecord, JobState};
use jobs::{Job, JobId, actions};
use poem::http::header;
use poem::{Body, Response};
use redis::AsyncCommands;

use crate::edge::auth::Caller;
use crate::edge::{ApiError, App, Result};

/// How long a request that ran out of time may come back for its export.
const COLLECT_WITHIN_SECONDS: u64 = 600;

/// A file that was finished between a 503 and its repeat is collected, not made again. If Redis forgets, it is.
pub async fn start_export(app: &App, export: &impl Job) -> Result<JobId> {
    let earlier: Option<String> = app.redis.shared().get_del(app.redis.key(&export.key())).await.unwrap_or_default();
    Ok(match earlier {
        Some(job) => job.parse()?,
        None => actions::join(app, export).await?,
    })
}

pub async fn export(app: &App, export: &impl Job) -> Result<Response> {
    let (job, has_ended) = (start_export(app, export).await?, |job: &JobRecord| job.finished_at.is_some());
    let record = super::until(app.config.export_wait, || outbox::find(&app.db, job), has_ended).await?;
    match (record.state, record.result.map(serde_json::from_value::<Exported>)) {
        (JobState::Succeeded, Some(Ok(exported))) => send(app, &exported.path).await,
        (JobState::Scheduled | JobState::Running, _) => {
            let _: redis::RedisResult<()> =
                app.redis.shared().set_ex(app.redis.key(&export.key()), job.to_string(), COLLECT_WITHIN_SECONDS).await;
            Err(ApiError::still_running(job))
        }
        _ => Err(ApiError::internal(format!("export job {job} did not succeed"))),
    }
}

/// `job` is the one that issues it, or makes its file again.
pub async fn invoice(app: &App, job: impl Job) -> Result<Issued> {
    let id = &job.subject();
    let read = async || {
        let Some(invoice) = invoices::find(&app.db, id).await?.filter(|invoice| invoice.stored) else {
            return Ok(None);
        };
        Ok(app.storage.has(&invoice.path).await.map(|has| has.then_some(invoice)).transpose())
    };
    let unavailable = |error| ApiError::unavailable("storage", error);
    if let Some(invoice) = read().await? {
        return invoice.map_err(unavailable);
    }
    let job = actions::enqueue(app, &job).await?;
    super::until(app.config.job_wait, read, Option::is_some)
        .await?
        .ok_or(ApiError::still_running(job))?
        .map_err(unavailable)
}

/// Returns its path.
pub async fn receipt(app: &App, reader: &Caller, mut call: Call) -> Result<String> {
    let path_of = if reader.sees_tax_ids() { IssueReceipt::path } else { IssueSupportReceipt::path };
    // More than once only if a refund comes in between.
    loop {
        let path = path_of(&call, &call.receipt()?);
        if app.storage.has(&path).await.map_err(|error| ApiError::unavailable("storage", error))? {
            return Ok(path);
        }
        let job = if reader.sees_tax_ids() {
            actions::join(app, &IssueReceipt { call: call.id }).await?
        } else {
            actions::join(app, &IssueSupportReceipt { call: call.id }).await?
        };
        super::answer(app, job).await?;
        call = calls::find(&app.db, call.id).await?;
        let is_same = path_of(&call, &call.receipt()?) == path;
        if is_same && !app.storage.has(&path).await.unwrap_or(false) {
            return Err(ApiError::unavailable("storage", "a worker's file is missing here; is STORAGE_URL shared?"));
        }
    }
}

/// Paths are made of ids and dates, so the name is safe in a header.
pub async fn send(app: &App, path: &str) -> Result<Response> {
    let file = app.storage.get(path).await.map_err(|error| match error {
        object_store::Error::NotFound { .. } => billing::Error::NotFound("file").into(),
        error => ApiError::unavailable("storage", error),
    })?;
    Ok(Response::builder()
        .content_type(Format::content_type_of(path))
        .header(
            header::CONTENT_DISPOSITION,
            format!("attachment; filename=\"{}\"", path.rsplit('/').next().unwrap_or(path)),
        )
        .header(header::CONTENT_LENGTH, file.meta.size)
        .body(Body::from_bytes_stream(file.into_stream().map_err(std::io::Error::other))))
}
