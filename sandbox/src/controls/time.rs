//! Moves the clock from one due moment to the next, and lets the system come to rest at each.

use std::time::Duration;

use anyhow::bail;
use chrono::{DateTime, TimeDelta, Utc};
use poem::handler;
use poem::http::StatusCode;
use poem::web::Json;
use serde::Deserialize;
use serde_json::json;
use sqlx::FromRow;
use tokio::sync::Mutex;
use tokio::time::{Instant, sleep};

use super::{Answer, Input, State, bad_request};
use crate::Shared;

const LONGEST_SECONDS: u32 = 400 * 24 * 3600;
/// How long the number of due jobs may stay the same before that counts as stuck.
const PATIENCE: Duration = Duration::from_secs(90);

/// A worker looks every second whether the database was restored. There may be none running.
const NOTICES_WITHIN: Duration = Duration::from_secs(3);

/// Two moves at once would each lose the other's step.
static MOVING: Mutex<()> = Mutex::const_new(());

#[derive(Deserialize)]
pub struct Advance {
    seconds: u32,
    #[serde(default)]
    jump: bool,
}

#[handler]
pub fn show(sandbox: State<'_>) -> Answer {
    Ok(Json(json!({ "now": sandbox.clock.now(), "frozen": sandbox.clock.is_frozen() })))
}

#[handler]
pub async fn advance_clock(sandbox: State<'_>, Input(request): Input<Advance>) -> Answer {
    if request.seconds > LONGEST_SECONDS {
        return Err(bad_request(format!("seconds: must be at most {LONGEST_SECONDS}")));
    }
    let by = TimeDelta::seconds(request.seconds.into());
    let moved = if request.jump { step(&sandbox, by).await } else { advance(&sandbox, by).await };
    moved.map_err(|error| poem::Error::from_string(error.to_string(), StatusCode::SERVICE_UNAVAILABLE))?;
    Ok(Json(json!({ "now": sandbox.clock.now() })))
}

pub(crate) async fn advance(sandbox: &Shared, mut remaining: TimeDelta) -> anyhow::Result<()> {
    loop {
        let next = rest(sandbox).await?;
        if remaining.is_zero() {
            return Ok(());
        }
        let by = next.map_or(remaining, |next| (next - sandbox.clock.now()).clamp(TimeDelta::zero(), remaining));
        step(sandbox, by).await?;
        remaining -= by;
    }
}

async fn step(sandbox: &Shared, by: TimeDelta) -> anyhow::Result<()> {
    let _moving = MOVING.lock().await;
    Ok(sandbox.clock.advance(by).await?)
}

/// Waits until no job or webhook is due or under way, and returns when the next one will be.
async fn rest(sandbox: &Shared) -> anyhow::Result<Option<DateTime<Utc>>> {
    // A queue at a time, and counted only so far, so that looking takes little from the work.
    const JOBS: &str = "SET LOCAL enable_sort = off; SET LOCAL jit = off; SELECT (SELECT count(*) FROM (SELECT FROM jobs WHERE lease_until IS NOT NULL ORDER BY lease_until DESC LIMIT 100) AS leased)
            + coalesce(sum(due), 0)::bigint, min(next)
        FROM (SELECT unnest(enum_range(NULL::job_queue)) EXCEPT TABLE paused_queues) AS running (name), LATERAL (
            SELECT count(*) FILTER (WHERE run_at <= (SELECT billing_now())) AS due, min(run_at) AS next FROM (
                SELECT run_at FROM jobs WHERE queue = name AND state = 'scheduled' AND lease_until IS NULL ORDER BY run_at LIMIT 100
            ) AS first) AS waiting";
    const UNNOTICED_RESTORE: &str = "SELECT doubt() IS NOT NULL AND NOT EXISTS
        (SELECT FROM jobs WHERE key = 'reconcile:all' AND state IN ('scheduled', 'running'))";
    let (mut last_count, mut changed_at) = (0, Instant::now());
    while changed_at.elapsed() < NOTICES_WITHIN && sqlx::query_scalar(UNNOTICED_RESTORE).fetch_one(&sandbox.db).await? {
        sleep(Duration::from_millis(20)).await;
    }
    loop {
        // Jobs cause webhooks and webhooks cause jobs, so Stripe must be quiet on both sides of the count.
        let before = sandbox.stripe.quiet_mark();
        let (due, next_job): (i64, Option<DateTime<Utc>>) = FromRow::from_row(
            &sqlx::raw_sql(JOBS).fetch_all(&sandbox.db).await?.pop().ok_or(sqlx::Error::RowNotFound)?,
        )?;
        if due == 0 && before.is_some() && before == sandbox.stripe.quiet_mark() {
            return Ok(next_job.into_iter().chain(sandbox.stripe.next_timer()).min());
        }
        if due != last_count {
            (last_count, changed_at) = (due, Instant::now());
        } else if changed_at.elapsed() > PATIENCE {
            bail!("at least {due} jobs are still due after {PATIENCE:?}; is a worker running?");
        }
        sleep(Duration::from_millis((due.unsigned_abs() / 5).clamp(5, 100))).await;
    }
}
