use billing::calls::{Call, CallStatus, EndReason};
use billing::{AccountId, CallId, Currency, Time};
use schemars::JsonSchema;
use serde::Serialize;

use super::{CallLabels, Major};

#[derive(JsonSchema, Serialize)]
pub struct CallData {
    id: CallId,
    call_id: CallId,
    #[serde(flatten)]
    labels: CallLabels,
    status: CallStatus,
    end_reason: Option<EndReason>,
    host_id: AccountId,
    guest_id: Option<AccountId>,
    currency: Currency,
    started_at: Option<Time>,
    ended_at: Option<Time>,
    paid_until: Option<Time>,
    billed_minutes: i64,
    unbilled_minutes: i64,
    total_charged: Major,
    platform_fee: Major,
    host_earnings: Major,
    #[schemars(with = "Option<serde_json::Number>")]
    tax_amount: Major,
}

#[derive(JsonSchema, Serialize)]
pub struct FailedHoldData {
    #[serde(flatten)]
    pub call: CallData,
    pub window_number: i32,
    pub decline_code: String,
}

#[derive(JsonSchema, Serialize)]
pub struct ChallengeData {
    #[serde(flatten)]
    pub call: CallData,
    pub window_number: i32,
}

impl CallData {
    pub fn of(call: &Call) -> Self {
        Self {
            id: call.id,
            call_id: call.id,
            labels: call.labels.clone().into(),
            status: call.status,
            end_reason: call.end_reason,
            host_id: call.terms.host.clone(),
            guest_id: call.terms.guest.clone(),
            currency: call.terms.rate.currency,
            started_at: call.started_at,
            ended_at: call.ended_at,
            paid_until: call.paid_until(),
            billed_minutes: call.billed_minutes(),
            unbilled_minutes: call.unbilled_minutes(),
            total_charged: Major(call.total_charged()),
            platform_fee: Major(call.platform_fee()),
            host_earnings: Major(call.host_earnings()),
            tax_amount: Major(call.tax_amount()),
        }
    }
}
