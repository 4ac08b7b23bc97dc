use anyhow::{Context as _, bail};
use billing::CallId;
use billing::calls::{self, Action};
use gateway::{IntentStatus, Step, StripeError};
use serde::{Deserialize, Serialize};

use super::ReleaseStrayHold;
use super::advance::{advance_after, commit_request};
use crate::{Context, Job, Outcome, Queue, Retry, recovery};

/// Captures a window's hold for the minutes that were used, or releases it if there were none.
#[derive(Deserialize, Serialize)]
pub struct SettleWindow {
    pub call: CallId,
    pub window: i32,
}

impl Job for SettleWindow {
    type Context = Context;

    const KIND: &'static str = "settle_window";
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
        let Some((call, sent)) = commit_request(tx, call, |call| call.request_settlement(self.window, now)).await?
        else {
            return Ok(Outcome::done());
        };

        let hold = sent.intent.as_deref().context("a held window has no PaymentIntent")?;
        let due = call.terms.rate.times(sent.settle_minutes.unwrap_or(0));
        let is_capture = due.minor > 0;
        let key = |verb| format!("{verb}:{}:{}", self.subject(), sent.key_generation);
        let answer = if is_capture {
            context
                .stripe
                .tracing(Step::Capture, &call.capture_trace(&sent))
                .capture(hold, due.minor, &key("capture"))
                .await
        } else {
            context.stripe.cancel(hold, &key("release")).await
        };

        let mut tx = context.db.begin().await?;
        let mut call = calls::lock(&mut tx, self.call).await?;
        let now = call.now;
        match &answer {
            Ok(intent) if intent.status == IntentStatus::Lapsed && is_capture => call.record_lapse(&sent, now),
            Ok(intent) if intent.is_final() => call.record_settlement(&sent, intent.received_minor, now),
            // A capture that failed has cost the hold.
            Ok(intent) if is_capture && matches!(intent.status, IntentStatus::Declined(_) | IntentStatus::Open) => {
                call.record_lapse(&sent, now);
                ReleaseStrayHold { intent: intent.id.clone() }.enqueue(&mut tx).await?;
            }
            Err(StripeError::Refused(refusal))
                if is_capture && ((refusal.by_card && !refusal.is_passing()) || refusal.code == "amount_too_small") =>
            {
                call.record_refused_capture(&sent);
            }
            Err(error @ (StripeError::Unknown { .. } | StripeError::Setup(_))) if !error.is_key_spent() => {
                bail!("{error}")
            }
            // This key would only replay its answer. Stripe settles a hold once, so a new one is safe.
            unsettled => {
                call.record_spent_key(&sent, now);
                call.save(&mut tx).await?;
                tx.commit().await?;
                match unsettled {
                    Ok(intent) => bail!("{hold} is still {:?}", intent.status),
                    Err(error) => bail!("{error}"),
                }
            }
        }
        let fee = answer.ok().and_then(|intent| intent.fee);
        advance_after(&mut tx, &mut call, Action::Settle(self.window), fee.as_ref()).await?;
        Ok(Outcome::commit(tx))
    }
}
