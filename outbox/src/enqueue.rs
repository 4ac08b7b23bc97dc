//! Adds jobs on the caller's transaction, so that they exist exactly if its change does.

use foundation::{Result, Time, Tx};
use serde_json::Value;

use crate::{Job, JobId, JobOrigin, Queue, WAKE_CHANNEL, WAKE_WITHIN, interval};

pub struct NewJob {
    pub(crate) kind: &'static str,
    key: String,
    queue: Queue,
    pub(crate) args: Value,
    max_attempts: i32,
    run_at: Option<Time>,
    origin: JobOrigin,
}

impl NewJob {
    pub fn key(&self) -> &str {
        &self.key
    }

    pub fn of<J: Job>(job: &J, run_at: Option<Time>) -> Self {
        // Arguments that could not be written are stored as null, which parks the job where it is seen.
        let args = serde_json::to_value(job).unwrap_or_default();
        let (max_attempts, origin) = (J::RETRY.max_attempts, JobOrigin::current());
        Self { kind: J::KIND, key: job.key(), queue: J::QUEUE, args, max_attempts, run_at, origin }
    }
}

pub async fn enqueue_one(tx: &mut Tx, job: NewJob) -> Result<JobId> {
    Ok(enqueue_all(tx, vec![job]).await?.pop().ok_or(sqlx::Error::RowNotFound)?)
}

/// Where a job with the same key is alive, the request joins it. A waiting one is brought forward,
/// unless it is backing off. A running one runs once more, since it may have read too early.
pub async fn enqueue_all(tx: &mut Tx, mut jobs: Vec<NewJob>) -> Result<Vec<JobId>> {
    if jobs.is_empty() {
        return Ok(Vec::new());
    }
    jobs.sort_by(|a, b| (&a.key, a.run_at).cmp(&(&b.key, b.run_at)));
    jobs.dedup_by(|a, b| a.key == b.key);

    let rows = sqlx::query!(
        r#"INSERT INTO jobs AS live (id, kind, key, queue, args, max_attempts, run_at, owner, request_id, trace)
           SELECT id, kind, key, queue, args, max_attempts, coalesce(run_at, (SELECT billing_now())), owner, request_id, trace
           FROM unnest($1::text[], $2::text[], $3::text[], $4::job_queue[], $5::jsonb[], $6::int[], $7::timestamptz[],
                       $8::text[], $9::text[], $12::text[])
                AS new (id, kind, key, queue, args, max_attempts, run_at, owner, request_id, trace)
           ON CONFLICT (key) WHERE state IN ('scheduled', 'running', 'failed') DO UPDATE
           SET run_at = CASE WHEN live.state = 'scheduled' AND live.attempts = 0
                             THEN least(live.run_at, excluded.run_at) ELSE live.run_at END,
               rerun_at = CASE WHEN live.state = 'running' THEN least(live.rerun_at, excluded.run_at) END,
               owner = coalesce(live.owner, excluded.owner), trace = coalesce(excluded.trace, live.trace)
           RETURNING id, CASE WHEN state = 'scheduled' AND lease_until IS NULL AND run_at < (SELECT billing_now() + $10)
                              THEN pg_notify($11, queue::text)::text END AS woken"#,
        jobs.iter().map(|_| JobId::generate()).collect::<Vec<_>>() as _,
        jobs.iter().map(|job| job.kind).collect::<Vec<_>>() as _,
        jobs.iter().map(|job| job.key.as_str()).collect::<Vec<_>>() as _,
        jobs.iter().map(|job| job.queue).collect::<Vec<_>>() as _,
        jobs.iter().map(|job| &job.args).collect::<Vec<_>>() as _,
        &jobs.iter().map(|job| job.max_attempts).collect::<Vec<_>>(),
        jobs.iter().map(|job| job.run_at).collect::<Vec<_>>() as _,
        jobs.iter().map(|job| job.origin.origin.owner.as_deref()).collect::<Vec<_>>() as _,
        jobs.iter().map(|job| job.origin.origin.request_id.as_deref()).collect::<Vec<_>>() as _,
        interval(WAKE_WITHIN),
        WAKE_CHANNEL,
        jobs.iter().map(|job| job.origin.trace.as_deref()).collect::<Vec<_>>() as _,
    )
    .fetch_all(&mut **tx)
    .await?;
    Ok(rows.into_iter().map(|row| row.id).collect())
}

/// Cancels waiting jobs that have lost their purpose. One that is being claimed finds nothing to do.
pub async fn withdraw(tx: &mut Tx, keys: &[String]) -> Result<()> {
    sqlx::query!(
        "UPDATE jobs SET state = 'canceled', lease_until = NULL, finished_at = billing_now()
         WHERE id IN (SELECT id FROM jobs WHERE key = ANY($1) AND state = 'scheduled' FOR UPDATE SKIP LOCKED)",
        keys,
    )
    .execute(&mut **tx)
    .await?;
    Ok(())
}

/// Cancels a parked job whose work a person has done.
pub async fn abandon(tx: &mut Tx, key: &str) -> Result<()> {
    let abandoned = sqlx::query!("UPDATE jobs SET state = 'canceled' WHERE key = $1 AND state = 'failed'", key);
    Ok(abandoned.execute(&mut **tx).await.map(drop)?)
}
