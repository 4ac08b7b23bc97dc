//! A payout, as each route family spells it.

use billing::payouts;
use billing::payouts::{PayoutKind, PayoutStatus};
use poem_openapi::Object;

use crate::wire::{Choice, Major, Timestamp, page_type};

#[derive(Object)]
pub struct Payout {
    id: String,
    account_id: String,
    amount: Major,
    currency: String,
    pub status: Choice<PayoutStatus>,
    kind: Choice<PayoutKind>,
    /// For a payout that failed: Stripe's reason, or why Holdfast stopped it.
    pub failure_code: Option<String>,
    /// It is `pending`, and waits for an admin.
    under_review: bool,
    /// How much of its Transfer was taken back, and is in the balance again.
    reversed_amount: Major,
    created_at: Timestamp,
}

page_type!(PayoutPage, Payout);

impl From<payouts::Payout> for Payout {
    fn from(payout: payouts::Payout) -> Self {
        Self {
            id: payout.id.to_string(),
            account_id: payout.account_id.to_string(),
            amount: Major(payout.money()),
            reversed_amount: Major(payout.money().with(payout.reversed_minor())),
            under_review: payout.is_under_review(),
            currency: payout.currency.to_string(),
            status: payout.status.into(),
            kind: payout.kind.into(),
            failure_code: payout.failure_code,
            created_at: Timestamp(payout.created_at),
        }
    }
}

/// A payout, in minor units.
#[derive(Object)]
#[oai(rename = "PayOutInCents", rename_all = "camelCase")]
pub struct PayOut {
    id: String,
    account_id: String,
    amount_cent: i64,
    currency: String,
    status: Choice<PayoutStatus>,
    kind: Choice<PayoutKind>,
    stripe_transfer_id: Option<String>,
    created_at: Timestamp,
}

impl From<payouts::Payout> for PayOut {
    fn from(payout: payouts::Payout) -> Self {
        Self {
            id: payout.id.to_string(),
            account_id: payout.account_id.to_string(),
            amount_cent: payout.amount,
            currency: payout.currency.to_string(),
            status: payout.status.into(),
            kind: payout.kind.into(),
            stripe_transfer_id: payout.stripe_transfer_id,
            created_at: Timestamp(payout.created_at),
        }
    }
}
