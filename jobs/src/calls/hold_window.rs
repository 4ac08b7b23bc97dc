use billing::calls::{Action, Call, Partial, Window};
use billing::fraud::blocks;
use billing::{CallId, IdempotencyKey, Time, requests};
use gateway::{Attempt, HoldRequest, Intent, IntentStatus, Refusal, Step, StripeError};
use outbox::Claim;
use serde::{Deserialize, Serialize};

use super::ReportUnheld;
use super::window_request::{self, Answer, Undecided, WindowRequest};
use crate::fraud::cards;
use crate::{Context, Job, Outcome, Queue, Retry};

/// Reserves a window's money on the guest's card, or sees how its 3-D Secure challenge stands.
#[derive(Clone, Copy, Deserialize, Serialize)]
pub struct HoldWindow {
    pub call: CallId,
    pub window: i32,
}

impl HoldWindow {
    /// It names nobody, so an erasure has nothing to rewrite. It stays true when only some minutes are captured.
    fn description(&self, call: &Call<Partial>) -> String {
        let (minutes, rate) = (call.terms.window_minutes, call.terms.rate);
        format!("Call {}, part {}: up to {minutes} min at {rate} a minute", self.call, self.window)
    }
}

impl Job for HoldWindow {
    type Context = Context;

    const KIND: &'static str = "hold_window";
    const QUEUE: Queue = Queue::Billing;
    const RUNS_IN_DOUBT: Option<&'static str> = Some("a live call goes on once it is compared with Stripe");
    const RETRY: Retry = Retry::CALL;

    fn subject(&self) -> String {
        format!("{}:{}", self.call, self.window)
    }

    async fn run(self, context: &Context) -> anyhow::Result<Outcome> {
        self.run_claimed(context, &Claim::default()).await
    }

    async fn run_claimed(self, context: &Context, claim: &Claim) -> anyhow::Result<Outcome> {
        let outcome = window_request::run(self, context, claim).await;
        if outcome.is_err()
            && let Err(error) = ReportUnheld::soon(context).await
        {
            tracing::warn!(%error, "could not schedule the report of calls without a hold");
        }
        outcome
    }
}

impl WindowRequest for HoldWindow {
    fn step(&self) -> (CallId, Action) {
        (self.call, Action::Hold(self.window))
    }

    fn request(&self, call: &mut Call<Partial>, now: Time) -> Option<Window> {
        call.request_hold(self.window, now)
    }

    async fn ask(&self, context: &Context, call: &Call<Partial>, sent: &Window) -> anyhow::Result<Answer> {
        if let (Some(intent), Some(_)) = (&sent.intent, sent.challenge_seen_at) {
            return Ok(context.stripe.intent(intent).await);
        }
        // An attempt from before the block may have reached Stripe, so it is followed to its end.
        if cards::is_blocked(context, &sent.card, sent.requested_at).await? {
            return Ok(Err(StripeError::Refused(Refusal { code: blocks::DECLINE_CODE.into(), ..Refusal::default() })));
        }
        let amount = call.terms.hold();
        let hold = HoldRequest {
            amount_minor: amount.minor,
            currency: amount.currency.code(),
            customer: &sent.card.customer,
            payment_method: &sent.card.payment_method,
            metadata: [("call_id".into(), self.call.to_string()), ("window_number".into(), self.window.to_string())]
                .into(),
            declined_intent: sent.intent.as_deref(),
        };
        let key = IdempotencyKey::Hold(sent.key(self.call)).to_string();
        let attempt = Attempt { key, since: sent.requested_at.timestamp(), now: call.read_at.timestamp() };
        let request = if self.window == 1 { requests::behind(&context.db, self.call).await? } else { None };
        let stripe =
            context.stripe.tracing(Step::Creation, &call.hold_trace(sent, request)).describing(self.description(call));
        Ok(if sent.is_attended {
            stripe.hold_attended(hold, &attempt).await
        } else {
            stripe.hold(hold, &attempt).await
        })
    }

    fn record(call: &mut Call<Partial>, sent: &Window, answer: &Answer, now: Time) -> Result<(), Undecided> {
        if matches!(
            answer,
            Ok(Intent { bars_card: true, .. }) | Err(StripeError::Refused(Refusal { bars_card: true, .. }))
        ) {
            call.bar_card(sent);
        }
        match answer {
            Ok(intent) => match &intent.status {
                // If it was captured meanwhile, settling the window finds that out.
                IntentStatus::Held | IntentStatus::Succeeded => call.record_hold(sent, intent.id.clone(), now),
                // It ran out, or was confirmed too often. Neither is the card's answer.
                IntentStatus::Lapsed if intent.was_authorized || sent.intent.is_some() => {
                    call.record_dead_intent(sent, now)
                }
                IntentStatus::Declined(reason) => {
                    call.record_decline(sent, Some(intent.id.clone()), reason.clone(), now)
                }
                IntentStatus::Open => call.record_challenge(sent, intent.id.clone(), now),
                IntentStatus::Canceled | IntentStatus::Lapsed => {
                    call.record_decline(sent, None, "canceled".into(), now)
                }
                IntentStatus::Processing => return Err(Undecided::Unknown),
            },
            Err(StripeError::Refused(refusal)) => {
                let intent = refusal.intent.clone().or(sent.intent.clone());
                call.record_decline(sent, intent, refusal.reason().to_owned(), now);
            }
            // Should an earlier try still come through, it is no window's hold and is released as a stray.
            Err(StripeError::Setup(_)) if call.started_at.is_none() => call.give_up_start(sent, now),
            Err(error) if error.is_key_spent() => return Err(Undecided::KeySpent),
            Err(_) => return Err(Undecided::Unknown),
        }
        Ok(())
    }
}
