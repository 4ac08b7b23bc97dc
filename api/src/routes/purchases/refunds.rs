use poem::web::Data;
use poem_openapi::payload::Json;
use poem_openapi::{Object, OpenApi};
use serde_json::Value;

use crate::edge::auth::Admin;
use crate::edge::{ApiError, Body, Operation, Result, State, wait};
use crate::routes::Tag;

#[derive(Object)]
#[oai(rename_all = "camelCase")]
struct NewRefund {
    /// Of a purchase, a sale or a window's capture.
    stripe_payment_id: String,
    /// Refused: partial refunds are made with `createRefund`.
    #[oai(deprecated)]
    amount: Option<Value>,
    /// Refused likewise.
    #[oai(deprecated)]
    amount_cent: Option<Value>,
}

#[derive(Object)]
#[oai(rename_all = "camelCase")]
struct Refund {
    success: bool,
    refund_stripe_payment_id: String,
    stripe_refund_id: String,
}

pub struct RefundRoutes;

#[OpenApi(tag = "Tag::Purchases")]
impl RefundRoutes {
    /// Refund a payment in full
    ///
    /// For an admin. Every share is taken back, so a balance may go negative.
    #[oai(path = "/api/payments/refund", method = "post", operation_id = "refundPayment")]
    async fn refund(
        &self,
        caller: Admin,
        app: State<'_>,
        operation: Data<&Operation>,
        body: Body<NewRefund>,
    ) -> Result<Json<Refund>> {
        if let Some(field) = body.0.amount.map(|_| "amount").or(body.0.amount_cent.map(|_| "amountCent")) {
            return Err(ApiError::invalid(
                field,
                "only full refunds are made here; make a partial one with POST /v1/refunds",
            ));
        }
        let (id, stripe_refund_id) =
            wait::refund::in_full(&app, &caller, &operation, body.0.stripe_payment_id.parse()?).await?;
        Ok(Json(Refund { success: true, refund_stripe_payment_id: id.to_string(), stripe_refund_id }))
    }
}
