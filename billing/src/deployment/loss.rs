//! Commits that the database lacks: it was restored, or another database of this deployment made them.

use sqlx::PgExecutor;

use super::{Standing, lock_standing, withheld};
use crate::{Error, Result, Time, Tx, findings};

const FINDING: &str = "the database";

/// Notes that the database is alive and lacks nothing. Every worker calls this every second.
pub async fn beat(db: impl PgExecutor<'_>) -> Result<()> {
    let beat = sqlx::query!(
        "UPDATE pulse SET vouched_at = billing_now(), seen_at = now(), life = incarnation(),
                alive_since = CASE WHEN life = incarnation() AND seen_at > now() - interval '30 seconds'
                                   THEN alive_since ELSE billing_now() END
         WHERE (life IS DISTINCT FROM incarnation() OR seen_at < now() - interval '5 seconds'
                OR vouched_at < billing_now() - interval '1 minute') AND is_caught_up()"
    );
    Ok(beat.execute(db).await.map(drop)?)
}

/// A dump has lost whatever came after it, even if none of that reached Stripe.
pub async fn record_if_loaded(db: impl PgExecutor<'_>) -> Result<()> {
    let recorded = sqlx::query!(
        "UPDATE deployment SET home = home(), loss = 'found', is_resumed = false,
                lost_from = least(CASE WHEN loss IS NOT NULL THEN lost_from END, (SELECT vouched_at FROM pulse))
         WHERE home IS DISTINCT FROM home() AND NOT is_caught_up()"
    );
    Ok(recorded.execute(db).await.map(drop)?)
}

/// Stripe has something of ours, made at that time, which the database would know if it had lost no commit.
///
/// If the database was alive then, another one made it, and this one halts. The margin is for requests that were on
/// their way at a failover, and for clocks that differ. The caller puts the database in doubt, unless it is.
pub async fn record(tx: &mut Tx, made_at: Time) -> Result<()> {
    let is_halted = sqlx::query_scalar!(
        "UPDATE deployment SET loss = 'found', lost_from = least(CASE WHEN loss IS NOT NULL THEN lost_from END, vouched_at, $1),
                is_halted = is_halted OR (life = incarnation() AND seen_at > now() - interval '30 seconds'
                                          AND $1 > alive_since + interval '2 minutes') IS TRUE
         FROM pulse RETURNING is_halted",
        made_at,
    );
    if is_halted.fetch_one(&mut **tx).await? {
        let description = "is not the only live one of this deployment, so it does nothing more at Stripe. \
                           Stop the other's API and workers, and then resume on the page Recovery.";
        findings::record(tx, FINDING, description).await?;
    }
    Ok(())
}

pub(super) async fn report(tx: &mut Tx) -> Result<()> {
    let description = "has lost commits, so payouts, automatic releases and queued refunds wait. \
                       Send again the holds, cancellations and objections that it lacks, and then resume on the page Recovery.";
    findings::clear(tx, &[FINDING.into()]).await?;
    findings::record(tx, FINDING, description).await
}

/// Lets money leave again. A database that was halted catches up first. Resuming twice is harmless.
pub async fn resume(tx: &mut Tx) -> Result<()> {
    sqlx::query!("SELECT FROM deployment FOR UPDATE").execute(&mut **tx).await?;
    match lock_standing(tx).await? {
        Standing::CatchingUp => return Err(Error::Conflict("the database is still catching up with Stripe".into())),
        Standing::Sound => return Ok(()),
        Standing::WaitingForAdmin | Standing::Halted => {}
    }
    let resumed = sqlx::query!(
        "WITH forgotten AS (UPDATE pulse SET life = NULL FROM deployment WHERE is_halted)
         UPDATE deployment SET loss = CASE WHEN is_halted THEN 'found' END, is_resumed = is_halted, is_halted = false,
                home = CASE WHEN is_halted THEN home() ELSE home END"
    );
    resumed.execute(&mut **tx).await?;
    withheld::end(tx).await?;
    findings::clear(tx, &[FINDING.into()]).await
}

/// Since when commits are known to be lost, until an admin resumes.
pub async fn since(db: impl PgExecutor<'_>) -> Result<Option<Time>> {
    let since = sqlx::query_scalar!(
        "SELECT least(CASE WHEN loss IS NOT NULL THEN lost_from END,
                      CASE WHEN home IS DISTINCT FROM home() AND NOT is_caught_up() THEN vouched_at END)
         FROM deployment, pulse"
    );
    Ok(since.fetch_one(db).await?)
}

/// The database lacks nothing from before this time, as far as is known.
pub async fn vouched_until(db: impl PgExecutor<'_>) -> Result<Time> {
    let until = sqlx::query_scalar!(
        r#"SELECT least(vouched_at, CASE loss WHEN 'found' THEN lost_from END) AS "until!" FROM deployment, pulse"#
    );
    Ok(until.fetch_one(db).await?)
}

/// When the database last caught up after a loss.
pub async fn until(db: impl PgExecutor<'_>) -> Result<Option<Time>> {
    Ok(sqlx::query_scalar!("SELECT lost_until FROM deployment").fetch_one(db).await?)
}

/// Whether what was lost is being booked again.
pub async fn is_being_booked(db: impl PgExecutor<'_>) -> Result<bool> {
    Ok(sqlx::query_scalar!("SELECT 1 FROM deployment WHERE loss = 'found'").fetch_optional(db).await?.is_some())
}

/// Dates all that this transaction books from here on. Only what lies in a loss is dated by when it `happened_at`.
/// Anything else is dated now, so that a past day never changes.
pub async fn date_bookings(tx: &mut Tx, happened_at: Option<Time>) -> Result<()> {
    Ok(sqlx::query!("SELECT FROM date_bookings($1)", happened_at).execute(&mut **tx).await.map(drop)?)
}
