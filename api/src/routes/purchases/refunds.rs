use billing::reversals::{self, Reversal, ReversalStatus};
use billing::{PaymentId, ReversalId, payments};
use jobs::Job;
use jobs::payments::RefundPayment;
use poem::web::Data;
use poem_openapi::payload::Json;
use poem_openapi::{Object, OpenApi};
use serde_json::{Value, json};

use crate::edge::auth::{Admin, Caller};
use crate::edge::error::{ApiError, Result};
use crate::edge::{Ask, Operation, wait};
use crate::wire::Body;
use crate::{App, State, Tag};

#[derive(Object)]
#[oai(rename_all = "camelCase")]
struct NewRefund {
    /// Of a purchase, a sale or a window's capture.
    stripe_payment_id: String,
    /// Refused: partial refunds are made in Stripe's Dashboard.
    #[oai(deprecated)]
    amount: Option<Value>,
    /// Refused likewise.
    #[oai(deprecated)]
    amount_cent: Option<Value>,
}

#[derive(Object)]
#[oai(rename_all = "camelCase")]
pub struct Refund {
    success: bool,
    refund_stripe_payment_id: String,
    pub stripe_refund_id: String,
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
                "only full refunds are made here; make a partial one in Stripe's Dashboard",
            ));
        }
        Ok(Json(refund(&app, &caller, &operation, body.0.stripe_payment_id.parse()?).await?))
    }
}

pub async fn refund(app: &App, admin: &Caller, operation: &Operation, payment: PaymentId) -> Result<Refund> {
    Ask::new(admin, ("refund", payment)).run(app, operation, |id| refund_once(app, id.into(), payment)).await
}

async fn refund_once(app: &App, id: ReversalId, payment: PaymentId) -> Result<Refund> {
    let mut tx = app.db.begin().await?;
    let locked = payments::lock(&mut tx, payment).await?;
    let id = reversals::request_refund(&mut tx, id, &locked).await?;
    let job = RefundPayment { payment, refund: id }.enqueue(&mut tx).await?;
    tx.commit().await?;

    let refund =
        wait::until(app.config.job_wait, || reversals::find(&app.db, payment, id), |refund| !refund.awaits_stripe())
            .await?;
    match refund {
        Reversal { stripe_id: Some(_), status: ReversalStatus::Failed, .. } => Err(ApiError::stripe(
            "Stripe accepted the refund, and then failed it",
            json!({ "stripe_code": "refund_failed" }),
        )),
        Reversal { stripe_id: Some(stripe_refund_id), .. } => {
            Ok(Refund { success: true, refund_stripe_payment_id: id.to_string(), stripe_refund_id })
        }
        Reversal { failure_code: Some(code), .. } => {
            Err(ApiError::stripe(format!("Stripe refused the refund: {code}"), json!({ "stripe_code": code })))
        }
        _ => Err(ApiError::still_running(job)),
    }
}
