use billing::payouts::connected::Connected;
use billing::payouts::{Payout, PayoutKind, PayoutStatus};
use billing::{AccountId, Currency, Money, PayoutId};
use schemars::JsonSchema;
use serde::Serialize;

use super::Major;

#[derive(JsonSchema, Serialize)]
pub struct PayoutData {
    id: Option<PayoutId>,
    payout_id: Option<PayoutId>,
    /// In place of our id and `kind`, for a payout that Stripe made on its own schedule.
    #[serde(skip_serializing_if = "Option::is_none")]
    stripe_payout_id: Option<String>,
    account_id: AccountId,
    #[serde(skip_serializing_if = "Option::is_none")]
    kind: Option<PayoutKind>,
    status: PayoutStatus,
    amount: Major,
    currency: Currency,
    failure_code: Option<String>,
}

#[derive(JsonSchema, Serialize)]
pub struct PayoutRouteData {
    account_id: AccountId,
    stripe_account_id: String,
    /// By the owner, or by an admin's hold.
    paused: bool,
    #[schemars(with = "Option<bool>")]
    held: bool,
    bank_last_four: Option<String>,
}

impl PayoutData {
    pub fn of(payout: &Payout) -> Self {
        Self {
            id: Some(payout.id),
            payout_id: Some(payout.id),
            stripe_payout_id: None,
            account_id: payout.account_id.clone(),
            kind: Some(payout.kind),
            status: payout.status,
            amount: Major(payout.money()),
            currency: payout.currency,
            failure_code: payout.failure_code.clone(),
        }
    }

    pub fn of_automatic_failure(stripe_payout: &str, owner: &AccountId, amount: Money, code: &str) -> Self {
        Self {
            id: None,
            payout_id: None,
            stripe_payout_id: Some(stripe_payout.into()),
            account_id: owner.clone(),
            kind: None,
            status: PayoutStatus::Failed,
            amount: Major(amount),
            currency: amount.currency,
            failure_code: Some(code.into()),
        }
    }
}

impl PayoutRouteData {
    pub fn of(account: &AccountId, route: &Connected) -> Self {
        Self {
            account_id: account.clone(),
            stripe_account_id: route.stripe_account_id.clone(),
            paused: route.paused || route.held,
            held: route.held,
            bank_last_four: route.bank_last_four.clone(),
        }
    }
}
