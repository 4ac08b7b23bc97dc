//! The beginning and the end of a doubt.

use billing::deployment::{self, loss};
use billing::purchases::offers;
use billing::{Result, Tx};
use outbox::Wait;
use sqlx::PgPool;

use crate::guard::Reconcile;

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

pub(crate) async fn finish(tx: &mut Tx, doubt: &str) -> Result<()> {
    let (has_lost, since) = (loss::is_being_booked(&mut **tx).await?, loss::vouched_until(&mut **tx).await?);
    let is_current = deployment::doubt(&mut **tx).await?.as_deref() == Some(doubt);
    deployment::record_caught_up(tx, doubt).await?;
    if is_current && !has_lost {
        offers::forget_early_objections(tx, since).await?;
    }
    Wait::Recovery.end(tx).await
}
