//! Buying: opening a payment, completing it, and looking back on it.

use billing::fraud::{blocks, fraudulent};
use billing::payments::{self, Movement, Payment, PaymentKind, PaymentStatus};
use billing::purchases::{self, Checkout, PayFor};
use billing::{Page, PaymentId};
use jobs::actions;
use jobs::outbox::{self, JobState};
use jobs::payments::SyncPayment;
use poem::web::Data;
use poem_openapi::param::{Path, Query};
use poem_openapi::payload::Json;
use poem_openapi::{ApiResponse, Object, OpenApi};

use super::wire::StripePayment;
use crate::edge::auth::{Anyone, Caller, MaybeCaller, same_secret};
use crate::edge::{Admitted, ApiError, App, Body, ClientAddress, Operation, Result, State, doubt, wait};
use crate::routes::Tag;
use crate::wire::{Account, Choice, Count, Email, Id, Name, Timestamp};

#[derive(Object)]
#[oai(rename_all = "camelCase")]
struct NewPurchase {
    pay_for: Choice<PayFor>,
    /// The product's id, or the offer's.
    pay_for_id: Name,
    buyer_name: Option<Name>,
    /// Where the receipt goes.
    buyer_email: Option<Email>,
    host_partner_slug: Option<Name>,
}

#[derive(Object)]
#[oai(rename_all = "camelCase")]
struct OpenPurchase {
    /// Holdfast's id for the payment.
    stripe_payment_id: String,
    stripe_client_secret: String,
    stripe_publishable_key: String,
}

#[derive(Object)]
#[oai(rename_all = "camelCase")]
struct PurchaseToComplete {
    stripe_payment_id: String,
    /// Stands in for a token, for a purchase that was made without one.
    stripe_client_secret: Option<String>,
}

#[derive(Object)]
#[oai(rename_all = "camelCase")]
struct CompletedPurchase {
    /// An unguessable proof of purchase.
    ppu_code: String,
    stripe_payment: StripePayment,
}

#[derive(Object)]
#[oai(rename_all = "camelCase")]
struct StillProcessing {
    error: String,
    still_processing: bool,
    status: Choice<PaymentStatus>,
}

#[derive(ApiResponse)]
enum Completion {
    /// Paid and booked.
    #[oai(status = 200)]
    Done(Json<CompletedPurchase>),
    /// Stripe does not report success yet.
    #[oai(status = 202)]
    NotYet(Json<StillProcessing>),
}

#[derive(Object)]
#[oai(rename_all = "camelCase")]
struct Proof {
    pay_for: Option<Choice<PayFor>>,
    pay_for_id: Option<String>,
    title: String,
    purchased_at: Timestamp,
    /// Not once it is refunded in full, or while a dispute has taken the money.
    valid: bool,
    status: Choice<PaymentStatus>,
}

foundation::choices! {
    enum Party {
        Buyer = "buyer",
        Seller = "seller",
    }
}

#[derive(Object)]
struct PaymentList {
    payments: Vec<StripePayment>,
    total: i64,
    has_more: bool,
}

pub struct CheckoutRoutes;

#[OpenApi(tag = "Tag::Purchases")]
impl CheckoutRoutes {
    /// Open a checkout for a product or an accepted offer
    ///
    /// Price and seller come from the server. A second checkout of an offer gets the open intent.
    /// An unknown `hostPartnerSlug` is ignored, so that a stale link costs no sale.
    #[oai(path = "/api/payments/create-intent", method = "post", operation_id = "createPurchase")]
    async fn create(
        &self,
        caller: MaybeCaller,
        app: State<'_>,
        operation: Data<&Operation>,
        address: Data<&ClientAddress>,
        body: Body<NewPurchase>,
    ) -> Result<Json<OpenPurchase>> {
        operation.answers_with_secret();
        let admitted = Admitted::ask(&app, caller.0.as_ref(), **address).await?;
        let (pay_for, new) = (body.0.pay_for.0, body.0);
        if pay_for == PayFor::Offer && caller.0.is_none() {
            return Err(ApiError::unauthorized("Authorization: an offer is paid with its buyer's token"));
        }
        if pay_for == PayFor::Offer {
            // It may have been paid since the backup.
            doubt::unless_caught_up(&app).await?;
        }
        let checkout = Checkout {
            pay_for,
            fee: *app.config.purchase_fees.get(&pay_for).ok_or_else(|| ApiError::internal("a fee is not set"))?,
            pay_for_id: new.pay_for_id.0,
            buyer: caller.0.map(|caller| caller.account),
            buyer_name: new.buyer_name.map(|name| name.0),
            buyer_email: new.buyer_email.map(|email| email.0),
            partner: None,
        };
        let partner = new.host_partner_slug.as_ref().map(|slug| slug.0.as_str());
        let open = actions::checkout::purchase(&app, operation.id(), checkout, partner).await?;
        admitted
            .watch(&app, open.payment.stripe_intent_id.as_deref().unwrap_or_default(), Some(open.payment.id))
            .await?;
        Ok(Json(OpenPurchase {
            stripe_payment_id: open.payment.id.to_string(),
            stripe_client_secret: open.client_secret.expose().into(),
            stripe_publishable_key: app.config.stripe_publishable_key.clone(),
        }))
    }

    /// Complete a purchase, and get its proof
    ///
    /// For the buyer. It is checked against Stripe, and safe to repeat. Stripe's webhook completes it too.
    #[oai(path = "/api/payments/complete", method = "post", operation_id = "completePurchase")]
    async fn complete(
        &self,
        caller: MaybeCaller,
        app: State<'_>,
        body: Body<PurchaseToComplete>,
    ) -> Result<Completion> {
        let mut payment = buyers_payment(&app, caller.0, body.0).await?;
        if let Some(intent) = payment.stripe_intent_id.clone().filter(|_| !payment.is_decided()) {
            let job = actions::enqueue(&app, &SyncPayment { payment: payment.id, intent }).await?;
            wait::until(app.config.job_wait, || outbox::find(&app.db, job), |job| job.state == JobState::Succeeded)
                .await?;
            payment = payments::find(&app.db, payment.id).await?;
        }
        if fraudulent::is_refused(&app.db, payment.id).await? {
            let details = serde_json::json!({ "decline_code": blocks::DECLINE_CODE });
            return Err(ApiError::stripe("the card was declined, and what it was charged goes back to it", details));
        }
        Ok(match payment.proof_code.clone().filter(|_| payment.paid_at.is_some()) {
            Some(ppu_code) => {
                Completion::Done(Json(CompletedPurchase { ppu_code, stripe_payment: Movement::from(payment).into() }))
            }
            None => Completion::NotYet(Json(StillProcessing {
                error: "Stripe does not report this payment as successful".into(),
                still_processing: true,
                status: payment.status.into(),
            })),
        })
    }

    /// Check a proof of purchase
    #[oai(path = "/v1/proofs/:ppuCode", method = "get", operation_id = "getProof")]
    async fn proof(&self, app: State<'_>, #[oai(name = "ppuCode")] code: Path<Name>) -> Result<Json<Proof>> {
        let purchases::Proof { payment, paid_at, stands } = purchases::proof(&app.db, &code.0.0).await?;
        Ok(Json(Proof {
            pay_for: payment.pay_for.map(Into::into),
            pay_for_id: payment.pay_for_id,
            title: payment.title,
            purchased_at: Timestamp(paid_at),
            valid: stands,
            status: payment.status.into(),
        }))
    }

    /// List an account's payments and refunds, newest first, in minor units
    #[oai(path = "/api/payments/history", method = "get", operation_id = "listPayments")]
    async fn list(
        &self,
        caller: Anyone,
        app: State<'_>,
        #[oai(name = "accountId")] account: Query<Option<Account>>,
        /// Both by default.
        role: Query<Option<Choice<Party>>>,
        limit: Query<Option<Count>>,
        offset: Query<Option<Count>>,
        /// It beats `offset`.
        starting_after: Query<Option<Id>>,
    ) -> Result<Json<PaymentList>> {
        let account = caller.about(account.0)?;
        let as_party = |party| role.0.as_ref().is_none_or(|role| role.0 == party).then_some(&account);
        let page =
            Page { limit: app.config.limits.rows("limit", limit.0)?, offset: offset.0.map_or(0, |offset| offset.0) };
        let page = billing::Slice::new(page, starting_after.0.map(|id| id.0));
        let found = payments::movements(&app.db, as_party(Party::Buyer), as_party(Party::Seller), page).await?;
        Ok(Json(PaymentList {
            payments: found.rows.into_iter().map(Into::into).collect(),
            total: found.total,
            has_more: found.has_more,
        }))
    }
}

async fn buyers_payment(app: &App, caller: Option<Caller>, named: PurchaseToComplete) -> Result<Payment> {
    if caller.is_none() && named.stripe_client_secret.is_none() {
        return Err(ApiError::unauthorized(
            "send the buyer's token, or the stripeClientSecret of a purchase made without one",
        ));
    }
    let payment = payments::find(&app.db, named.stripe_payment_id.parse()?).await?;
    let is_buyer = match (&payment.payer_id, &payment.stripe_intent_id, named.stripe_client_secret) {
        _ if payment.kind != PaymentKind::Purchase => false,
        (Some(payer), ..) => caller.is_some_and(|caller| caller.account == *payer),
        (None, Some(intent), Some(given)) => {
            app.stripe.intent(intent).await?.client_secret.is_some_and(|secret| same_secret(&secret, given.trim()))
        }
        _ => false,
    };
    if is_buyer { Ok(payment) } else { Err(PaymentId::NOT_FOUND.into()) }
}
