use billing::calls::{self, Claim};
use billing::payouts::{self, connected};
use billing::{clock, payments};
use chrono::TimeDelta;
use gateway::webhook::Hint;
use serde::{Deserialize, Serialize};

use super::topic::Topic;
use crate::calls::{HoldWindow, ReleaseStrayHold};
use crate::connect::SyncConnectedAccount;
use crate::fraud::{CountFailedCards, RecordSavedCard};
use crate::payments::{SyncPayment, SyncReversals};
use crate::payouts::{SyncBankPayout, SyncTransfer};
use crate::{Context, Job, Outcome, Queue, guard};

/// Finds what an event is about, and has that looked at. Other applications' events end here.
#[derive(Deserialize, Serialize)]
pub struct HandleStripeEvent {
    pub hint: Hint,
}

impl Job for HandleStripeEvent {
    type Context = Context;

    const KIND: &'static str = "handle_stripe_event";
    const QUEUE: Queue = Queue::Payments;
    const RUNS_IN_DOUBT: Option<&'static str> = Some("it only enqueues, and a live call may need the news");

    fn subject(&self) -> String {
        self.hint.event.clone()
    }

    async fn run(self, context: &Context) -> anyhow::Result<Outcome> {
        // A live Connect endpoint also receives test events.
        let Some(topic) = Topic::of(&self.hint).filter(|_| self.hint.live == context.stripe.is_live()) else {
            return Ok(Outcome::done());
        };
        if let Topic::Hold { intent } | Topic::Challenge { intent } = topic
            && let Some((call, window)) = calls::awaiting_challenge(&context.db, intent).await?
        {
            return look(context, HoldWindow { call, window }).await;
        }
        let counts_failures = context.fraud_rules.failed_card_limit > 0;
        match topic {
            // A signal has had its job since it was stored.
            Topic::Challenge { .. } | Topic::Signal { .. } => Ok(Outcome::done()),
            Topic::SavedCard { setup_intent } => {
                look(context, RecordSavedCard { setup_intent: setup_intent.into() }).await
            }
            Topic::FailedSetup { setup_intent } if counts_failures => {
                look(context, CountFailedCards::SetupIntent(setup_intent.into())).await
            }
            Topic::FailedSetup { .. } => Ok(Outcome::done()),
            Topic::Hold { intent } => match calls::claim_on(&context.db, intent, &self.hint.metadata).await? {
                Claim::Foreign | Claim::InUse => Ok(Outcome::done()),
                Claim::Undecided => later(context).await,
                Claim::Stray => look(context, ReleaseStrayHold { intent: intent.into() }).await,
            },
            Topic::Payment { payment, intent } => match payments::try_find(&context.db, payment).await? {
                Some(_) => {
                    let mut tx = context.db.begin().await?;
                    if counts_failures && self.hint.kind == "payment_intent.payment_failed" {
                        CountFailedCards::PaymentIntent(intent.into()).enqueue(&mut tx).await?;
                    }
                    SyncPayment { payment, intent: intent.into() }.enqueue(&mut tx).await?;
                    Ok(Outcome::commit(tx))
                }
                None => unknown(context).await,
            },
            Topic::Transfer { transfer } => match payouts::with_transfer(&context.db, transfer).await? {
                Some(payout) => look(context, SyncTransfer { payout: payout.id }).await,
                None => unknown(context).await,
            },
            Topic::Reversal { intent } => {
                // In this order, so that a capture which commits in between is seen by one of them.
                let is_held = calls::is_held(&context.db, intent).await?;
                match payments::with_intent(&context.db, intent).await? {
                    Some(payment) => look(context, SyncReversals { payment }).await,
                    None if is_held => later(context).await,
                    None => unknown(context).await,
                }
            }
            Topic::Account { account } => look(context, SyncConnectedAccount { stripe_account: account.into() }).await,
            Topic::BankPayout { account, payout } => {
                if !self.hint.metadata.contains_key("payout_id")
                    && connected::owner(&context.db, account).await?.is_none()
                {
                    return Ok(Outcome::done());
                }
                look(context, SyncBankPayout { stripe_account: account.into(), stripe_payout: payout.into() }).await
            }
        }
    }
}

async fn look(context: &Context, job: impl Job) -> anyhow::Result<Outcome> {
    let mut tx = context.db.begin().await?;
    job.enqueue(&mut tx).await?;
    Ok(Outcome::commit(tx))
}

/// It is another application's, or else the database has yet to recover it.
async fn unknown(context: &Context) -> anyhow::Result<Outcome> {
    Ok(guard::wait(context).await?.unwrap_or_default())
}

/// The event overtook the commit of the job that caused it.
async fn later(context: &Context) -> anyhow::Result<Outcome> {
    Ok(Outcome::done().again_at(clock::now(&context.db).await? + TimeDelta::minutes(1)))
}
