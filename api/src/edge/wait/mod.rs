//! Waiting for a job's outcome, without holding a connection meanwhile.

pub mod evidence;
pub mod file;
pub mod payout;
pub mod refund;

use std::time::Duration;

use billing::CallId;
use billing::calls::{self, Call};
use jobs::outbox::{self, JobRecord, JobState};
use jobs::{Answer, Job, JobId, actions};
use serde_json::json;
use tokio::time::{Instant, sleep, timeout};

use crate::edge::{ApiError, App, Result};

const FIRST_PAUSE: Duration = Duration::from_millis(10);
const LONGEST_PAUSE: Duration = Duration::from_millis(250);

/// Reads until `is_done` or until time runs out, and returns the last reading either way.
pub async fn until<T, Read>(patience: Duration, read: impl Fn() -> Read, is_done: impl Fn(&T) -> bool) -> Result<T>
where
    Read: Future<Output = billing::Result<T>>,
{
    let (deadline, mut pause) = (Instant::now() + patience, FIRST_PAUSE);
    loop {
        let reading = read().await?;
        if is_done(&reading) || Instant::now() >= deadline {
            return Ok(reading);
        }
        sleep(pause).await;
        pause = (pause * 5 / 4).min(LONGEST_PAUSE);
    }
}

/// The same for a call. Its start and its end are heard of at once, and any other change is looked for.
pub async fn call(app: &App, id: CallId, is_done: impl Fn(&Call) -> bool) -> Result<Call> {
    let (deadline, mut pause) = (Instant::now() + app.config.job_wait, FIRST_PAUSE * 5);
    let mut watcher = app.watchers.follow(id);
    loop {
        let call = calls::find(&app.db, id).await?;
        if is_done(&call) || Instant::now() >= deadline {
            return Ok(call);
        }
        let _ = timeout(pause, watcher.changed()).await;
        pause = (pause * 5 / 4).min(LONGEST_PAUSE);
    }
}

/// Waits for a job that Stripe may turn down: a refusal is a 402, and running out of time a 503.
pub async fn answer(app: &App, job: JobId) -> Result<()> {
    let is_done = |job: &JobRecord| job.state == JobState::Succeeded;
    let record = until(app.config.job_wait, || outbox::find(&app.db, job), is_done).await?;
    if !is_done(&record) {
        return Err(ApiError::still_running(job));
    }
    match serde_json::from_value(record.result.unwrap_or_default()).map_err(ApiError::internal)? {
        Answer::Done => Ok(()),
        Answer::Refused { code, message, .. } if code == jobs::connect::ACCOUNT_REJECTED => {
            Err(ApiError::forbidden(message))
        }
        Answer::Refused { param: Some(field), message, .. } if matches!(&*field, "account_token" | "country") => {
            Err(ApiError::invalid(&field, message))
        }
        Answer::Refused { code, message, .. } => Err(ApiError::stripe(message, json!({ "stripe_code": code }))),
    }
}

/// Enqueues a job by itself, and waits for its [`answer`].
pub async fn run(app: &App, job: &impl Job) -> Result<()> {
    answer(app, actions::enqueue(app, job).await?).await
}
