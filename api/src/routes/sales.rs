//! Customers and payment intents, for the platform's own sales.

use std::collections::BTreeMap;

use billing::payments::{self, Payment, PaymentKind, PaymentStatus};
use billing::sales::{self, Sale};
use billing::{CustomerId, PaymentId};
use chrono::TimeDelta;
use jobs::actions;
use poem::web::Data;
use poem_openapi::param::Path;
use poem_openapi::payload::Json;
use poem_openapi::{Enum, Object, OpenApi};
use serde_json::Value;

use crate::edge::auth::Service;
use crate::edge::{ApiError, Body, Operation, Result, State};
use crate::routes::Tag;
use crate::wire::{Amount, Created, CurrencyCode, Email, Name, Timestamp, created};

const CUSTOM_PAIRS: usize = 3;
const CUSTOM_LENGTH: usize = 500;

#[derive(Object)]
#[oai(rename_all = "camelCase")]
struct NewCustomer {
    external_customer_id: Name,
    email: Email,
    name: Option<Name>,
}

#[derive(Object)]
#[oai(rename_all = "camelCase")]
struct Customer {
    customer_id: String,
    #[oai(flatten)]
    details: NewCustomer,
}

#[derive(Object)]
#[oai(rename_all = "camelCase")]
struct CustomerReference {
    external_customer_id: Name,
}

#[derive(Object)]
#[oai(rename_all = "camelCase")]
struct PaymentIntentTerms {
    /// In major units.
    amount: Amount,
    currency: CurrencyCode,
    /// Not unique: sending it twice makes two intents.
    external_payment_intent_id: Name,
    /// At most three pairs, of up to 500 characters each.
    custom_data: Option<BTreeMap<String, String>>,
    send_receipt_email: Option<bool>,
}

#[derive(Object)]
#[oai(rename_all = "camelCase")]
struct NewPaymentIntent {
    customer: CustomerReference,
    payment_intent: PaymentIntentTerms,
}

#[derive(Enum)]
#[oai(rename_all = "snake_case")]
enum PaymentIntentStatus {
    Created,
    Success,
    Failed,
    Expired,
}

#[derive(Object)]
#[oai(rename_all = "camelCase")]
struct PaymentIntent {
    payment_intent_id: String,
    /// In major units, such as `"100.00"`.
    amount: String,
    currency: String,
    external_customer_id: String,
    external_payment_intent_id: String,
    client_secret_key_valid_till: Timestamp,
    /// When it is cancelled if it is still unpaid.
    expiration_time: Timestamp,
    custom_data: Option<Value>,
    status: PaymentIntentStatus,
}

#[derive(Object)]
#[oai(rename_all = "camelCase")]
struct OpenPaymentIntent {
    #[oai(flatten)]
    intent: PaymentIntent,
    /// For Stripe.js.
    client_secret_key: String,
}

impl From<Payment> for PaymentIntent {
    fn from(payment: Payment) -> Self {
        Self {
            payment_intent_id: payment.id.to_string(),
            amount: payment.money().major().to_string(),
            currency: payment.currency.upper(),
            external_customer_id: payment.external_customer_id.unwrap_or_default(),
            external_payment_intent_id: payment.external_id.unwrap_or_default(),
            client_secret_key_valid_till: Timestamp(payment.created_at + TimeDelta::hours(24)),
            expiration_time: Timestamp(payment.expires_at.unwrap_or(payment.created_at)),
            custom_data: payment.custom_data,
            status: match payment.status {
                PaymentStatus::Created | PaymentStatus::Processing => PaymentIntentStatus::Created,
                PaymentStatus::Failed => PaymentIntentStatus::Failed,
                PaymentStatus::Canceled => PaymentIntentStatus::Expired,
                PaymentStatus::Succeeded | PaymentStatus::Refunded | PaymentStatus::PartiallyRefunded => {
                    PaymentIntentStatus::Success
                }
            },
        }
    }
}

pub struct SaleRoutes;

#[OpenApi(tag = "Tag::Sales")]
impl SaleRoutes {
    /// Add a customer
    ///
    /// For the service. A repeated id answers 409.
    #[oai(path = "/v1/customers", method = "post", operation_id = "createCustomer")]
    async fn add_customer(
        &self,
        _caller: Service,
        app: State<'_>,
        operation: Data<&Operation>,
        body: Body<NewCustomer>,
    ) -> Result<Created<Customer>> {
        let (id, details): (CustomerId, _) = (operation.id(), body.0);
        let name = details.name.as_ref().map(|name| name.0.as_str());
        sales::add_customer(&app.db, id, &details.external_customer_id.0, &details.email.0, name).await?;
        Ok(created(Customer { customer_id: id.to_string(), details }))
    }

    /// Open a payment for one of the platform's own sales
    ///
    /// For the service. It is cancelled if it is not paid within 2 hours.
    #[oai(path = "/v1/payment-intents", method = "post", operation_id = "createPaymentIntent")]
    async fn create(
        &self,
        _caller: Service,
        app: State<'_>,
        operation: Data<&Operation>,
        body: Body<NewPaymentIntent>,
    ) -> Result<Created<OpenPaymentIntent>> {
        operation.answers_with_secret();
        let terms = body.0.payment_intent;
        let is_long = |(key, value): (&String, &String)| key.chars().count().max(value.chars().count()) > CUSTOM_LENGTH;
        if terms.custom_data.as_ref().is_some_and(|data| data.len() > CUSTOM_PAIRS || data.iter().any(is_long)) {
            let problem = format!("holds at most {CUSTOM_PAIRS} pairs, of up to {CUSTOM_LENGTH} characters each");
            return Err(ApiError::invalid("paymentIntent.customData", problem));
        }
        let sale = Sale {
            external_customer_id: body.0.customer.external_customer_id.0,
            external_id: terms.external_payment_intent_id.0,
            amount: terms.amount.money("paymentIntent.amount", terms.currency.0)?,
            custom_data: terms.custom_data,
            send_receipt: terms.send_receipt_email.unwrap_or(false),
        };
        let open = actions::checkout::sale(&app, operation.id(), sale).await?;
        let client_secret_key = open.client_secret.expose().into();
        Ok(created(OpenPaymentIntent { intent: open.payment.into(), client_secret_key }))
    }

    /// Get a payment intent
    ///
    /// For the service.
    #[oai(path = "/v1/payment-intents/:id", method = "get", operation_id = "getPaymentIntent")]
    async fn get(&self, _caller: Service, app: State<'_>, id: Path<String>) -> Result<Json<PaymentIntent>> {
        let payment =
            payments::try_find(&app.db, id.parse()?).await?.filter(|payment| payment.kind == PaymentKind::Sale);
        let payment = payment.ok_or(PaymentId::NOT_FOUND)?;
        let is_refused = billing::fraud::fraudulent::is_refused(&app.db, payment.id).await?;
        let intent = PaymentIntent::from(payment);
        Ok(Json(if is_refused { PaymentIntent { status: PaymentIntentStatus::Failed, ..intent } } else { intent }))
    }
}
