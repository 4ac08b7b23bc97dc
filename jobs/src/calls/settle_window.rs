use anyhow::Context as _;
use billing::calls::{Action, Call, CaptureTrace, HoldTrace, Partial, Window};
use billing::{CallId, IdempotencyKey, Time};
use gateway::{Intent, IntentStatus, Step, StripeError};
use outbox::Claim;
use serde::{Deserialize, Serialize};

use super::window_request::{self, Answer, Undecided, WindowRequest};
use crate::{Context, Job, Outcome, Queue, Retry, guard};

/// Captures a window's hold for the minutes that were used, or releases it if there were none.
#[derive(Clone, Copy, Deserialize, Serialize)]
pub struct SettleWindow {
    pub call: CallId,
    pub window: i32,
}

impl Job for SettleWindow {
    type Context = Context;

    const KIND: &'static str = "settle_window";
    const QUEUE: Queue = Queue::Billing;
    const RUNS_IN_DOUBT: Option<&'static str> = Some("a hold must not expire; its call is compared with Stripe first");
    const RETRY: Retry = Retry::CALL;

    fn subject(&self) -> String {
        format!("{}:{}", self.call, self.window)
    }

    async fn run(self, context: &Context) -> anyhow::Result<Outcome> {
        self.run_claimed(context, &Claim::default()).await
    }

    async fn run_claimed(self, context: &Context, claim: &Claim) -> anyhow::Result<Outcome> {
        window_request::run(self, context, claim).await
    }
}

impl WindowRequest for SettleWindow {
    fn step(&self) -> (CallId, Action) {
        (self.call, Action::Settle(self.window))
    }

    fn request(&self, call: &mut Call<Partial>, now: Time) -> Option<Window> {
        call.request_settlement(self.window, now)
    }

    async fn ask(&self, context: &Context, call: &Call<Partial>, sent: &Window) -> anyhow::Result<Answer> {
        let hold = sent.intent.as_deref().context("a held window has no PaymentIntent")?;
        let key = sent.key(self.call);
        Ok(match call.terms.rate.times(sent.settle_minutes.unwrap_or(0)).minor {
            0 => context.stripe.cancel(hold, &IdempotencyKey::Release(key).to_string()).await,
            due => {
                let stripe = context.stripe.tracing(Step::Capture, &call.capture_trace(sent));
                stripe.capture(hold, due, &IdempotencyKey::Capture(key).to_string()).await
            }
        })
    }

    fn record(call: &mut Call<Partial>, sent: &Window, answer: &Answer, now: Time) -> Result<(), Undecided> {
        let is_capture = sent.settle_minutes > Some(0);
        match answer {
            Ok(intent) if intent.status == IntentStatus::Lapsed && is_capture => call.record_lapse(sent, now),
            Ok(intent) if intent.received_minor > 0 && is_captured_by_hand(intent) => {
                call.record_untraced_capture(sent, intent.received_minor, now)
            }
            // A release is dated as a recovery would date it.
            Ok(intent) if intent.is_final() => {
                call.record_settlement(sent, intent.received_minor, intent.canceled_at.map_or(now, guard::unix))
            }
            Ok(intent) if is_capture && matches!(intent.status, IntentStatus::Declined(_) | IntentStatus::Open) => {
                call.record_failed_capture(sent, intent.id.clone(), now);
            }
            Err(StripeError::Refused(refusal))
                if is_capture && ((refusal.by_card && !refusal.is_passing()) || refusal.code == "amount_too_small") =>
            {
                call.record_refused_capture(sent);
                // Otherwise every later window would be held, and then given away too.
                if refusal.code != "amount_too_small" {
                    call.bar_card(sent);
                }
            }
            Err(error @ (StripeError::Unknown { .. } | StripeError::Setup(_))) if !error.is_key_spent() => {
                return Err(Undecided::Unknown);
            }
            // Stripe settles a hold once, so a new key is safe.
            Ok(_) | Err(_) => return Err(Undecided::KeySpent),
        }
        Ok(())
    }
}

fn is_captured_by_hand(intent: &Intent) -> bool {
    Step::Creation.read::<HoldTrace>(&intent.metadata).is_some()
        && Step::Capture.read::<CaptureTrace>(&intent.metadata).is_none()
}
