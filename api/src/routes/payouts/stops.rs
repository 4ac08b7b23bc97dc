//! How an admin keeps money from leaving, and ends a payout that is stuck.

use billing::payouts::stranded::Resolution;

use jobs::actions;
use poem_openapi::param::Path;
use poem_openapi::payload::Json;
use poem_openapi::{Object, OpenApi};

use super::wire::Payout;
use crate::edge::auth::Admin;
use crate::edge::{Body, Result, State};
use crate::routes::Tag;
use crate::wire::{Account, Choice, Note};

#[derive(Object)]
struct PayoutResolution {
    /// `failed` restores the balance, at the platform's expense.
    outcome: Choice<Resolution>,
    /// For the audit log.
    #[allow(dead_code, reason = "the edge records it")]
    reason: Note,
}

#[derive(Object)]
struct NewPayoutHold {
    /// With `false` its owner gets no e-mail about the hold, or about the payouts that it stops.
    notify: Option<bool>,
}

#[derive(Object)]
struct PayoutHold {
    account_id: String,
    held: bool,
}

pub struct PayoutStopRoutes;

#[OpenApi(tag = "Tag::Payouts")]
impl PayoutStopRoutes {
    /// Put an account's payouts on hold
    ///
    /// For an admin. Payouts whose Transfer has not been sent fail, and the owner cannot lift it.
    #[oai(path = "/v1/admin/accounts/:id/hold", method = "post", operation_id = "holdPayouts")]
    async fn hold(
        &self,
        _caller: Admin,
        app: State<'_>,
        id: Path<Account>,
        body: Body<NewPayoutHold, false>,
    ) -> Result<Json<PayoutHold>> {
        match body.0.notify {
            Some(false) => actions::payouts::hold_quietly(&app, &id.0.0).await?,
            Some(true) | None => actions::payouts::hold(&app, &id.0.0, true).await?,
        }
        Ok(Json(PayoutHold { account_id: id.0.0.to_string(), held: true }))
    }

    /// Lift the hold on an account's payouts
    ///
    /// For an admin. A pause by the owner stays.
    #[oai(path = "/v1/admin/accounts/:id/unhold", method = "post", operation_id = "unholdPayouts")]
    async fn unhold(&self, _caller: Admin, app: State<'_>, id: Path<Account>) -> Result<Json<PayoutHold>> {
        actions::payouts::hold(&app, &id.0.0, false).await?;
        Ok(Json(PayoutHold { account_id: id.0.0.to_string(), held: false }))
    }

    /// Say how a payout ended that Holdfast can neither follow nor reverse
    ///
    /// For an admin. Its connected account is gone, or Stripe refuses to take its Transfer back. Any other answers 409.
    #[oai(path = "/v1/admin/payouts/:id/resolve", method = "post", operation_id = "resolvePayout")]
    async fn resolve(
        &self,
        _caller: Admin,
        app: State<'_>,
        id: Path<String>,
        body: Body<PayoutResolution>,
    ) -> Result<Json<Payout>> {
        Ok(Json(actions::payouts::resolve(&app, id.parse()?, body.0.outcome.0).await?.into()))
    }

    /// Cancel a payout, and restore the balance
    ///
    /// For an admin. Answers 409 while its Transfer's outcome is unknown, and once that is made.
    #[oai(path = "/v1/admin/payouts/:id/cancel", method = "post", operation_id = "cancelPayout")]
    async fn cancel(&self, _caller: Admin, app: State<'_>, id: Path<String>) -> Result<Json<Payout>> {
        Ok(Json(actions::payouts::cancel(&app, id.parse()?).await?.into()))
    }
}
