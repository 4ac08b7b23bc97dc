use billing::deployment::{self, withheld};
use billing::payouts::connected::Connected;
use billing::payouts::stranded::Resolution;
use billing::payouts::{self, Obstacle, Payout, Request};
use billing::{AccountId, Money, PayoutId, Result};

use crate::connect::{self, RouteChange};
use crate::payouts::{ReverseTransfer, SendTransfer, act_on};
use crate::{Context, Job, JobId};

/// Pays an account or gives it an advance. Returns the payout, and the job that sends it.
pub async fn pay(
    context: &Context,
    id: PayoutId,
    account: &AccountId,
    request: Request,
) -> Result<Result<(Payout, JobId), Obstacle>> {
    let mut tx = context.db.begin().await?;
    let standing = deployment::lock_standing(&mut tx).await?;
    if !matches!(request, Request::Part(_)) {
        standing.refuse_in_doubt()?;
    }
    let is_new_whole = matches!(request, Request::Whole(..)) && payouts::try_find(&mut *tx, id).await?.is_none();
    // The whole balance is on its way only once, whoever asked for that.
    let id = if is_new_whole { payouts::under_way(&mut tx, account, request).await?.unwrap_or(id) } else { id };
    let mut approved = None;
    if is_new_whole && standing.needs_admin() {
        for payout in withheld::approve_payouts(&mut tx, account, request.currency()).await? {
            let job = SendTransfer { payout }.enqueue(&mut tx).await?;
            approved.get_or_insert((payouts::find(&mut *tx, payout).await?, job));
        }
    }
    let started = crate::payouts::start(&mut tx, context.payout_rules, id, account, request).await?;
    let started = started.or_else(|obstacle| approved.ok_or(obstacle));
    match started {
        Ok(_) => tx.commit().await?,
        // The true balance or route may allow it.
        Err(_) => standing.refuse_in_doubt()?,
    }
    Ok(started)
}

/// What [`pay`] would send now, and to which connected account.
pub async fn dry_run(
    context: &Context,
    account: &AccountId,
    request: Request,
) -> Result<Result<(Money, String), Obstacle>> {
    payouts::plan(&mut *context.db.acquire().await?, context.payout_rules, account, request).await
}

pub async fn cancel(context: &Context, id: PayoutId) -> Result<Payout> {
    let mut tx = context.db.begin().await?;
    let payout = crate::payouts::cancel(&mut tx, id).await?;
    tx.commit().await?;
    Ok(payout)
}

/// Says how a payout ended that Holdfast can neither follow nor reverse.
pub async fn resolve(context: &Context, id: PayoutId, resolution: Resolution) -> Result<Payout> {
    let known = payouts::find(&context.db, id).await?;
    // Its account may have gone since anybody looked.
    if known.is_in_the_air()
        && !known.is_stranded
        && let Err(error) = connect::is_gone(context, &known.stripe_account_id).await
    {
        tracing::warn!(%error, "could not ask Stripe about a connected account");
    }
    let mut tx = context.db.begin().await?;
    let mut payout = payouts::lock(&mut tx, id).await?;
    let progress = payout.resolve(&mut tx, resolution).await?;
    act_on(&mut tx, &payout, progress).await?;
    outbox::abandon(&mut tx, &ReverseTransfer { payout: id }.key()).await?;
    tx.commit().await?;
    Ok(payout)
}

/// The owner's switch. It asks nothing of Stripe, and needs no connected account.
pub async fn pause(context: &Context, account: &AccountId) -> Result<()> {
    let mut tx = context.db.begin().await?;
    connect::pause_payouts(&mut tx, account).await?;
    Ok(tx.commit().await?)
}

pub async fn hold(context: &Context, account: &AccountId, held: bool) -> Result<()> {
    let mut tx = context.db.begin().await?;
    connect::hold_payouts(&mut tx, account, held).await?;
    Ok(tx.commit().await?)
}

/// A hold of which its owner gets no mail, nor of the payouts that it stops.
pub async fn hold_quietly(context: &Context, account: &AccountId) -> Result<()> {
    let mut tx = context.db.begin().await?;
    connect::hold_payouts_quietly(&mut tx, account).await?;
    Ok(tx.commit().await?)
}

pub async fn change_route(context: &Context, account: &AccountId, change: RouteChange) -> Result<Connected> {
    let mut tx = context.db.begin().await?;
    let route = connect::change_route(&mut tx, account, change).await?;
    tx.commit().await?;
    Ok(route)
}
