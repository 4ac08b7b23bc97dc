//! Schedules are rows in the outbox that reschedule themselves. However many workers there are,
//! one of them gets each tick, and a tick that was missed runs as soon as any is back.

use billing::{Time, clock};
use chrono::TimeDelta;
use outbox::NewJob;
use serde::{Deserialize, Serialize};
use sqlx::PgPool;

use super::{CleanUp, SumLedger};
use crate::payouts::ProcessPayouts;
use crate::reconcile::Reconcile;
use crate::{Context, Job, Outcome, Queue};

#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Schedule {
    CleanUp,
    Payouts,
    Reconcile,
}

impl Schedule {
    const ALL: &[Self] = &[Self::CleanUp, Self::Payouts, Self::Reconcile];

    /// The first tick after `now`.
    fn next(self, now: Time) -> Time {
        let (period, offset) = match self {
            Self::CleanUp => (TimeDelta::days(1), TimeDelta::hours(3)),
            Self::Payouts => (TimeDelta::days(1), TimeDelta::hours(14)),
            Self::Reconcile => (TimeDelta::hours(6), TimeDelta::hours(1)),
        };
        let since_last = (now.timestamp() - offset.num_seconds()).rem_euclid(period.num_seconds());
        Time::UNIX_EPOCH + TimeDelta::seconds(now.timestamp() - since_last) + period
    }
}

/// Starts a schedule's job. Kept apart from that job, whose failure must not stop the schedule.
#[derive(Deserialize, Serialize)]
pub struct Tick {
    schedule: Schedule,
}

impl Job for Tick {
    type Context = Context;

    const KIND: &'static str = "tick";
    const QUEUE: Queue = Queue::Payments;
    const RUNS_IN_DOUBT: Option<&'static str> = Some("it only enqueues, and what it enqueues waits");

    fn subject(&self) -> String {
        format!("{:?}", self.schedule)
    }

    async fn run(self, context: &Context) -> anyhow::Result<Outcome> {
        let mut tx = context.db.begin().await?;
        let now = clock::now(&mut *tx).await?;
        let due_at = outbox::due_at(&mut *tx, &self.key()).await?.unwrap_or(now);
        let jobs = match self.schedule {
            Schedule::CleanUp => vec![NewJob::of(&CleanUp {}, None)],
            Schedule::Reconcile => vec![NewJob::of(&Reconcile::default(), None), NewJob::of(&SumLedger {}, None)],
            Schedule::Payouts if context.payout_rules.schedule.is_due(due_at, now) => {
                vec![NewJob::of(&ProcessPayouts::default(), None)]
            }
            Schedule::Payouts => Vec::new(),
        };
        outbox::enqueue_all(&mut tx, jobs).await?;
        Ok(Outcome::commit(tx).again_at(self.schedule.next(now)))
    }
}

/// Gives every schedule its row. One that exists keeps its time, even if that has passed.
pub async fn ensure_schedules(db: &PgPool) -> billing::Result<()> {
    let mut tx = db.begin().await?;
    let now = clock::now(&mut *tx).await?;
    for &schedule in Schedule::ALL {
        Tick { schedule }.enqueue_at(&mut tx, schedule.next(now)).await?;
    }
    crate::balance::begin_unless_begun(&mut tx).await?;
    crate::disputes::read_unread(&mut tx).await?;
    Ok(tx.commit().await?)
}
