use billing::payouts::run::{self, Tally};
use billing::{PayoutId, PayoutRunId};
use outbox::{JobState, NewJob};
use serde::{Deserialize, Serialize};
use sqlx::PgPool;

use super::PayAccount;
use crate::{Context, Job, JobId, Outcome, Queue};

/// Starts a payout for every enabled account that is at or over its threshold.
#[derive(Deserialize, Serialize)]
pub struct ProcessPayouts {
    #[serde(default = "PayoutRunId::generate")]
    run: PayoutRunId,
}

#[derive(Deserialize, Serialize)]
struct FannedOut {
    run: PayoutRunId,
    /// Positive balances that were looked at.
    balances: i64,
}

impl Default for ProcessPayouts {
    fn default() -> Self {
        Self { run: PayoutRunId::generate() }
    }
}

impl Job for ProcessPayouts {
    type Context = Context;

    const KIND: &'static str = "process_payouts";
    const QUEUE: Queue = Queue::Payments;

    fn subject(&self) -> String {
        "all".into()
    }

    async fn run(self, context: &Context) -> anyhow::Result<Outcome> {
        let mut tx = context.db.begin().await?;
        let earlier = run::tally(&mut *tx, self.run).await?;
        let (mut balances, mut last) = (earlier.total(), None);
        loop {
            let mut candidates = run::candidates(&mut *tx, context.payout_rules, self.run, last.as_ref()).await?;
            balances += i64::try_from(candidates.len())?;
            let jobs = candidates.iter().filter(|candidate| candidate.may_be_due).map(|due| {
                let job = PayAccount {
                    run: self.run,
                    account: due.account.clone(),
                    currency: due.currency,
                    payout: PayoutId::generate(),
                };
                NewJob::of(&job, None)
            });
            outbox::enqueue_all(&mut tx, jobs.collect()).await?;
            last = candidates.pop();
            if last.is_none() {
                return Ok(Outcome::commit(tx).with_result(&FannedOut { run: self.run, balances }));
            }
        }
    }
}

pub struct RunReport {
    pub tally: Tally,
    pub skipped: i64,
}

/// How the run that `job` started went, once every one of its Transfers is decided.
pub async fn report(db: &PgPool, job: JobId) -> billing::Result<Option<RunReport>> {
    let job = outbox::find(db, job).await?;
    let result = job.result.filter(|_| job.state == JobState::Succeeded);
    let Some(FannedOut { run, balances }) = result.and_then(|result| serde_json::from_value(result).ok()) else {
        return Ok(None);
    };
    if outbox::any_alive(db, &format!("{}:{run}:", PayAccount::KIND)).await? {
        return Ok(None);
    }
    let tally = run::tally(db, run).await?;
    Ok((tally.undecided == 0).then(|| RunReport { skipped: (balances - tally.total()).max(0), tally }))
}
