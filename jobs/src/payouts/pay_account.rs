use billing::payouts::{Request, reach};
use billing::{AccountId, Currency, PayoutId, PayoutRunId};
use serde::{Deserialize, Serialize};

use crate::{Context, Job, Outcome, Queue};

/// One account's part of a run, so that its failure stops no other.
#[derive(Deserialize, Serialize)]
pub struct PayAccount {
    pub run: PayoutRunId,
    pub account: AccountId,
    pub currency: Currency,
    pub payout: PayoutId,
}

impl Job for PayAccount {
    type Context = Context;

    const KIND: &'static str = "pay_account";
    const QUEUE: Queue = Queue::Payments;

    fn subject(&self) -> String {
        format!("{}:{}:{}", self.run, self.currency, self.account)
    }

    async fn run(self, context: &Context) -> anyhow::Result<Outcome> {
        if let Some(refused) = reach::refused(&context.db, &self.account).await?
            && !context.stripe.surely_reaches(refused.country.as_deref()).await?
        {
            let mut tx = context.db.begin().await?;
            reach::report(&mut tx, &self.account, &refused).await?;
            return Ok(Outcome::commit(tx).with_result(&"skipped: Stripe allows no Transfer to its country"));
        }
        let mut tx = context.db.begin().await?;
        let request = Request::Whole(self.currency, Some(self.run));
        Ok(match super::start(&mut tx, context.payout_rules, self.payout, &self.account, request).await? {
            Ok(_) => Outcome::commit(tx),
            Err(obstacle) => Outcome::done().with_result(&format!("skipped: {obstacle}")),
        })
    }
}
