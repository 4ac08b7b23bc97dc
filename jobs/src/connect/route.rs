//! Changing where an account is paid, or whether it is.

use billing::payouts::connected::{self, Connected};
use billing::{AccountId, Error, Result, Time, Tx};
use gateway::ConnectedAccount;
use serde_json::json;

use super::sync_connected_account::reading;
use crate::events::{EventType, emit};
use crate::mail::{self, Letter};

pub struct RouteChange {
    /// The connected account as Stripe has just described it, and when it was asked.
    pub to: ConnectedAccount,
    pub read_at: Time,
    pub paused: Option<bool>,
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
    let after = connected::find(&mut **tx, account).await?.ok_or(Error::NotFound("payout route"))?;

    if before.is_none_or(|before| {
        (before.stripe_account_id, before.paused) != (after.stripe_account_id.clone(), after.paused)
    }) {
        let data =
            json!({ "account_id": account, "stripe_account_id": after.stripe_account_id, "paused": after.paused });
        emit(tx, EventType::PayoutRouteChanged, data).await?;
        mail::to_account(tx, account, Letter::route_changed(&after)).await?;
    }
    Ok(after)
}
