use anyhow::{Context as _, anyhow};
use billing::calls::{Action, Call, CaptureTrace, HoldTrace, Window};
use billing::{CallId, Time};
use gateway::{Intent, IntentStatus, Step, StripeError};
use serde::{Deserialize, Serialize};

use super::errand::{self, Answer, Errand, Undecided};
use crate::{Context, Job, Outcome, Queue, Retry};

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
        errand::run(self, context).await
    }
}

impl Errand for SettleWindow {
    fn step(&self) -> (CallId, Action) {
        (self.call, Action::Settle(self.window))
    }

    fn request(&self, call: &mut Call, now: Time) -> Option<Window> {
        call.request_settlement(self.window, now)
    }

    async fn ask(&self, context: &Context, call: &Call, sent: &Window, _: Time) -> anyhow::Result<Answer> {
        let hold = sent.intent.as_deref().context("a held window has no PaymentIntent")?;
        let key = |verb| format!("{verb}:{}:{}", self.subject(), sent.key_generation);
        Ok(match call.terms.rate.times(sent.settle_minutes.unwrap_or(0)).minor {
            0 => context.stripe.cancel(hold, &key("release")).await,
            due => {
                context
                    .stripe
                    .tracing(Step::Capture, &call.capture_trace(sent))
                    .capture(hold, due, &key("capture"))
                    .await
            }
        })
    }

    fn record(call: &mut Call, sent: &Window, answer: Answer, now: Time) -> Result<(), Undecided> {
        let is_capture = sent.settle_minutes > Some(0);
        match answer {
            Ok(intent) if intent.status == IntentStatus::Lapsed && is_capture => call.record_lapse(sent, now),
            Ok(intent) if intent.received_minor > 0 && is_captured_by_hand(&intent) => {
                call.record_untraced_capture(sent, intent.received_minor, now)
            }
            Ok(intent) if intent.is_final() => call.record_settlement(sent, intent.received_minor, now),
            Ok(intent) if is_capture && matches!(intent.status, IntentStatus::Declined(_) | IntentStatus::Open) => {
                call.record_failed_capture(sent, intent.id, now);
            }
            Err(StripeError::Refused(refusal))
                if is_capture && ((refusal.by_card && !refusal.is_passing()) || refusal.code == "amount_too_small") =>
            {
                call.record_refused_capture(sent);
            }
            Err(error @ (StripeError::Unknown { .. } | StripeError::Setup(_))) if !error.is_key_spent() => {
                return Err(Undecided::Unknown(error.into()));
            }
            // Stripe settles a hold once, so a new key is safe.
            Ok(intent) => return Err(Undecided::KeySpent(anyhow!("{} is still {:?}", intent.id, intent.status))),
            Err(error) => return Err(Undecided::KeySpent(error.into())),
        }
        Ok(())
    }
}

fn is_captured_by_hand(intent: &Intent) -> bool {
    Step::Creation.read::<HoldTrace>(&intent.metadata).is_some()
        && Step::Capture.read::<CaptureTrace>(&intent.metadata).is_none()
}
