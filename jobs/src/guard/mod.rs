//! All that a feature knows of [recovery](crate::recovery): when to wait, and how to notice that Stripe is ahead.

mod holds;
mod transfers;

use billing::deployment::{self, Standing, loss};
use billing::{Result, Time, Tx, clock, reconciliation};
use chrono::TimeDelta;
use outbox::Wait;
use serde::{Deserialize, Serialize};

pub(crate) use self::holds::{has_lost_reference, is_captured_elsewhere, seen, verify_call};
pub(crate) use self::transfers::{LostTransfer, failure, lost_transfer, newest_loss_among};
use crate::{Context, Outcome};

/// Catching up and resuming run the waiting jobs at once, so these pauses are only a fallback.
const PAUSE: TimeDelta = TimeDelta::minutes(1);
const PAUSE_FOR_ADMIN: TimeDelta = TimeDelta::hours(6);

/// Mends what is safe to mend, and reports the rest. While the database is in doubt, it catches up.
///
/// It is declared here so that a feature can enqueue it. Its work is in [`crate::reconcile`].
#[derive(Default, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Reconcile {
    /// Read all of Stripe, and not only what is new or can still change.
    #[serde(default)]
    pub full: bool,
}

/// The outcome with which a job waits, if the database is in doubt.
pub(crate) async fn wait(context: &Context) -> Result<Option<Outcome>> {
    let mut tx = context.db.begin().await?;
    match deployment::lock_standing(&mut tx).await? {
        standing if standing.is_in_doubt() => wait_for(tx, standing).await.map(Some),
        _ => Ok(None),
    }
}

/// `tx` holds the lock of `standing`. So the wait cannot end, and miss this job, before the job is recorded as waiting.
pub(crate) async fn wait_for(mut tx: Tx, standing: Standing) -> Result<Outcome> {
    if standing == Standing::CatchingUp {
        outbox::join_or_enqueue(&mut tx, &Reconcile::default()).await?;
    }
    let now = clock::now(&mut *tx).await?;
    let pause = if standing.needs_admin() { PAUSE_FOR_ADMIN } else { PAUSE };
    Ok(Outcome::commit(tx).waiting_for(Wait::Recovery, now + pause))
}

/// For a job that has met something of ours at Stripe, made at that Unix time, which the database lacks.
/// The loss was found by chance, and so may be of any age.
pub(crate) async fn notice_loss(context: &Context, made_at: i64) -> Result<Outcome> {
    let mut tx = context.db.begin().await?;
    loss::record(&mut tx, unix(made_at)).await?;
    deployment::record_doubt(&mut tx).await?;
    reconciliation::forget_scans(&mut *tx).await?;
    tx.commit().await?;
    let mut tx = context.db.begin().await?;
    let standing = deployment::lock_standing(&mut tx).await?;
    wait_for(tx, standing).await
}

/// Dates what the transaction books from here on by Stripe's Unix time, if it lies in a loss.
pub(crate) async fn happened_at(tx: &mut Tx, time: i64) -> Result<()> {
    loss::date_bookings(tx, Some(unix(time))).await
}

pub(crate) fn unix(time: i64) -> Time {
    Time::from_timestamp(time, 0).unwrap_or_default()
}
