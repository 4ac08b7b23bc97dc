use jobs::JobId;
use jobs::documents::{Export, ExportEarners};
use jobs::outbox::{self, JobRecord, JobState};
use poem_openapi::param::Path;
use poem_openapi::payload::Json;
use poem_openapi::{Object, OpenApi};
use serde_json::Value;

use crate::edge::auth::Anyone;
use crate::edge::{ApiError, Result, State};
use crate::routes::Tag;
use crate::wire::{Choice, Timestamp};

#[derive(Object)]
pub struct Job {
    id: String,
    kind: String,
    /// A `failed` job is parked until an admin retries or cancels it.
    state: Choice<JobState>,
    result: Option<Value>,
    created_at: Timestamp,
    finished_at: Option<Timestamp>,
}

impl From<JobRecord> for Job {
    fn from(job: JobRecord) -> Self {
        let JobRecord { id, kind, state, result, created_at, finished_at, .. } = job;
        Self {
            id: id.to_string(),
            kind,
            state: state.into(),
            result,
            created_at: Timestamp(created_at),
            finished_at: finished_at.map(Timestamp),
        }
    }
}

pub struct JobRoutes;

#[OpenApi(tag = "Tag::Operations")]
impl JobRoutes {
    /// Get a job that one of your requests started
    #[oai(path = "/v1/jobs/:id", method = "get", operation_id = "getJob")]
    async fn get(&self, caller: Anyone, app: State<'_>, id: Path<String>) -> Result<Json<Job>> {
        let mut job = outbox::find(&app.db, id.parse()?).await?;
        if job.owner.as_deref() != Some(caller.account.as_str()) && !caller.is_staff() {
            return Err(JobId::NOT_FOUND.into());
        }
        if job.kind == <ExportEarners as jobs::Job>::KIND {
            caller.check_earners_report()?;
        }
        // Signed now and never stored, because a link is a secret that runs out.
        if let Some(result) = job.result.as_mut().filter(|_| job.kind.starts_with(<Export as jobs::Job>::KIND)) {
            let link = app.storage.link(result["path"].as_str().unwrap_or_default()).await;
            result["download_url"] = link.map_err(|error| ApiError::unavailable("storage", error))?.as_str().into();
        }
        Ok(Json(job.into()))
    }
}
