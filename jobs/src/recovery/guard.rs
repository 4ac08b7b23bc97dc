//! All that a feature knows of recovery: when to wait, and how to say that Stripe is ahead.

use billing::deployment::{self, Standing, loss};
use billing::purchases::offers;
use billing::{Result, Time, Tx, clock, reconciliation};
use chrono::TimeDelta;
use sqlx::PgPool;

use crate::reconcile::Reconcile;
use crate::{Context, Outcome};

/// The result of a job that waits. Catching up and resuming run those at once, so the pauses are only a fallback.
const WAITS: &str = "waits until the database has caught up with Stripe";
const PAUSE: TimeDelta = TimeDelta::minutes(1);
const PAUSE_FOR_ADMIN: TimeDelta = TimeDelta::hours(6);

/// Starts catching up if the database is in doubt. Every worker asks this every second.
pub async fn watch(db: &PgPool) -> Result<()> {
    if deployment::doubt(db).await?.is_none() {
        return loss::beat(db).await;
    }
    loss::record_if_loaded(db).await?;
    let mut tx = db.begin().await?;
    outbox::join_or_enqueue(&mut tx, &Reconcile::default()).await?;
    Ok(tx.commit().await?)
}

/// While the database is in doubt: the outcome with which a job waits for the end of that.
pub(crate) async fn wait(context: &Context) -> Result<Option<Outcome>> {
    let mut tx = context.db.begin().await?;
    match deployment::lock_standing(&mut tx).await? {
        standing if standing.is_in_doubt() => wait_for(tx, standing).await.map(Some),
        _ => Ok(None),
    }
}

/// `tx` holds the lock of `standing`, so that cannot end before the job is seen to wait.
pub(crate) async fn wait_for(mut tx: Tx, standing: Standing) -> Result<Outcome> {
    if standing == Standing::CatchingUp {
        outbox::join_or_enqueue(&mut tx, &Reconcile::default()).await?;
    }
    let now = clock::now(&mut *tx).await?;
    let pause = if standing.needs_admin() { PAUSE_FOR_ADMIN } else { PAUSE };
    Ok(Outcome::commit(tx).again_at(now + pause).with_result(&WAITS))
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

pub(crate) async fn finish(tx: &mut Tx, doubt: &str) -> Result<()> {
    let (has_lost, since) = (loss::is_being_booked(&mut **tx).await?, loss::vouched_until(&mut **tx).await?);
    let is_current = deployment::doubt(&mut **tx).await?.as_deref() == Some(doubt);
    deployment::record_caught_up(tx, doubt).await?;
    if is_current && !has_lost {
        offers::forget_early_objections(tx, since).await?;
    }
    wake(tx).await
}

pub(crate) async fn wake(tx: &mut Tx) -> Result<()> {
    outbox::wake_waiting(tx, WAITS).await
}
