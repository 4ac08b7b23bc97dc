//! What an admin decides after the database has lost commits.

use billing::deployment::withheld::{self, Waiting, WaitingKind};
use billing::deployment::{self, Standing, loss};
use billing::payouts::{self, Stop};
use billing::{Error, Result, ReversalId, Time, payments, reversals};

use crate::Context;
use crate::payments::owed;
use crate::payouts::act_on;

pub struct Recovery {
    pub standing: Standing,
    pub lost_since: Option<Time>,
    pub waiting: Vec<Waiting>,
}

pub async fn show(context: &Context) -> Result<Recovery> {
    let db = &context.db;
    let (standing, lost_since) = (deployment::standing(db).await?, loss::since(db).await?);
    let waiting = if standing.needs_admin() { withheld::list(db).await? } else { Vec::new() };
    Ok(Recovery { standing, lost_since, waiting })
}

/// Lets all that waits go.
pub async fn resume(context: &Context) -> Result<()> {
    let mut tx = context.db.begin().await?;
    loss::resume(&mut tx).await?;
    outbox::Wait::Recovery.end(&mut tx).await?;
    Ok(tx.commit().await?)
}

pub async fn find_waiting(context: &Context, id: &str) -> Result<Waiting> {
    let mut waiting = show(context).await?.waiting.into_iter();
    waiting.find(|one| one.id.eq_ignore_ascii_case(id.trim())).ok_or(Error::NotFound("waiting payout, refund or offer"))
}

/// Keeps one of those that wait from leaving. An offer's money stays in escrow, as if its buyer had objected.
pub async fn cancel(context: &Context, id: &str) -> Result<()> {
    match find_waiting(context, id).await? {
        Waiting { may_cancel: false, .. } => Err(Error::Conflict("an overcharge stays owed to its payer".into())),
        Waiting { kind: WaitingKind::Offer, id, .. } => super::offers::object(context, id.parse()?).await.map(drop),
        Waiting { kind: WaitingKind::Payout, id, .. } => cancel_payout(context, id.parse()?).await,
        Waiting { kind: WaitingKind::Refund, id, .. } => cancel_refund(context, id.parse()?).await,
    }
}

/// The backup may show its Transfer as sent. Catching up has found none, so that is no obstacle.
async fn cancel_payout(context: &Context, id: billing::PayoutId) -> Result<()> {
    let mut tx = context.db.begin().await?;
    let standing = deployment::lock_standing(&mut tx).await?;
    let mut payout = payouts::lock(&mut tx, id).await?;
    let progress = match standing == Standing::WaitingForAdmin && payout.is_withheld && payout.awaits_transfer() {
        true => payout.stop(&mut tx, Stop::Canceled).await?,
        false => payout.cancel(&mut tx).await?,
    };
    act_on(&mut tx, &payout, progress).await?;
    Ok(tx.commit().await?)
}

async fn cancel_refund(context: &Context, id: ReversalId) -> Result<()> {
    let mut tx = context.db.begin().await?;
    let standing = deployment::lock_standing(&mut tx).await?;
    let payment = reversals::payment_of(&mut *tx, id).await?.ok_or(ReversalId::NOT_FOUND)?;
    let payment = payments::lock(&mut tx, payment).await?;
    if standing != Standing::Halted && !reversals::find(&mut *tx, payment.id, id).await?.is_withheld {
        return Err(Error::Conflict("the refund no longer waits".into()));
    }
    reversals::record_refusal(&mut tx, id, reversals::CANCELED).await?;
    owed::review(&mut tx, &payment).await?;
    Ok(tx.commit().await?)
}
