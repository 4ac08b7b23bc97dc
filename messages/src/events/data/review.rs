use billing::fraud::reviews::{Review, ReviewReason, ReviewStatus};
use billing::{AccountId, CallId, Currency, PaymentId, PayoutId, ReviewId};
use schemars::JsonSchema;
use serde::Serialize;

use super::Major;

#[derive(JsonSchema, Serialize)]
pub struct ReviewData {
    id: ReviewId,
    status: ReviewStatus,
    /// For the platform's staff, and not for the account's owner.
    reasons: Vec<ReviewReason>,
    /// The seller, the host or the payee.
    account_id: Option<AccountId>,
    payment_id: Option<PaymentId>,
    call_id: Option<CallId>,
    payout_id: Option<PayoutId>,
    amount: Major,
    currency: Currency,
}

impl ReviewData {
    pub fn of(review: &Review) -> Self {
        Self {
            id: review.id,
            status: review.status,
            reasons: review.reasons.clone(),
            account_id: review.account_id.clone(),
            payment_id: review.payment_id,
            call_id: review.call_id,
            payout_id: review.payout_id,
            amount: Major(review.money()),
            currency: review.money().currency,
        }
    }
}
