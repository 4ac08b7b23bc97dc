use billing::disputes::{self, DisputeFilter, DisputeStatus};
use poem::web::Data;
use poem_openapi::param::Path;
use poem_openapi::payload::Json;
use poem_openapi::{Object, OpenApi};

use crate::edge::auth::Admin;
use crate::edge::{Body, ListQuery, Operation, Paging, Result, State, wait};
use crate::routes::Tag;
use crate::wire::{Choice, Major, Prose, Timestamp, page_type};

#[derive(Object)]
pub struct Dispute {
    id: String,
    stripe_dispute_id: String,
    payment_id: String,
    call_id: Option<String>,
    payer_id: Option<String>,
    seller_id: Option<String>,
    amount: Major,
    currency: String,
    status: Choice<DisputeStatus>,
    /// Stripe's word for what the payer claims.
    reason: Option<String>,
    /// While it is open, unless the issuer takes no answer.
    due_by: Option<Timestamp>,
    submitted: bool,
    /// The latest that an admin wrote.
    text: Option<String>,
    created_at: Timestamp,
}

page_type!(DisputePage, Dispute);

impl From<disputes::Dispute> for Dispute {
    fn from(dispute: disputes::Dispute) -> Self {
        Self {
            amount: Major(dispute.money()),
            id: dispute.id.to_string(),
            stripe_dispute_id: dispute.stripe_id,
            payment_id: dispute.payment_id.to_string(),
            call_id: dispute.call_id.map(|id| id.to_string()),
            payer_id: dispute.payer_id.map(|id| id.to_string()),
            seller_id: dispute.seller_id.map(|id| id.to_string()),
            currency: dispute.currency.to_string(),
            status: dispute.status.into(),
            reason: dispute.reason,
            due_by: dispute.due_by.map(Timestamp),
            submitted: dispute.submissions > 0,
            text: dispute.text,
            created_at: Timestamp(dispute.created_at),
        }
    }
}

#[derive(Object)]
struct DisputeEvidence {
    /// By default that of the last draft.
    text: Option<Prose>,
    /// With `false` it is a draft, which can be replaced.
    submit: bool,
}

pub struct DisputeRoutes;

#[OpenApi(tag = "Tag::BackOffice")]
impl DisputeRoutes {
    /// List disputes, the soonest deadline first
    ///
    /// For an admin or support.
    #[oai(path = "/v1/admin/disputes", method = "get", operation_id = "listDisputes")]
    async fn list(
        &self,
        caller: Admin,
        app: State<'_>,
        Paging(page): Paging,
        query: ListQuery<DisputeStatus>,
    ) -> Result<Json<DisputePage>> {
        let scope = query.whose.scope(&caller, query.currency, &query.dates)?;
        let filter = DisputeFilter { scope, statuses: query.status.into_iter().collect() };
        Ok(DisputePage::new(page, filter.page(&app.db, page).await?))
    }

    /// Answer a dispute
    ///
    /// For an admin. Stripe gets the text with Holdfast's own record and the receipt. Once submitted or closed, it is a 409.
    #[oai(path = "/v1/admin/disputes/:id/evidence", method = "post", operation_id = "sendDisputeEvidence")]
    async fn answer(
        &self,
        _caller: Admin,
        app: State<'_>,
        operation: Data<&Operation>,
        id: Path<String>,
        body: Body<DisputeEvidence>,
    ) -> Result<Json<Dispute>> {
        let text = body.0.text.as_ref().map(|text| text.0.as_str());
        Ok(Json(wait::evidence::send(&app, &operation, &id, text, body.0.submit).await?.into()))
    }
}
