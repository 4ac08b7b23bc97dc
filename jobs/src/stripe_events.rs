//! Stripe's webhooks. An event only says where to look; the job it leads to asks Stripe.

use std::time::Duration;

use billing::calls::{self, Claim, WindowStatus};
use billing::payouts::{self, connected};
use billing::{PaymentId, clock, payments, stripe_events};
use chrono::TimeDelta;
use gateway::webhook::Hint;
use serde::{Deserialize, Serialize};
use sqlx::PgPool;

use crate::calls::{HoldWindow, ReleaseStrayHold};
use crate::connect::SyncConnectedAccount;
use crate::payments::{SyncPayment, SyncReversals};
use crate::payouts::{SyncBankPayout, SyncTransfer};
use crate::{Context, Job, Outcome, Queue, guard};

/// The event of a hold often overtakes the commit of the job that placed it, so that is waited for a little.
const PAUSES_MS: [u64; 9] = [0, 0, 10, 20, 40, 80, 160, 320, 640];
pub(crate) const BETWEEN_LOOKS: Duration = Duration::from_millis(8);

/// [`receive`], unless the event only echoes what one of our own jobs has asked of Stripe for a call.
pub async fn take_in(context: &Context, hint: Hint) -> billing::Result<()> {
    let is_echo = hint.metadata.contains_key("call_id")
        && match Topic::of(&hint) {
            Some(Topic::Hold { intent }) => is_recorded_soon(context, intent).await,
            topic => topic.is_none(),
        };
    if is_echo { Ok(()) } else { receive(&context.db, hint).await }
}

async fn is_recorded_soon(context: &Context, intent: &str) -> bool {
    for pause in PAUSES_MS.map(Duration::from_millis) {
        if !pause.is_zero() {
            tokio::time::sleep(pause).await;
        }
        match context.batches.holds.submit(intent.to_owned()).await {
            Some(None) => {}
            Some(Some(WindowStatus::Held | WindowStatus::Captured | WindowStatus::Released)) => return true,
            _ => break,
        }
    }
    false
}

pub(crate) async fn look_up_holds(
    db: PgPool,
    intents: Vec<String>,
) -> billing::Result<Vec<Option<Option<WindowStatus>>>> {
    Ok(calls::window_statuses(&db, &intents).await?.into_iter().map(Some).collect())
}

/// Stores a verified event, and enqueues its job unless it was seen before or tells us nothing new.
pub async fn receive(db: &PgPool, hint: Hint) -> billing::Result<()> {
    let is_news = match Topic::of(&hint) {
        Some(Topic::Hold { intent }) => !calls::is_held(db, intent).await?,
        Some(Topic::Challenge { intent }) => calls::awaiting_challenge(db, intent).await?.is_some(),
        topic => topic.is_some(),
    };
    let object = hint.object.as_deref();
    if !is_news {
        return stripe_events::note(db, &hint.event, &hint.kind, object).await.map(drop);
    }
    let mut tx = db.begin().await?;
    if stripe_events::note(&mut *tx, &hint.event, &hint.kind, object).await? {
        HandleStripeEvent { hint }.enqueue(&mut tx).await?;
    }
    Ok(tx.commit().await?)
}

enum Topic<'a> {
    Hold { intent: &'a str },
    Challenge { intent: &'a str },
    Payment { payment: PaymentId, intent: &'a str },
    Reversal { intent: &'a str },
    Account { account: &'a str },
    BankPayout { account: &'a str, payout: &'a str },
    Transfer { transfer: &'a str },
}

impl<'a> Topic<'a> {
    fn of(hint: &'a Hint) -> Option<Self> {
        // Payments are made on the platform's own account.
        let intent = || hint.intent.as_deref().filter(|_| hint.account.is_none());
        match hint.kind.as_str() {
            "payment_intent.payment_failed" if hint.metadata.contains_key("call_id") => {
                Some(Self::Challenge { intent: intent()? })
            }
            // A hold has no `payment_id`: its own job learns how it went.
            "payment_intent.succeeded"
            | "payment_intent.payment_failed"
            | "payment_intent.processing"
            | "payment_intent.canceled"
            | "charge.succeeded"
            | "charge.failed" => {
                Some(Self::Payment { payment: hint.metadata.get("payment_id")?.parse().ok()?, intent: intent()? })
            }
            kind if ["charge.refund", "charge.dispute.", "refund."].iter().any(|start| kind.starts_with(start)) => {
                Some(Self::Reversal { intent: intent()? })
            }
            "payment_intent.amount_capturable_updated" => Some(Self::Hold { intent: intent()? }),
            "transfer.reversed" => Some(Self::Transfer { transfer: hint.object.as_deref()? }),
            "account.updated" => Some(Self::Account { account: hint.object.as_deref()? }),
            "account.application.deauthorized"
            | "account.external_account.created"
            | "account.external_account.updated"
            | "account.external_account.deleted" => Some(Self::Account { account: hint.account.as_deref()? }),
            // Without an account it is the platform's own payout.
            "payout.paid" | "payout.failed" | "payout.canceled" | "payout.updated" => {
                Some(Self::BankPayout { account: hint.account.as_deref()?, payout: hint.object.as_deref()? })
            }
            _ => None,
        }
    }
}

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
        match topic {
            Topic::Challenge { .. } => Ok(Outcome::done()),
            Topic::Hold { intent } => match calls::claim_on(&context.db, intent, &self.hint.metadata).await? {
                Claim::Foreign | Claim::InUse => Ok(Outcome::done()),
                Claim::Undecided => later(context).await,
                Claim::Stray => look(context, ReleaseStrayHold { intent: intent.into() }).await,
            },
            Topic::Payment { payment, intent } => match payments::try_find(&context.db, payment).await? {
                Some(_) => look(context, SyncPayment { payment, intent: intent.into() }).await,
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
