use billing::payouts::connected::Connected;
use billing::payouts::{self, Obstacle, Payout, Request};
use billing::{AccountId, Money, PayoutId, Result};

use crate::connect::{self, RouteChange};
use crate::{Context, JobId};

/// Pays an account or gives it an advance. Returns the payout, and the job that sends it.
pub async fn pay(
    context: &Context,
    id: PayoutId,
    account: &AccountId,
    request: Request,
) -> Result<Result<(Payout, JobId), Obstacle>> {
    let mut tx = context.db.begin().await?;
    // The whole balance is on its way only once, whoever asked for that.
    let id = match request {
        Request::Whole(..) if payouts::try_find(&mut *tx, id).await?.is_none() => {
            payouts::under_way(&mut tx, account, request).await?.unwrap_or(id)
        }
        _ => id,
    };
    let started = crate::payouts::start(&mut tx, context.payout_rules, id, account, request).await?;
    if started.is_ok() {
        tx.commit().await?;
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

pub async fn hold(context: &Context, account: &AccountId, held: bool) -> Result<()> {
    let mut tx = context.db.begin().await?;
    connect::hold_payouts(&mut tx, account, held).await?;
    Ok(tx.commit().await?)
}

pub async fn change_route(context: &Context, account: &AccountId, change: RouteChange) -> Result<Connected> {
    let mut tx = context.db.begin().await?;
    let route = connect::change_route(&mut tx, account, change).await?;
    tx.commit().await?;
    Ok(route)
}
