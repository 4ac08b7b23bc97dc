use billing::payouts::{self, FailureTrace, Payout};
use billing::{IdempotencyKey, PayoutId, clock};
use gateway::{Step, StripeError};
use serde::{Deserialize, Serialize};

use super::sync_transfer::wake_bank_payouts;
use super::{FUNDS_CHECK_INTERVAL, arrived};
use crate::{Context, Job, Outcome, Park, Queue, connect};

/// Takes a failed payout's money back from the connected account, and only then restores the balance.
#[derive(Deserialize, Serialize)]
pub struct ReverseTransfer {
    pub payout: PayoutId,
}

impl Job for ReverseTransfer {
    type Context = Context;

    const KIND: &'static str = "reverse_transfer";
    const QUEUE: Queue = Queue::Payments;

    fn subject(&self) -> String {
        self.payout.to_string()
    }

    async fn run(self, context: &Context) -> anyhow::Result<Outcome> {
        let sent = payouts::find(&context.db, self.payout).await?;
        let Some(transfer) = sent.stripe_transfer_id.as_deref().filter(|_| sent.is_in_the_air()) else {
            return Ok(Outcome::done());
        };
        let stripe = context.stripe.tracing(Step::Creation, &FailureTrace { code: sent.failure_code.clone() });
        let key = IdempotencyKey::TransferReversal(sent.id, sent.key_generation);
        let answer = stripe.reverse_transfer(transfer, &key.to_string()).await;

        if answer.is_err() && connect::is_gone(context, &sent.stripe_account_id).await? {
            return Ok(Outcome::done());
        }
        let is_only_early = matches!(&answer, Err(error) if error.is_refusal("balance_insufficient"))
            && has_the_funds(context, &sent).await?;

        let mut tx = context.db.begin().await?;
        let mut payout = payouts::lock(&mut tx, self.payout).await?;
        let failure = match answer {
            Ok(()) => {
                payout.record_reversal(&mut tx).await?;
                wake_bank_payouts(&mut tx, &payout).await?;
                return Ok(Outcome::commit(tx));
            }
            Err(_) if is_only_early => {
                payout.record_spent_key(&mut tx, sent.key_generation).await?;
                let now = clock::now(&mut *tx).await?;
                return Ok(Outcome::commit(tx).again_at(now + FUNDS_CHECK_INTERVAL));
            }

            Err(refusal @ StripeError::Refused(_)) => {
                payout.strand(&mut tx, "failed at the bank, and Stripe refuses to take its Transfer back").await?;
                Park(format!("cannot reverse {transfer}: {refusal}")).into()
            }
            Err(stored_failure) if stored_failure.is_key_spent() => stored_failure.into(),
            Err(unknown) => return Err(unknown.into()),
        };
        // A transfer is reversed in full only once, so a new key is safe.
        payout.record_spent_key(&mut tx, sent.key_generation).await?;
        tx.commit().await?;
        Err(failure)
    }
}

/// Funds that are still pending will become available by themselves.
async fn has_the_funds(context: &Context, payout: &Payout) -> anyhow::Result<bool> {
    let account = context.stripe.account(&payout.stripe_account_id).await?;
    let arrived = arrived(context, payout, &account).await?;
    Ok(context.stripe.funds_of(&account.id, arrived.currency.code()).await? >= arrived.minor)
}
