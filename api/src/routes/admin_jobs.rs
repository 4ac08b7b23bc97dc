use jobs::actions;
use jobs::outbox::{self, JobFilter, JobRecord, JobState};
use poem_openapi::param::{Path, Query};
use poem_openapi::payload::Json;
use poem_openapi::{ApiResponse, Object, OpenApi};
use serde_json::Value;

use crate::edge::auth::Admin;
use crate::edge::{Body, Paging, Result, State};
use crate::routes::Tag;
use crate::routes::job_status::Job;
use crate::wire::{Choice, Name, Timestamp, page_type};

#[derive(Object)]
struct JobError {
    attempt: i32,
    at: Timestamp,
    message: String,
}

#[derive(Object)]
pub struct AdminJob {
    #[oai(flatten)]
    job: Job,
    queue: String,
    args: Value,
    run_at: Timestamp,
    attempts: i32,
    max_attempts: i32,
    /// The latest 20.
    errors: Vec<JobError>,
    request_id: Option<String>,
}

page_type!(AdminJobPage, AdminJob);

impl From<JobRecord> for AdminJob {
    fn from(job: JobRecord) -> Self {
        let errors = job.errors.iter().map(|error| JobError {
            attempt: error.attempt,
            at: Timestamp(error.at),
            message: error.message.clone(),
        });
        Self {
            queue: job.queue.to_string(),
            args: job.args.clone(),
            run_at: Timestamp(job.run_at),
            attempts: job.attempts,
            max_attempts: job.max_attempts,
            errors: errors.collect(),
            request_id: job.request_id.clone(),
            job: job.into(),
        }
    }
}

#[derive(Object)]
struct NewJob {
    /// `reconcile`, `process_payouts`, `clean_up`, `sum_ledger`, `review_call`, `sync_reversals` or `sync_connected_account`.
    kind: Name,
    args: Option<Value>,
}

#[derive(Object)]
struct StartedJob {
    id: String,
}

#[derive(ApiResponse)]
enum Triggered {
    /// Enqueued, or joined with the same job under way.
    #[oai(status = 202)]
    Accepted(Json<StartedJob>),
}

pub struct AdminJobRoutes;

#[OpenApi(tag = "Tag::Operations")]
impl AdminJobRoutes {
    /// List jobs, newest first
    ///
    /// For an admin. Parked jobs have the state `failed`.
    #[oai(path = "/v1/admin/jobs", method = "get", operation_id = "listJobs")]
    async fn list(
        &self,
        caller: Admin,
        app: State<'_>,
        state: Query<Option<Choice<JobState>>>,
        kind: Query<Option<Name>>,
        Paging(page): Paging,
    ) -> Result<Json<AdminJobPage>> {
        let filter = JobFilter { state: state.0.map(|state| state.0), kind: kind.0.map(|kind| kind.0), about: None };
        Ok(AdminJobPage::new(page, outbox::list(&app.db, &filter, page).await?.map(|job| caller.view_of(job))))
    }

    /// Start a job
    ///
    /// For an admin.
    #[oai(path = "/v1/admin/jobs", method = "post", operation_id = "triggerJob")]
    async fn trigger(&self, _caller: Admin, app: State<'_>, body: Body<NewJob>) -> Result<Triggered> {
        let id = actions::queue::trigger(&app, &body.0.kind.0, body.0.args).await?;
        Ok(Triggered::Accepted(Json(StartedJob { id: id.to_string() })))
    }

    /// Run a parked, cancelled or backing-off job now
    ///
    /// For an admin.
    #[oai(path = "/v1/admin/jobs/:id/retry", method = "post", operation_id = "retryJob")]
    async fn retry(&self, _caller: Admin, app: State<'_>, id: Path<String>) -> Result<Json<AdminJob>> {
        Ok(Json(actions::queue::retry(&app, id.parse()?).await?.into()))
    }

    /// Cancel a job that is not running
    ///
    /// For an admin. Cancelling `send_transfer` cancels its payout. Any other duty is started again by reconciliation.
    #[oai(path = "/v1/admin/jobs/:id/cancel", method = "post", operation_id = "cancelJob")]
    async fn cancel(&self, _caller: Admin, app: State<'_>, id: Path<String>) -> Result<Json<AdminJob>> {
        Ok(Json(actions::queue::cancel(&app, id.parse()?).await?.into()))
    }
}
