use billing::adjustments::Adjustment;
use billing::{AccountId, AdjustmentId, Currency};
use schemars::JsonSchema;
use serde::Serialize;

use super::Major;

#[derive(JsonSchema, Serialize)]
pub struct AdjustmentData {
    id: AdjustmentId,
    account_id: AccountId,
    /// Negative if it was taken from the account.
    amount: Major,
    currency: Currency,
}

impl AdjustmentData {
    pub fn of(id: AdjustmentId, Adjustment { account, amount, .. }: &Adjustment) -> Self {
        Self { id, account_id: account.clone(), amount: Major(*amount), currency: amount.currency }
    }
}

#[derive(JsonSchema, Serialize)]
pub struct ErasureData {
    pub id: AccountId,
    pub account_id: AccountId,
}

#[derive(JsonSchema, Serialize)]
pub struct SuspensionData {
    pub id: AccountId,
    pub account_id: AccountId,
}
