use jobs::actions;
use poem_openapi::param::Path;
use poem_openapi::payload::Json;
use poem_openapi::{Object, OpenApi};

use crate::edge::auth::Admin;
use crate::edge::{App, Body, Result, State};
use crate::routes::Tag;
use crate::wire::Name;

#[derive(Object)]
struct JobRetry {
    /// Every kind by default.
    kind: Option<Name>,
}

#[derive(Object)]
struct RetriedJobs {
    count: usize,
}

#[derive(Object)]
struct QueuePause {
    queue: String,
    paused: bool,
}

pub struct QueueRoutes;

#[OpenApi(tag = "Tag::Operations")]
impl QueueRoutes {
    /// Retry every parked job
    ///
    /// For an admin.
    #[oai(path = "/v1/admin/jobs/retry", method = "post", operation_id = "retryParkedJobs")]
    async fn retry(&self, _caller: Admin, app: State<'_>, body: Body<JobRetry, false>) -> Result<Json<RetriedJobs>> {
        let kind = body.0.kind.map(|kind| kind.0);
        Ok(Json(RetriedJobs { count: actions::queue::retry_parked(&app, kind.as_deref()).await? }))
    }

    /// Pause `payments`, `documents` or `messages`
    ///
    /// For an admin. Its jobs wait, and none is lost. `billing` cannot be paused.
    #[oai(path = "/v1/admin/queues/:queue/pause", method = "post", operation_id = "pauseQueue")]
    async fn pause(&self, _caller: Admin, app: State<'_>, queue: Path<String>) -> Result<Json<QueuePause>> {
        set_paused(&app, &queue, true).await
    }

    /// Resume a queue
    ///
    /// For an admin.
    #[oai(path = "/v1/admin/queues/:queue/resume", method = "post", operation_id = "resumeQueue")]
    async fn resume(&self, _caller: Admin, app: State<'_>, queue: Path<String>) -> Result<Json<QueuePause>> {
        set_paused(&app, &queue, false).await
    }
}

async fn set_paused(app: &App, name: &str, paused: bool) -> Result<Json<QueuePause>> {
    let queue = name.parse().map_err(|problem| billing::Error::invalid("queue", problem))?;
    actions::queue::set_paused(app, queue, paused).await?;
    Ok(Json(QueuePause { queue: queue.to_string(), paused }))
}
