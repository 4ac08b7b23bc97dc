use anyhow::bail;
use billing::calls::{self, Action};
use billing::{CallId, requests};
use gateway::{Attempt, HoldRequest, Intent, IntentStatus, Refusal, Step, StripeError};
use serde::{Deserialize, Serialize};

use super::advance::{advance_after, commit_request};
use crate::{Context, Job, Outcome, Queue, Retry, recovery};

/// Reserves a window's money on the guest's card.
#[derive(Deserialize, Serialize)]
pub struct HoldWindow {
    pub call: CallId,
    pub window: i32,
}

impl Job for HoldWindow {
    type Context = Context;

    const KIND: &'static str = "hold_window";
    const QUEUE: Queue = Queue::Billing;
    const RETRY: Retry = Retry::CALL;

    fn subject(&self) -> String {
        format!("{}:{}", self.call, self.window)
    }

    async fn run(self, context: &Context) -> anyhow::Result<Outcome> {
        let (tx, call) = match recovery::lock_call(context, self.call).await? {
            Ok(locked) => locked,
            Err(waiting) => return Ok(waiting),
        };
        let now = call.now;
        let Some((call, sent)) = commit_request(tx, call, |call| call.request_hold(self.window, now)).await? else {
            return Ok(Outcome::done());
        };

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
        let key = format!("hold:{}:{}", self.subject(), sent.key_generation);
        let attempt = Attempt { key, since: sent.requested_at.timestamp(), now: now.timestamp() };
        let request = if self.window == 1 { requests::behind(&context.db, self.call).await? } else { None };
        let answer =
            context.stripe.tracing(Step::Creation, &call.hold_trace(&sent, request)).hold(hold, &attempt).await;

        let mut tx = context.db.begin().await?;
        let mut call = calls::lock(&mut tx, self.call).await?;
        let now = call.now;
        if matches!(
            answer,
            Ok(Intent { bars_card: true, .. }) | Err(StripeError::Refused(Refusal { bars_card: true, .. }))
        ) {
            call.bar_card(&sent);
        }
        match answer {
            Ok(intent) => match intent.status {
                // If it was captured meanwhile, settling the window finds that out.
                IntentStatus::Held | IntentStatus::Succeeded => call.record_hold(&sent, intent.id, now),
                // It ran out, or was confirmed too often. Neither is the card's answer.
                IntentStatus::Lapsed if intent.was_authorized || sent.intent.is_some() => {
                    call.record_dead_intent(&sent, now)
                }
                IntentStatus::Declined(reason) => call.record_decline(&sent, Some(intent.id), reason, now),
                IntentStatus::Open => {
                    call.record_decline(&sent, Some(intent.id), "authentication_required".into(), now)
                }
                IntentStatus::Canceled | IntentStatus::Lapsed => {
                    call.record_decline(&sent, None, "canceled".into(), now)
                }
                IntentStatus::Processing => bail!("{} is still processing", intent.id),
            },
            Err(StripeError::Refused(refusal)) => {
                let intent = refusal.intent.clone().or(sent.intent.clone());
                call.record_decline(&sent, intent, refusal.reason().to_owned(), now);
            }
            // Should an earlier try still come through, it is no window's hold and is released as a stray.
            Err(StripeError::Setup(_)) if call.started_at.is_none() => call.give_up_start(&sent, now),
            Err(error) if error.is_key_spent() => {
                call.record_spent_key(&sent, now);
                call.save(&mut tx).await?;
                tx.commit().await?;
                return Err(error.into());
            }
            Err(unknown) => return Err(unknown.into()),
        }
        advance_after(&mut tx, &mut call, Action::Hold(self.window), None).await?;
        Ok(Outcome::commit(tx))
    }
}
