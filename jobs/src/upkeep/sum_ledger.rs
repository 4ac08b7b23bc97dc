use std::time::Duration;

use billing::clock;
use billing::ledger::totals::Horizon;
use serde::{Deserialize, Serialize};

use crate::{Context, Job, Outcome, Queue, Retry};

/// Together longer than a transaction may sit idle.
const TRIES_MAX: u32 = 150;
const PAUSE: Duration = Duration::from_millis(100);

/// Adds the newest entries to the totals that reports read. Without it they are as right, and slower.
#[derive(Deserialize, Serialize)]
pub struct SumLedger {}

impl Job for SumLedger {
    type Context = Context;

    const KIND: &'static str = "sum_ledger";
    const QUEUE: Queue = Queue::Payments;
    const RETRY: Retry = Retry::MESSAGE;

    fn subject(&self) -> String {
        "all".into()
    }

    async fn run(self, context: &Context) -> anyhow::Result<Outcome> {
        if crate::balance::is_behind_a_loss(&context.db).await? {
            return Ok(Outcome::done().with_result(&"left for the next time: what was lost is still being booked"));
        }
        let horizon = Horizon::now(&context.db).await?;
        for _ in 0..TRIES_MAX {
            if horizon.is_final(&context.db).await? {
                let is_done = horizon.sum_more(&context.db).await?;
                return Ok(if is_done {
                    Outcome::done()
                } else {
                    Outcome::done().again_at(clock::now(&context.db).await?)
                });
            }
            tokio::time::sleep(PAUSE).await;
        }
        Ok(Outcome::done().with_result(&"left for the next time: a transaction has been open for long"))
    }
}
