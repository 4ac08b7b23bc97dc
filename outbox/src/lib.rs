//! The `jobs` table: the record of every job, from its first transaction to its last. It knows no job.
//!
//! A statement that finds jobs by id compares `state::text`. Otherwise the planner may scan a partial
//! index that was empty when it last looked, and that now holds a whole backlog.
#![cfg_attr(not(test), warn(unused_crate_dependencies))]

mod claim;
mod deprecated;
mod dispatch;
mod enqueue;
mod finish;
mod inspect;
mod job;
mod kind;
mod list;
mod origin;
mod perform;
mod queue;
mod retry;
mod shared_commit;
mod steer;
mod store;
mod wait;

use std::time::Duration;

pub use claim::{Claim, Run};
pub use deprecated::*;
pub use dispatch::{Claimed, forget_dispatches, recover, renewed, take_due, time_to_next};
pub use enqueue::{NewJob, abandon, enqueue_all, enqueue_one, withdraw};
pub use finish::{Verdict, delete_finished};
pub use foundation::{Batcher, Error, RedisLink, Result, telemetry};
pub use inspect::{
    JobRecord, QueueState, any_alive, any_alive_with, canceled, count_alive, due_at, find, first_subject, is_alive,
    is_parked, queues, subjects_under_way,
};
pub use job::{Job, JobId, NotBefore, Outcome, Park};
pub use kind::{Kind, Workload, trigger};
pub use list::{JobFilter, list};
pub use origin::{JobOrigin, Origin};
pub use perform::{attempt, record};
pub use queue::Queue;
pub use retry::Retry;
pub use shared_commit::{begin_shared, commit_shared};
pub use steer::{cancel, join_or_enqueue, retry, retry_parked, set_paused};
pub use store::JobStore;
pub use wait::Wait;

/// Notified, with a queue's name, when the relay should look at that queue before its next poll.
pub const WAKE_CHANNEL: &str = "holdfast_jobs";

/// The longest that a relay sleeps.
pub const POLL_INTERVAL: Duration = Duration::from_secs(1);

/// NOTIFY makes commits queue up, so a job that is due later, which a poll finds in time, sends none.
const WAKE_WITHIN: Duration = POLL_INTERVAL.saturating_mul(2);

/// How long a job stays with Redis, or with a silent worker, before it is dispatched again.
pub const LEASE: Duration = Duration::from_secs(10);

foundation::choices! {
    #[derive(sqlx::Type)]
    #[sqlx(type_name = "job_state", rename_all = "snake_case")]
    pub enum JobState {
        Scheduled = "scheduled",
        Running = "running",
        Succeeded = "succeeded",
        /// Parked for an admin.
        Failed = "failed",
        Canceled = "canceled",
    }
}

fn interval(duration: Duration) -> sqlx::postgres::types::PgInterval {
    let microseconds = i64::try_from(duration.as_micros()).unwrap_or(i64::MAX);
    sqlx::postgres::types::PgInterval { months: 0, days: 0, microseconds }
}
