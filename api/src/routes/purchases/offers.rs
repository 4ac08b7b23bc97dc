use billing::purchases::offers;
use billing::purchases::offers::OfferStatus;
use billing::{AccountId, OfferId};
use jobs::actions;
use poem::web::Data;
use poem_openapi::param::Path;
use poem_openapi::payload::Json;
use poem_openapi::{Object, OpenApi};

use crate::edge::auth::{Anyone, Caller, Service};
use crate::edge::{ApiError, App, Body, ListQuery, Operation, Paging, Result, State, wait};
use crate::routes::Tag;
use crate::wire::{Account, Amount, Choice, Created, CurrencyCode, Major, Name, Tax, Timestamp, created, page_type};

#[derive(Object)]
struct NewOffer {
    buyer_id: Account,
    seller_id: Account,
    title: Name,
    /// In major units.
    amount: Amount,
    currency: Option<CurrencyCode>,
    /// The escrow is released this long after delivery, unless the buyer objects. Without it, only by request.
    #[oai(validator(minimum(value = "1"), maximum(value = "365")))]
    auto_release_days: Option<i32>,
    tax: Option<Tax>,
}

#[derive(Object)]
pub struct Offer {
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
    auto_release_days: Option<i32>,
    delivered_at: Option<Timestamp>,
    objected_at: Option<Timestamp>,
    /// When the escrow is released, unless the buyer objects or a dispute is open.
    release_at: Option<Timestamp>,
    tax: Option<Tax>,
}

page_type!(OfferPage, Offer);

impl From<offers::Offer> for Offer {
    fn from(offer: offers::Offer) -> Self {
        Self {
            amount: Major(offer.price()),
            release_at: offer.release_at().map(Timestamp),
            auto_release_days: offer.auto_release_days,
            delivered_at: offer.delivered_at.map(Timestamp),
            objected_at: offer.objected_at.map(Timestamp),
            id: offer.id.to_string(),
            status: offer.status.into(),
            buyer_id: offer.buyer_id.to_string(),
            seller_id: offer.seller_id.to_string(),
            title: offer.title,
            tax: offer.tax.map(Into::into),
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
        let (buyer, seller, auto_release_days) = (new.buyer_id.0, new.seller_id.0, new.auto_release_days);
        let tax = Tax::checked(new.tax)?;
        let new = actions::offers::NewOffer { buyer, seller, title: new.title.0, price, auto_release_days, tax };
        Ok(created(actions::offers::create(&app, operation.id(), new).await?.into()))
    }

    /// List offers, newest first
    ///
    /// The service sees every offer, and anyone else their own.
    #[oai(path = "/v1/offers", method = "get", operation_id = "listOffers")]
    async fn list(
        &self,
        caller: Anyone,
        app: State<'_>,
        Paging(page): Paging,
        query: ListQuery<OfferStatus>,
    ) -> Result<Json<OfferPage>> {
        let scope = query.whose.scope(&caller, query.currency, &query.dates)?;
        Ok(OfferPage::new(page, offers::list(&app.db, &scope, query.status, page).await?))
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

    /// Decline an offer before it is paid
    ///
    /// For the service or the seller. An open checkout is cancelled at Stripe. If the payment comes first, this answers 409.
    #[oai(path = "/v1/offers/:id/decline", method = "post", operation_id = "declineOffer")]
    async fn decline(&self, caller: Anyone, app: State<'_>, id: Path<String>) -> Result<Json<Offer>> {
        let offer = find(&app, &caller, &id).await?;
        only(&caller, &offer.seller_id, "seller")?;
        close(&app, offer.id, OfferStatus::Declined).await
    }

    /// Cancel an offer before it is paid
    ///
    /// For the service or the buyer. It races the payment as `declineOffer` does.
    #[oai(path = "/v1/offers/:id/cancel", method = "post", operation_id = "cancelOffer")]
    async fn cancel(&self, caller: Anyone, app: State<'_>, id: Path<String>) -> Result<Json<Offer>> {
        let offer = find(&app, &caller, &id).await?;
        only(&caller, &offer.buyer_id, "buyer")?;
        close(&app, offer.id, OfferStatus::Canceled).await
    }

    /// Say that a paid offer is delivered
    ///
    /// For the service or the seller. The buyer is told, and `auto_release_days` count from the first time.
    #[oai(path = "/v1/offers/:id/deliver", method = "post", operation_id = "deliverOffer")]
    async fn deliver(&self, caller: Anyone, app: State<'_>, id: Path<String>) -> Result<Json<Offer>> {
        let offer = find(&app, &caller, &id).await?;
        only(&caller, &offer.seller_id, "seller")?;
        Ok(Json(actions::offers::deliver(&app, offer.id).await?.into()))
    }

    /// Object to a delivery
    ///
    /// For the service or the buyer. The escrow then waits for a release or a refund.
    #[oai(path = "/v1/offers/:id/object", method = "post", operation_id = "objectToOffer")]
    async fn object(&self, caller: Anyone, app: State<'_>, id: Path<String>) -> Result<Json<Offer>> {
        let offer = find(&app, &caller, &id).await?;
        only(&caller, &offer.buyer_id, "buyer")?;
        Ok(Json(actions::offers::object(&app, offer.id).await?.into()))
    }

    /// Accept delivery, and release the escrow to the seller
    ///
    /// For the service or the buyer. Answers 409 while the payment is disputed or refunded in full.
    #[oai(path = "/v1/offers/:id/release", method = "post", operation_id = "releaseOffer")]
    async fn release(&self, caller: Anyone, app: State<'_>, id: Path<String>) -> Result<Json<Offer>> {
        let offer = find(&app, &caller, &id).await?;
        only(&caller, &offer.buyer_id, "buyer")?;
        billing::suspensions::refuse(&app.db, (!caller.is_service()).then_some(&offer.buyer_id)).await?;
        Ok(Json(actions::offers::release(&app, offer.id).await?.into()))
    }
}

async fn close(app: &App, id: OfferId, to: OfferStatus) -> Result<Json<Offer>> {
    let job = actions::offers::close(app, id, to).await?;
    let offer = wait::until(app.config.job_wait, || offers::find(&app.db, id), |offer| offer.closing.is_none()).await?;
    match (offer.status, job.filter(|_| offer.closing.is_some())) {
        (_, Some(job)) => Err(ApiError::still_running(job)),
        (status, None) if status == to => Ok(Json(offer.into())),
        (OfferStatus::Accepted, None) => {
            Err(ApiError::conflict("the offer's payment is under way, and cannot be stopped"))
        }
        (_, None) => Err(offer.conflict().into()),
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
