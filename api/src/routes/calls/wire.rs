//! A call, as it is answered.

use billing::calls::{self, CallStatus, EndReason, Metadata, WindowStatus};
use billing::cards;
use poem_openapi::payload::Json;
use poem_openapi::{ApiResponse, Object};

use crate::edge::auth::Caller;
use crate::wire::{Choice, Major, Tax, Timestamp, page_type};

#[derive(Object)]
struct Window {
    number: i32,
    status: Choice<WindowStatus>,
    held: Major,
    captured: Major,
    released: Major,
    held_at: Option<Timestamp>,
    /// When it was captured or released.
    settled_at: Option<Timestamp>,
    /// Why the card refused, while the status is `declined`.
    decline_code: Option<String>,
}

#[derive(Object)]
pub struct Call {
    id: String,
    status: Choice<CallStatus>,
    end_reason: Option<Choice<EndReason>>,
    host_id: String,
    guest_id: Option<String>,
    guest_name: Option<String>,
    /// For the service and admins only, as is `metadata`.
    reference: Option<String>,
    metadata: Option<Metadata>,
    /// Empty for the host.
    payment_method_id: String,
    rate_per_minute: Major,
    currency: String,
    window_minutes: i32,
    max_minutes: i32,
    heartbeat_timeout_seconds: Option<i32>,
    auto_start: bool,
    free_minutes: i32,
    max_pause_seconds: Option<i32>,
    fee_bps: i32,
    on_session: bool,
    /// A hold waits for the guest's 3-D Secure challenge. See `authenticateCall`.
    action_required: bool,
    created_at: Timestamp,
    started_at: Option<Timestamp>,
    ended_at: Option<Timestamp>,
    /// While it is paused.
    paused_at: Option<Timestamp>,
    /// Without pauses, as of this answer.
    elapsed_seconds: i64,
    /// What it would cost to end now. Once it is over, what it has cost.
    current_cost: Major,
    /// The end of the last held window. In a pause, as if that ended now.
    paid_until: Option<Timestamp>,
    /// Without the free ones.
    billed_minutes: i64,
    /// Minutes that were used and that the card refused. Known once the call is completed.
    unbilled_minutes: i64,
    /// Before refunds, as are `billed_minutes`, `tax_amount`, `platform_fee` and `host_earnings`.
    total_charged: Major,
    total_refunded: Major,
    tax: Option<Tax>,
    tax_amount: Major,
    platform_fee: Major,
    host_earnings: Major,
    windows: Vec<Window>,
}

page_type!(CallPage, Call);

impl Call {
    /// There is no other way to make one, so no route can show a caller too much.
    pub fn seen_by(caller: &Caller, call: calls::Call) -> Self {
        let is_payer = caller.is_service() || caller.is(call.terms.guest.as_ref());
        let reason = |code: &str| if caller.is_service() { code } else { cards::discreet(code) }.to_owned();
        let window = |window: &calls::Window| Window {
            number: window.number,
            status: window.status.into(),
            held: Major(call.held(window)),
            captured: Major(call.terms.rate.with(window.captured_minor)),
            released: Major(call.released(window)),
            held_at: window.held_at.map(Timestamp),
            settled_at: window.settled_at.map(Timestamp),
            decline_code: window
                .decline_code
                .as_deref()
                .map(reason)
                .filter(|_| window.status == WindowStatus::Declined),
        };
        // A late worker must not show as a timer that runs past the call's end.
        let mut due = call.clone();
        due.catch_up(call.read_at);
        Self {
            elapsed_seconds: due.elapsed_seconds(),
            current_cost: Major(due.current_cost()),
            paused_at: call.paused_since().filter(|_| call.ended_at.is_none()).map(Timestamp),
            free_minutes: call.terms.free_minutes,
            max_pause_seconds: call.terms.max_pause_seconds,
            fee_bps: call.terms.fee.get(),
            on_session: call.terms.on_session,
            action_required: due.challenged_window().is_some(),
            windows: call.windows.iter().map(window).collect(),
            paid_until: call.paid_until().map(Timestamp),
            billed_minutes: call.billed_minutes(),
            unbilled_minutes: call.unbilled_minutes(),
            total_charged: Major(call.total_charged()),
            total_refunded: Major(call.total_refunded()),
            tax: call.terms.tax.clone().map(Into::into),
            tax_amount: Major(call.tax_amount()),
            platform_fee: Major(call.platform_fee()),
            host_earnings: Major(call.host_earnings()),
            id: call.id.to_string(),
            reference: call.labels.reference.filter(|_| caller.is_service()),
            metadata: call.labels.metadata.filter(|_| caller.is_service()),
            status: call.status.into(),
            end_reason: call.end_reason.map(Into::into),
            host_id: call.terms.host.to_string(),
            guest_id: call.terms.guest.map(|guest| guest.to_string()),
            guest_name: call.terms.guest_name,
            payment_method_id: if is_payer { call.card.payment_method } else { String::new() },
            rate_per_minute: Major(call.terms.rate),
            currency: call.terms.rate.currency.to_string(),
            window_minutes: call.terms.window_minutes,
            max_minutes: call.terms.max_minutes,
            heartbeat_timeout_seconds: call.terms.heartbeat_timeout_seconds,
            auto_start: call.terms.auto_start,
            created_at: Timestamp(call.created_at),
            started_at: call.started_at.map(Timestamp),
            ended_at: call.ended_at.map(Timestamp),
        }
    }
}

#[derive(Object)]
pub struct HeartbeatsTaken {
    /// Those of the calls that are over or unknown.
    pub inactive: Vec<String>,
}

#[derive(Object)]
pub struct Challenge {
    /// For Stripe.js's `handleNextAction`.
    pub client_secret: String,
}

#[derive(ApiResponse)]
pub enum CallCreated {
    /// A call with this `reference` was made before.
    #[oai(status = 200)]
    Known(Json<Call>),
    /// Window 1 is held.
    #[oai(status = 201)]
    Held(Json<Call>),
    /// The hold is still under way, or waits for 3-D Secure. Follow the call.
    #[oai(status = 202)]
    UnderWay(Json<Call>),
}

#[derive(ApiResponse)]
pub enum CallChanged {
    /// Done.
    #[oai(status = 200)]
    Done(Json<Call>),
    /// Recorded, and Stripe's part is still under way. Poll the call.
    #[oai(status = 202)]
    UnderWay(Json<Call>),
}

impl CallChanged {
    pub fn new(done: bool, call: Call) -> Self {
        if done { Self::Done(Json(call)) } else { Self::UnderWay(Json(call)) }
    }
}
