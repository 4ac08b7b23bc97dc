use billing::reversals::ReversalStatus;
use billing::reversals::parts::{Made, Source};
use billing::{Money, payments};
use poem::web::Data;
use poem_openapi::{Object, OpenApi};

use crate::edge::auth::Admin;
use crate::edge::{ApiError, Body, Operation, Result, State, wait};
use crate::routes::Tag;
use crate::wire::{Amount, Choice, Created, Major, Name, Note, created};

#[derive(Object)]
struct RefundRequest {
    /// A capture's or a purchase's id in the history, or a payment intent's. Give this or `call_id`.
    payment_id: Option<Name>,
    /// It is refunded from its newest window back, skipping disputed ones.
    call_id: Option<Name>,
    /// In major units. By default all that is left, counting refunds under way as gone.
    amount: Option<Amount>,
    /// For admins only.
    reason: Option<Note>,
}

#[derive(Object)]
struct PaymentRefund {
    id: String,
    payment_id: String,
    amount: Major,
    currency: String,
    status: Choice<ReversalStatus>,
    /// Why Stripe refused it.
    failure_code: Option<String>,
}

#[derive(Object)]
struct PaymentRefunds {
    data: Vec<PaymentRefund>,
}

impl From<Made> for PaymentRefund {
    fn from(made: Made) -> Self {
        Self {
            id: made.id.to_string(),
            payment_id: made.payment_id.to_string(),
            amount: Major(Money::new(made.amount, made.currency)),
            currency: made.currency.to_string(),
            status: made.status.into(),
            failure_code: made.failure_code,
        }
    }
}

pub struct PartialRefundRoutes;

#[OpenApi(tag = "Tag::BackOffice")]
impl PartialRefundRoutes {
    /// Refund part or all of a payment or a call
    ///
    /// For an admin. A live call is a 409. After a 503 the same request joins that one, even without a key.
    #[oai(path = "/v1/refunds", method = "post", operation_id = "createRefund")]
    async fn create(
        &self,
        caller: Admin,
        app: State<'_>,
        operation: Data<&Operation>,
        body: Body<RefundRequest>,
    ) -> Result<Created<PaymentRefunds>> {
        let RefundRequest { payment_id, call_id, amount, reason } = body.0;
        let source = match (payment_id, call_id) {
            (Some(id), None) => {
                Source::Payment(payments::with_intent(&app.db, &id.0).await?.map_or_else(|| id.0.parse(), Ok)?)
            }
            (None, Some(id)) => Source::Call(id.0.parse()?),
            _ => return Err(ApiError::invalid("payment_id", "give either this or call_id")),
        };
        let currency = source.currency(&app.db).await?;
        let amount = amount.map(|amount| amount.money("amount", currency)).transpose()?;
        let reason = reason.as_ref().map(|reason| reason.0.as_str());
        let made = wait::refund::in_part(&app, &caller, &operation, (source, amount), reason).await?;
        Ok(created(PaymentRefunds { data: made.into_iter().map(Into::into).collect() }))
    }
}
