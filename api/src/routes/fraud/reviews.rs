use billing::fraud::reviews::{self, ReviewFilter, ReviewReason, ReviewStatus};
use jobs::actions;
use poem_openapi::param::{Path, Query};
use poem_openapi::payload::Json;
use poem_openapi::{Object, OpenApi};

use crate::edge::auth::Admin;
use crate::edge::{Paging, Result, State};
use crate::routes::Tag;
use crate::wire::{Account, Choice, Major, Timestamp, page_type};

#[derive(Object)]
pub struct Review {
    id: String,
    reasons: Vec<Choice<ReviewReason>>,
    status: Choice<ReviewStatus>,
    /// The seller, the host or the payee. One of the platform's own sales has none.
    account_id: Option<String>,
    payer_id: Option<String>,
    /// For a call: the payment that Stripe named first, once it is captured.
    payment_id: Option<String>,
    call_id: Option<String>,
    payout_id: Option<String>,
    /// What the purchase or the whole call was charged, or the payout's amount.
    amount: Major,
    currency: String,
    created_at: Timestamp,
    closed_at: Option<Timestamp>,
}

page_type!(ReviewPage, Review);

impl From<reviews::Review> for Review {
    fn from(review: reviews::Review) -> Self {
        Self {
            id: review.id.to_string(),
            amount: Major(review.money()),
            currency: review.money().currency.to_string(),
            reasons: review.reasons.into_iter().map(Into::into).collect(),
            status: review.status.into(),
            account_id: review.account_id.map(|id| id.to_string()),
            payer_id: review.payer_id.map(|id| id.to_string()),
            payment_id: review.payment_id.map(|id| id.to_string()),
            call_id: review.call_id.map(|id| id.to_string()),
            payout_id: review.payout_id.map(|id| id.to_string()),
            created_at: Timestamp(review.created_at),
            closed_at: review.closed_at.map(Timestamp),
        }
    }
}

pub struct ReviewRoutes;

#[OpenApi(tag = "Tag::Fraud")]
impl ReviewRoutes {
    /// List reviews, oldest first
    ///
    /// For an admin or support.
    #[oai(path = "/v1/admin/reviews", method = "get", operation_id = "listReviews")]
    async fn list(
        &self,
        _caller: Admin,
        app: State<'_>,
        Paging(page): Paging,
        /// All by default.
        status: Query<Option<Choice<ReviewStatus>>>,
        /// As payer or as earner.
        account_id: Query<Option<Account>>,
    ) -> Result<Json<ReviewPage>> {
        let filter = ReviewFilter {
            status: status.0.map(|status| status.0),
            party: account_id.0.map(|id| id.0),
            is_newest_first: false,
        };
        Ok(ReviewPage::new(page, filter.page(&app.db, page).await?))
    }

    /// Approve a review, and let its money go
    ///
    /// For an admin. Approving twice is harmless, and one that was rejected answers 409.
    #[oai(path = "/v1/admin/reviews/:id/approve", method = "post", operation_id = "approveReview")]
    async fn approve(&self, _caller: Admin, app: State<'_>, id: Path<String>) -> Result<Json<Review>> {
        Ok(Json(actions::fraud::approve(&app, id.parse()?).await?.into()))
    }

    /// Reject a review
    ///
    /// For an admin. For a payment, all that its card paid in that call or purchase is refunded as fraudulent, and the card is
    /// blocked. A payout is cancelled, and its account held without an e-mail. One that was approved answers 409.
    #[oai(path = "/v1/admin/reviews/:id/reject", method = "post", operation_id = "rejectReview")]
    async fn reject(&self, _caller: Admin, app: State<'_>, id: Path<String>) -> Result<Json<Review>> {
        Ok(Json(actions::fraud::reject(&app, id.parse()?).await?.into()))
    }
}
