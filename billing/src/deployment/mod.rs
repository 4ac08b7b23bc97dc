//! This installation of Holdfast, among whatever else uses the same Stripe account, and
//! whether its database can be trusted to know all that it did there.
//!
//! It is *in doubt* from every start of its server until it has caught up with Stripe. If that shows a [loss],
//! money then [leaves](withheld) only on an admin's word.

pub mod loss;
pub mod withheld;

use sqlx::PgExecutor;

#[allow(deprecated)]
pub use crate::deprecated::lock_caught_up;
use crate::{Error, Result, Tx};

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Standing {
    Sound,
    CatchingUp,
    /// It has caught up after a loss of commits.
    WaitingForAdmin,
    /// Another database of this deployment is live. This one stays in doubt until an admin resumes it.
    Halted,
}

impl Standing {
    pub fn is_in_doubt(self) -> bool {
        matches!(self, Self::CatchingUp | Self::Halted)
    }

    pub fn needs_admin(self) -> bool {
        matches!(self, Self::WaitingForAdmin | Self::Halted)
    }

    /// The answer to a request that a stale record could judge wrongly.
    pub fn refuse_in_doubt(self) -> Result<()> {
        match self {
            Self::CatchingUp => Err(Error::CatchingUp),
            Self::Halted => Err(Error::Halted),
            Self::Sound | Self::WaitingForAdmin => Ok(()),
        }
    }
}

pub async fn id(db: impl PgExecutor<'_>) -> Result<String> {
    Ok(sqlx::query_scalar!("SELECT id FROM deployment").fetch_one(db).await?)
}

pub async fn standing(db: impl PgExecutor<'_>) -> Result<Standing> {
    let row = sqlx::query!(r#"SELECT is_halted, is_caught_up() AS "is_caught_up!", loss FROM deployment"#);
    Ok(match row.fetch_one(db).await? {
        row if row.is_halted => Standing::Halted,
        row if !row.is_caught_up => Standing::CatchingUp,
        row if row.loss.is_some() => Standing::WaitingForAdmin,
        _ => Standing::Sound,
    })
}

/// [`standing`], which then stays as it is until the transaction ends. Take this lock before any other.
pub async fn lock_standing(tx: &mut Tx) -> Result<Standing> {
    sqlx::query!("SELECT FROM deployment FOR SHARE").execute(&mut **tx).await?;
    standing(&mut **tx).await
}

/// The name of the doubt that the database is catching up from.
pub async fn doubt(db: impl PgExecutor<'_>) -> Result<Option<String>> {
    Ok(sqlx::query_scalar!("SELECT doubt()").fetch_one(db).await?)
}

pub async fn is_caught_up(db: impl PgExecutor<'_>) -> Result<bool> {
    Ok(!standing(db).await?.is_in_doubt())
}

/// Begins a new doubt. Nothing that was checked in an earlier one counts.
pub async fn record_doubt(tx: &mut Tx) -> Result<()> {
    sqlx::query!("UPDATE deployment SET caught_up_in = NULL, doubts = doubts + 1").execute(&mut **tx).await?;
    Ok(())
}

/// If another doubt has begun since `doubt`, the database stays in that.
pub async fn record_caught_up(tx: &mut Tx, doubt: &str) -> Result<()> {
    let ended = sqlx::query_scalar!(
        r#"SELECT (loss = 'found' AND NOT is_resumed) IS TRUE AS "has_lost!" FROM deployment WHERE $1 = doubt() FOR UPDATE"#,
        doubt
    );
    let Some(has_lost) = ended.fetch_optional(&mut **tx).await? else { return Ok(()) };
    // A lost commit may have paid the debt that one of these was sent for. Stripe has none of them.
    sqlx::query!(
        "UPDATE reversals SET is_fixed = false FROM deployment
         WHERE loss = 'found' AND status = 'requested' AND stripe_id IS NULL AND keeps IS NOT NULL"
    )
    .execute(&mut **tx)
    .await?;
    sqlx::query!(
        "UPDATE deployment SET caught_up_in = incarnation(), is_resumed = false,
                lost_until = CASE loss WHEN 'found' THEN billing_now() ELSE lost_until END,
                loss = CASE WHEN loss IS NOT NULL AND NOT is_resumed THEN 'waiting' END"
    )
    .execute(&mut **tx)
    .await?;
    loss::beat(&mut **tx).await?;
    if has_lost {
        withheld::begin(tx, doubt).await?;
    }
    Ok(())
}
