//! Saving a card.

use billing::cards;
use billing::{AccountId, CardSetupId, accounts, suspensions};
use gateway::Secret;
use poem::web::Data;
use poem_openapi::{Object, OpenApi};

use crate::edge::auth::{Caller, MaybeCaller};
use crate::edge::{Admitted, App, Body, ClientAddress, Operation, Result, State};
use crate::routes::Tag;
use crate::wire::{Created, Email, created};

#[derive(Object)]
struct NewSetupIntent {
    email: Email,
}

#[derive(Object)]
struct SetupIntent {
    /// For Stripe.js's `confirmCardSetup`.
    client_secret: String,
}

#[derive(Object)]
struct GuestSetupIntent {
    client_secret: String,
    publishable_key: String,
}

pub struct CardSetupRoutes;

#[OpenApi(tag = "Tag::Cards")]
impl CardSetupRoutes {
    /// Start saving a card
    ///
    /// With a token the card is saved to the caller's Stripe customer. Without one, always to a new customer.
    #[oai(path = "/v1/payments/setup-intent", method = "post", operation_id = "createSetupIntent")]
    async fn create(
        &self,
        caller: MaybeCaller,
        app: State<'_>,
        operation: Data<&Operation>,
        address: Data<&ClientAddress>,
        body: Body<NewSetupIntent>,
    ) -> Result<Created<SetupIntent>> {
        let secret = set_up(&app, &operation, caller.0, **address, body.0.email).await?;
        Ok(created(SetupIntent { client_secret: secret.expose().into() }))
    }

    /// Start saving a guest's card
    ///
    /// The same, with the publishable key for a page that has none.
    #[oai(path = "/v1/payments/guest/setup-intent", method = "post", operation_id = "createGuestSetupIntent")]
    async fn create_for_guest(
        &self,
        caller: MaybeCaller,
        app: State<'_>,
        operation: Data<&Operation>,
        address: Data<&ClientAddress>,
        body: Body<NewSetupIntent>,
    ) -> Result<Created<GuestSetupIntent>> {
        let secret = set_up(&app, &operation, caller.0, **address, body.0.email).await?;
        let publishable_key = app.config.stripe_publishable_key.clone();
        Ok(created(GuestSetupIntent { client_secret: secret.expose().into(), publishable_key }))
    }
}

async fn set_up(
    app: &App,
    operation: &Operation,
    caller: Option<Caller>,
    address: ClientAddress,
    email: Email,
) -> Result<Secret> {
    operation.answers_with_secret();
    let admitted = Admitted::ask(app, caller.as_ref(), address).await?;
    let (id, account): (CardSetupId, _) = (operation.id(), caller.map(|caller| caller.account));
    suspensions::refuse(&app.db, &account).await?;
    let intent = match cards::setup_intent(&app.db, id).await? {
        Some(made) => app.stripe.setup_intent(&made).await?,
        None => {
            let customer = customer(app, account.as_ref(), &email.0, id).await?;
            let intent = app.stripe.create_setup_intent(&customer, &format!("setup:{id}:{customer}")).await?;
            cards::record_setup(&app.db, id, &intent.id).await?;
            intent
        }
    };
    admitted.watch(app, &intent.id, None).await?;
    Ok(intent.client_secret)
}

/// Never found by e-mail address, which anyone can type.
async fn customer(app: &App, account: Option<&AccountId>, email: &str, setup: CardSetupId) -> Result<String> {
    if let Some(account) = account {
        accounts::introduce(&app.db, account, None, Some(email)).await?;
        if let Some(customer) = cards::customer_of(&app.db, account).await? {
            if app.stripe.has_customer(&customer).await? {
                return Ok(customer);
            }
            cards::retire_customer(&app.db, &customer).await?;
        }
    }
    let owner = account.map(|account| ("account_id".into(), account.to_string()));
    let metadata = owner.into_iter().chain([("card_setup_id".into(), setup.to_string())]).collect();
    let customer = app.stripe.create_customer(email, metadata, &format!("customer:{setup}")).await?;
    Ok(cards::adopt_customer(&app.db, customer, account, email).await?)
}
