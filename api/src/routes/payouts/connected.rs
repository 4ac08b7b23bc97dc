//! Which connected account an earner has, and whether payouts to it are paused.

use billing::payouts::connected::{self, Connected};
use billing::{AccountId, Error, deployment};
use gateway::AccountDetails;
use jobs::actions;
use jobs::connect::{OpenConnectedAccount, RouteChange};
use poem_openapi::param::Query;
use poem_openapi::payload::Json;
use poem_openapi::{Object, OpenApi};

use crate::edge::auth::{Anyone, Role};
use crate::edge::{ApiError, App, Body, Result, State, doubt, wait};
use crate::routes::Tag;
use crate::wire::{Account, StripeId};

#[derive(Object)]
#[oai(rename_all = "camelCase")]
struct PayoutRouteChange {
    account_id: Option<Account>,
    /// The account's own connected account. An admin may name any that has no owner.
    stripe_connect_account_id: Option<StripeId>,
    /// `false` pauses payouts. `true` resumes them, if Stripe agrees. An admin's `false` is a hold,
    /// which only an admin lifts.
    kyc_verified: Option<bool>,
}

#[derive(Object)]
#[oai(rename_all = "camelCase")]
struct PayoutRoute {
    account_id: String,
    stripe_connect_account_id: String,
    kyc_verified: bool,
    /// By the owner.
    paused: bool,
    /// By an admin.
    held: bool,
}

#[derive(Object)]
#[oai(rename_all = "camelCase")]
struct PayoutRouteAnswer {
    payout_route: Option<PayoutRoute>,
}

impl PayoutRouteAnswer {
    fn of(account: &AccountId, route: Option<Connected>) -> Json<Self> {
        let payout_route = route.map(|route| PayoutRoute {
            account_id: account.to_string(),
            kyc_verified: route.is_enabled(),
            paused: route.paused,
            held: route.held,
            stripe_connect_account_id: route.stripe_account_id,
        });
        Json(Self { payout_route })
    }
}

pub struct ConnectedAccountRoutes;

#[OpenApi(tag = "Tag::Payouts")]
impl ConnectedAccountRoutes {
    /// Get an account's connected account
    #[oai(path = "/api/payments/payout-route", method = "get", operation_id = "getPayoutRoute")]
    async fn get_route(
        &self,
        caller: Anyone,
        app: State<'_>,
        #[oai(name = "accountId")] account: Query<Option<Account>>,
    ) -> Result<Json<PayoutRouteAnswer>> {
        let account = caller.about(account.0)?;
        Ok(PayoutRouteAnswer::of(&account, connected::find(&app.db, &account).await?))
    }

    /// Link, pause or resume an account's connected account
    ///
    /// Makes one if there is none and none is named. The owner is told of any change.
    #[oai(path = "/api/payments/payout-route", method = "post", operation_id = "changePayoutRoute")]
    async fn set_route(
        &self,
        caller: Anyone,
        app: State<'_>,
        body: Body<PayoutRouteChange>,
    ) -> Result<Json<PayoutRouteAnswer>> {
        let account = caller.about(body.0.account_id)?;
        if body.0.kyc_verified == Some(false) && !deployment::is_caught_up(&app.db).await? {
            // Its connected account may be one that the database has yet to recover.
            match caller.role {
                Role::Admin => actions::payouts::hold(&app, &account, true).await?,
                _ => actions::payouts::pause(&app, &account).await?,
            }
            let route = connected::find(&app.db, &account).await?;
            let current = route.as_ref().map(|route| &route.stripe_account_id);
            if body.0.stripe_connect_account_id.as_ref().is_none_or(|named| Some(&named.0) == current) {
                return Ok(PayoutRouteAnswer::of(&account, route));
            }
        }
        doubt::unless_caught_up(&app).await?;
        let stripe_account = match body.0.stripe_connect_account_id {
            None => open(&app, &account, AccountDetails::default()).await?,
            Some(named)
                if caller.role == Role::Admin
                    || connected::owner(&app.db, &named.0).await?.as_ref() == Some(&account) =>
            {
                named.0
            }
            Some(_) => return Err(ApiError::forbidden("stripeConnectAccountId: was not made for this account")),
        };
        let read_at = connected::reading_time(&app.db).await?;
        let to = match app.stripe.account(&stripe_account).await {
            Err(gateway::StripeError::Refused(_)) => {
                return Err(ApiError::invalid("stripeConnectAccountId", "Stripe knows no such account"));
            }
            to => to?,
        };
        let (paused, held) = match (caller.role, body.0.kyc_verified) {
            (Role::Admin, Some(true)) => (Some(false), Some(false)),
            (Role::Admin, Some(false)) => (None, Some(true)),
            (_, verified) => (verified.map(|verified| !verified), None),
        };
        let route = actions::payouts::change_route(&app, &account, RouteChange { to, read_at, paused, held }).await?;
        Ok(PayoutRouteAnswer::of(&account, Some(route)))
    }
}

/// The id of the account's connected account, which is made if there is none or Stripe no longer has it.
pub(super) async fn open(app: &App, account: &AccountId, details: AccountDetails) -> Result<String> {
    if let Some(route) = connected::find(&app.db, account).await?
        && app.stripe.try_account(&route.stripe_account_id).await?.is_some()
    {
        return Ok(route.stripe_account_id);
    }
    wait::run(app, &OpenConnectedAccount { account: account.clone(), details }).await?;
    Ok(connected::find(&app.db, account).await?.ok_or(Error::NotFound("connected account"))?.stripe_account_id)
}
