//! An earner's bank, and Stripe's checks of who they are.

use billing::payouts::connected;
use billing::{AccountId, Error, Ulid, clock};
use gateway::AccountDetails;
use jobs::connect::AddBank;
use poem::web::Data;
use poem_openapi::payload::Json;
use poem_openapi::{Object, OpenApi};

use super::connected::open;
use crate::edge::auth::{ForHost, Host};
use crate::edge::{ApiError, App, Ask, Body, Operation, Result, State, Whose, wait};
use crate::routes::Tag;
use crate::wire::{Country, Created, StripeId, WebUrl, created};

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
    billing::suspensions::refuse(&app.db, [account]).await?;
    let (country, route) = (country.map(|country| country.0), connected::find(&app.db, account).await?);
    match route.filter(|route| !route.standing.is_gone).and_then(|route| route.standing.0.country) {
        Some(fixed) if country.as_ref().is_some_and(|country| *country != fixed) => {
            Err(ApiError::conflict(format!("country: the connected account is in {fixed}, which cannot change")))
        }
        _ => Ok(AccountDetails { country, account_token: token.map(|token| token.0) }),
    }
}
