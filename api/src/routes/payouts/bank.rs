//! Where an earner is paid.

use billing::payouts::connected::{self, Connected};
use billing::{AccountId, Error, Ulid, clock, deployment};
use gateway::AccountDetails;
use jobs::actions;
use jobs::connect::{AddBank, OpenConnectedAccount, RouteChange};
use poem::web::Data;
use poem_openapi::param::Query;
use poem_openapi::payload::Json;
use poem_openapi::{Object, OpenApi};

use crate::edge::auth::{Anyone, ForHost, Host, Role};
use crate::edge::{ApiError, App, Ask, Body, Operation, Result, State, Whose, doubt, wait};
use crate::routes::Tag;
use crate::wire::{Account, Country, Created, StripeId, WebUrl, created};

#[derive(Object)]
struct NewBankAccount {
    /// From Stripe.js's `createToken("bank_account", …)`. It works once.
    bank_token: StripeId,
    /// Of a connected account that is made now; by default the platform's. It can never change.
    country: Option<Country>,
    /// From Stripe.js's `createToken("account", …)`, for an account that is made now. French platforms need it.
    account_token: Option<StripeId>,
}

#[derive(Object)]
struct BankAccount {
    bank_name: Option<String>,
    bank_last_four: String,
    /// A bank alone is not enough: Stripe must also have verified its owner.
    payout_enabled: bool,
    /// What Stripe still wants, by its own names. Onboarding collects it.
    requirements: Vec<String>,
    /// Stripe's reason, or `account_deleted`.
    disabled_reason: Option<String>,
}

#[derive(Object)]
struct NewOnboarding {
    /// Where Stripe sends someone whose link has expired.
    refresh_url: WebUrl,
    return_url: WebUrl,
    /// Of a connected account that is made now; by default the platform's. It can never change.
    country: Option<Country>,
    /// From Stripe.js's `createToken("account", …)`, for an account that is made now. French platforms need it.
    account_token: Option<StripeId>,
}

#[derive(Object)]
struct Onboarding {
    /// It works once, and for a few minutes.
    onboarding_url: String,
}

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

pub struct BankRoutes;

#[OpenApi(tag = "Tag::Payouts")]
impl BankRoutes {
    /// Set the bank that a host is paid at
    ///
    /// Makes the host's connected account if there is none. The newest request wins, and the owner is told.
    #[oai(path = "/v1/payments/bank-account", method = "post", operation_id = "addBankAccount")]
    async fn add_bank(
        &self,
        caller: Host,
        app: State<'_>,
        operation: Data<&Operation>,
        body: Body<NewBankAccount>,
    ) -> Result<Created<BankAccount>> {
        let (app, account, bank_token) = (&**app, caller.account.clone(), body.0.bank_token.0);
        let details = details(app, &account, body.0.country, body.0.account_token).await?;
        let ask = Ask::new(&caller, ("bank", &bank_token));
        let add = |request: Ulid| async move {
            let (request, requested_at) = (request.to_string(), clock::now(&app.db).await?);
            let stripe_account = connected::find(&app.db, &account).await?.map(|route| route.stripe_account_id);
            wait::run(app, &AddBank { account, bank_token, request, requested_at, stripe_account, details }).await
        };
        ask.run(app, &operation, add).await?;
        Ok(created(bank(app, &caller.account).await?))
    }

    /// Get the bank that a host is paid at
    #[oai(path = "/v1/payments/bank-account", method = "get", operation_id = "getBankAccount")]
    async fn get_bank(&self, ForHost(caller): ForHost, app: State<'_>, whose: Whose) -> Result<Json<BankAccount>> {
        Ok(Json(bank(&app, &whose.account(&caller)?).await?))
    }

    /// Get a link to Stripe's identity checks and terms
    ///
    /// Makes the host's connected account if there is none. Reaching `return_url` does not mean that they passed.
    #[oai(path = "/v1/payments/connect/onboard", method = "post", operation_id = "startOnboarding")]
    async fn onboard(
        &self,
        caller: Host,
        app: State<'_>,
        operation: Data<&Operation>,
        body: Body<NewOnboarding>,
    ) -> Result<Created<Onboarding>> {
        operation.answers_with_secret();
        let NewOnboarding { refresh_url, return_url, country, account_token } = body.0;
        let account =
            open(&app, &caller.account, details(&app, &caller.account, country, account_token).await?).await?;
        let link = app.stripe.onboarding_link(&account, refresh_url.0.as_str(), return_url.0.as_str()).await?;
        Ok(created(Onboarding { onboarding_url: link.expose().into() }))
    }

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

async fn bank(app: &App, account: &AccountId) -> Result<BankAccount> {
    let bank = connected::find(&app.db, account).await?.and_then(|route| {
        Some(BankAccount {
            payout_enabled: route.is_enabled(),
            bank_last_four: route.bank_last_four?,
            bank_name: route.bank_name,
            requirements: route.standing.0.requirements,
            disabled_reason: route.standing.0.disabled_reason,
        })
    });
    Ok(bank.ok_or(Error::NotFound("bank account"))?)
}

async fn details(
    app: &App,
    account: &AccountId,
    country: Option<Country>,
    token: Option<StripeId>,
) -> Result<AccountDetails> {
    let (country, route) = (country.map(|country| country.0), connected::find(&app.db, account).await?);
    match route.filter(|route| !route.standing.is_gone).and_then(|route| route.standing.0.country) {
        Some(fixed) if country.as_ref().is_some_and(|country| *country != fixed) => {
            Err(ApiError::conflict(format!("country: the connected account is in {fixed}, which cannot change")))
        }
        _ => Ok(AccountDetails { country, account_token: token.map(|token| token.0) }),
    }
}

/// The id of the account's connected account, which is made if there is none or Stripe no longer has it.
async fn open(app: &App, account: &AccountId, details: AccountDetails) -> Result<String> {
    if let Some(route) = connected::find(&app.db, account).await?
        && app.stripe.try_account(&route.stripe_account_id).await?.is_some()
    {
        return Ok(route.stripe_account_id);
    }
    wait::run(app, &OpenConnectedAccount { account: account.clone(), details }).await?;
    Ok(connected::find(&app.db, account).await?.ok_or(Error::NotFound("connected account"))?.stripe_account_id)
}
