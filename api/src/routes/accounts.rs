use billing::accounts::{self, Profile};
use billing::{AccountId, Bps, Currency, Money, suspensions};
use poem_openapi::param::Path;
use poem_openapi::payload::Json;
use poem_openapi::{Object, OpenApi};

use crate::edge::auth::Service;
use crate::edge::{ApiError, App, Body, Result, State, wait};
use crate::routes::Tag;
use crate::wire::{self, Address, Amount, Choice, Email, Major, Name};

foundation::choices! {
    enum PayoutSchedule {
        Auto = "auto",
        Manual = "manual",
    }
}

#[derive(Object)]
struct AccountChange {
    name: Option<Name>,
    email: Option<Email>,
    /// Printed on invoices.
    address: Option<Address>,
    tax_id: Option<Name>,
    /// The threshold for scheduled and admin payouts, in major units of whichever currency is paid.
    minimum_payout: Option<Amount>,
    /// The platform's fee on this account's calls, purchases and offers from now on, in place of the settings.
    #[oai(validator(minimum(value = "0"), maximum(value = "10000")))]
    fee_bps: Option<i32>,
    /// A `manual` account is left out of every run, and is paid when it or an admin asks.
    payout_schedule: Option<Choice<PayoutSchedule>>,
    /// Fields to empty, or to put back to their default.
    #[oai(validator(max_items = 20))]
    clear: Option<Vec<Choice<accounts::AccountDetail>>>,
}

#[derive(Object)]
struct Account {
    id: String,
    name: Option<String>,
    email: Option<String>,
    address: Option<String>,
    tax_id: Option<String>,
    minimum_payout: Major,
    payout_schedule: Choice<PayoutSchedule>,
    fee_bps: Option<i32>,
    suspended: bool,
}

impl Account {
    async fn of(app: &App, id: &AccountId, profile: Profile) -> Result<Json<Self>> {
        let Profile { name, email, address, tax_id, minimum_payout, fee_bps, is_paid_by_request } = profile;
        let payout_schedule =
            if is_paid_by_request == Some(true) { PayoutSchedule::Manual } else { PayoutSchedule::Auto }.into();
        let minimum_payout =
            Major(Money::new(minimum_payout.unwrap_or(app.payout_rules.default_minimum), Currency::USD));
        Ok(Json(Self {
            suspended: suspensions::since(&app.db, [id]).await?.is_some(),
            id: id.to_string(),
            name,
            email,
            address,
            tax_id,
            minimum_payout,
            payout_schedule,
            fee_bps: fee_bps.map(Bps::get),
        }))
    }
}

pub struct AccountRoutes;

#[OpenApi(tag = "Tag::Payouts")]
impl AccountRoutes {
    /// Set an account's details
    ///
    /// For the service. A field that is left out or null stays as it is, unless `clear` names it.
    #[oai(path = "/v1/accounts/:id", method = "put", operation_id = "updateAccount")]
    async fn update(
        &self,
        _caller: Service,
        app: State<'_>,
        id: Path<wire::Account>,
        body: Body<AccountChange>,
    ) -> Result<Json<Account>> {
        let (id, change) = (id.0.0, body.0);
        let clear: Vec<_> = change.clear.into_iter().flatten().map(|detail| detail.0).collect();
        // Kept in hundredths, as US dollars are.
        let minimum = change.minimum_payout.map(|amount| amount.money("minimum_payout", Currency::USD)).transpose()?;
        let minimum = minimum.map(|amount| amount.within(0, Money::MAX_MINOR)).transpose();
        let change = Profile {
            is_paid_by_request: change.payout_schedule.map(|schedule| schedule.0 == PayoutSchedule::Manual),
            name: change.name.map(|name| name.0),
            email: change.email.map(|email| email.0),
            address: change.address.map(|address| address.text()).transpose()?,
            tax_id: change.tax_id.map(|tax_id| tax_id.0),
            minimum_payout: minimum
                .map_err(|problem| ApiError::invalid("minimum_payout", problem))?
                .map(|amount| amount.minor),
            fee_bps: change.fee_bps.map(|fee| wire::bps("fee_bps", fee)).transpose()?,
        };
        Account::of(&app, &id, accounts::update_and_clear(&app.db, &id, change, &clear).await?).await
    }

    /// Erase a person
    ///
    /// For the service. Their names, e-mail, address and cards go, and tokens never fill them in again. The ledger and
    /// issued invoices stay, as do an earner's name and `tax_id`. It is a 409 while there is a live call, an open offer
    /// or dispute, money under review, a payout under way or a balance.
    #[oai(path = "/v1/accounts/:id/erase", method = "post", operation_id = "eraseAccount")]
    async fn erase(&self, _caller: Service, app: State<'_>, id: Path<wire::Account>) -> Result<Json<Account>> {
        wait::answer(&app, jobs::actions::accounts::erase(&app, &id.0.0).await?).await?;
        Account::of(&app, &id.0.0, accounts::profile(&app.db, &id.0.0).await?).await
    }

    /// Get an account's details
    ///
    /// For the service.
    #[oai(path = "/v1/accounts/:id", method = "get", operation_id = "getAccount")]
    async fn get(&self, _caller: Service, app: State<'_>, id: Path<wire::Account>) -> Result<Json<Account>> {
        let profile = accounts::find(&app.db, &id.0.0).await?.ok_or(billing::Error::NotFound("account"))?;
        Account::of(&app, &id.0.0, profile).await
    }
}
