//! Changing where an account is paid, or whether it is.

use billing::payouts::connected::{self, Connected};
use billing::{AccountId, Error, Result, Time, Tx};
use gateway::ConnectedAccount;
use messages::events::data::PayoutRouteData;
use messages::events::{NewEvent, emit};
use messages::mail::{self, Letter};

use super::sync_connected_account::reading;

pub struct RouteChange {
    /// The connected account as Stripe has just described it, and when it was asked.
    pub to: ConnectedAccount,
    pub read_at: Time,
    /// The owner's switch.
    pub paused: Option<bool>,
    /// An admin's.
    pub held: Option<bool>,
}

/// Applies the change. The owner is told of it, since a thief's first step would be this one.
pub async fn change_route(tx: &mut Tx, account: &AccountId, change: RouteChange) -> Result<Connected> {
    connected::creation(tx, account).await?;
    let before = connected::find(&mut **tx, account).await?;
    connected::link(tx, account, &change.to.id).await?;
    connected::record_reading(&mut **tx, reading(&change.to, change.read_at)).await?;
    if let Some(paused) = change.paused {
        connected::set_paused(tx, account, paused).await?;
    }
    if let Some(held) = change.held {
        connected::set_held(tx, account, held).await?;
    }
    let after = connected::find(&mut **tx, account).await?.ok_or(Error::NotFound("payout route"))?;

    let settings = |route: &Connected| (route.stripe_account_id.clone(), route.paused, route.held);
    if before.as_ref().map(settings) != Some(settings(&after)) {
        announce(tx, account, &after, Letter::route_changed(&after)).await?;
    }
    Ok(after)
}

/// Puts an account's payouts on hold, or lifts that. It asks nothing of Stripe, so it works in any outage.
pub async fn hold_payouts(tx: &mut Tx, account: &AccountId, held: bool) -> Result<()> {
    if let Some(route) = set_held(tx, account, held).await? {
        announce(tx, account, &route, Letter::route_changed(&route)).await?;
    }
    Ok(())
}

/// Only the platform hears of it.
pub(crate) async fn hold_payouts_quietly(tx: &mut Tx, account: &AccountId) -> Result<()> {
    if let Some(route) = set_held(tx, account, true).await? {
        emit(tx, NewEvent::PayoutRouteChanged(PayoutRouteData::of(account, &route))).await?;
    }
    connected::keep_hold_quiet(tx, account).await
}

/// Returns the route, if there is one and this changes it.
async fn set_held(tx: &mut Tx, account: &AccountId, held: bool) -> Result<Option<Connected>> {
    connected::creation(tx, account).await?;
    if !connected::set_held(tx, account, held).await? {
        return Ok(None);
    }
    connected::find(&mut **tx, account).await
}

/// The owner's own stop, which like a hold asks nothing of Stripe.
pub async fn pause_payouts(tx: &mut Tx, account: &AccountId) -> Result<()> {
    connected::creation(tx, account).await?;
    let before = connected::find(&mut **tx, account).await?;
    connected::set_paused(tx, account, true).await?;
    if let Some(route) = before.filter(|route| !route.paused).map(|route| Connected { paused: true, ..route }) {
        announce(tx, account, &route, Letter::route_changed(&route)).await?;
    }
    Ok(())
}

pub(super) async fn announce(tx: &mut Tx, account: &AccountId, route: &Connected, letter: Letter) -> Result<()> {
    emit(tx, NewEvent::PayoutRouteChanged(PayoutRouteData::of(account, route))).await?;
    mail::to_account(tx, account, letter).await
}
