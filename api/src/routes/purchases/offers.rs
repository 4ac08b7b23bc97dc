use billing::purchases::offers;
use billing::purchases::offers::OfferStatus;
use billing::{AccountId, OfferId};
use jobs::actions;
use poem::web::Data;
use poem_openapi::param::Path;
use poem_openapi::payload::Json;
use poem_openapi::{Object, OpenApi};

use crate::edge::auth::{Anyone, Caller, Service};
use crate::edge::{ApiError, App, Body, Operation, Result, State};
use crate::routes::Tag;
use crate::wire::{Account, Amount, Choice, Created, CurrencyCode, Major, Name, Timestamp, created};

#[derive(Object)]
struct NewOffer {
    buyer_id: Account,
    seller_id: Account,
    title: Name,
    /// In major units.
    amount: Amount,
    currency: Option<CurrencyCode>,
}

#[derive(Object)]
struct Offer {
    id: String,
    status: Choice<OfferStatus>,
    buyer_id: String,
    seller_id: String,
    title: String,
    amount: Major,
    currency: String,
    /// Once a checkout is open.
    payment_id: Option<String>,
    created_at: Timestamp,
}

impl From<offers::Offer> for Offer {
    fn from(offer: offers::Offer) -> Self {
        Self {
            amount: Major(offer.price()),
            id: offer.id.to_string(),
            status: offer.status.into(),
            buyer_id: offer.buyer_id.to_string(),
            seller_id: offer.seller_id.to_string(),
            title: offer.title,
            currency: offer.currency.to_string(),
            payment_id: offer.payment_id.map(|id| id.to_string()),
            created_at: Timestamp(offer.created_at),
        }
    }
}

pub struct OfferRoutes;

#[OpenApi(tag = "Tag::Purchases")]
impl OfferRoutes {
    /// Make an offer for work
    ///
    /// For the service.
    #[oai(path = "/v1/offers", method = "post", operation_id = "createOffer")]
    async fn create(
        &self,
        _caller: Service,
        app: State<'_>,
        operation: Data<&Operation>,
        body: Body<NewOffer>,
    ) -> Result<Created<Offer>> {
        let new = body.0;
        let price = new.amount.money("amount", CurrencyCode::or_usd(new.currency))?;
        let offer =
            actions::offers::create(&app, operation.id(), [&new.buyer_id.0, &new.seller_id.0], &new.title.0, price)
                .await?;
        Ok(created(offer.into()))
    }

    /// Get an offer
    ///
    /// For the service or either party.
    #[oai(path = "/v1/offers/:id", method = "get", operation_id = "getOffer")]
    async fn get(&self, caller: Anyone, app: State<'_>, id: Path<String>) -> Result<Json<Offer>> {
        Ok(Json(find(&app, &caller, &id).await?.into()))
    }

    /// Accept an offer, so that its buyer can pay it into escrow
    ///
    /// For the service or the seller.
    #[oai(path = "/v1/offers/:id/accept", method = "post", operation_id = "acceptOffer")]
    async fn accept(&self, caller: Anyone, app: State<'_>, id: Path<String>) -> Result<Json<Offer>> {
        let offer = find(&app, &caller, &id).await?;
        only(&caller, &offer.seller_id, "seller")?;
        Ok(Json(actions::offers::accept(&app, offer.id).await?.into()))
    }

    /// Accept delivery, and release the escrow to the seller
    ///
    /// For the service or the buyer. Answers 409 while the payment is disputed or refunded in full.
    #[oai(path = "/v1/offers/:id/release", method = "post", operation_id = "releaseOffer")]
    async fn release(&self, caller: Anyone, app: State<'_>, id: Path<String>) -> Result<Json<Offer>> {
        let offer = find(&app, &caller, &id).await?;
        only(&caller, &offer.buyer_id, "buyer")?;
        Ok(Json(actions::offers::release(&app, offer.id).await?.into()))
    }
}

async fn find(app: &App, caller: &Caller, id: &str) -> Result<offers::Offer> {
    let offer = offers::find(&app.db, id.parse()?).await?;
    let may_see = caller.is_service() || [&offer.buyer_id, &offer.seller_id].contains(&&caller.account);
    if may_see { Ok(offer) } else { Err(OfferId::NOT_FOUND.into()) }
}

fn only(caller: &Caller, party: &AccountId, name: &str) -> Result<()> {
    let allowed = caller.is_service() || caller.account == *party;
    allowed
        .then_some(())
        .ok_or_else(|| ApiError::forbidden(format!("only the offer's {name} or the service may do this")))
}
