use billing::calls::{self, Unheld};
use billing::{clock, findings};
use chrono::TimeDelta;
use serde::{Deserialize, Serialize};

use crate::{Context, Job, Outcome, Queue};

const SUBJECT: &str = "calls without a hold";
/// A hold is asked for a minute ahead, so by then its first minute has been used.
const FIRST_LOOK_AFTER: TimeDelta = TimeDelta::seconds(90);
const LOOK_INTERVAL: TimeDelta = TimeDelta::minutes(1);
const CALLS_NAMED: usize = 5;

/// Keeps a finding with the money at stake, for as long as calls run on minutes that no hold covers.
#[derive(Deserialize, Serialize)]
pub(crate) struct ReportUnheld {}

impl ReportUnheld {
    /// For a hold whose attempt has failed, and whose call goes on meanwhile.
    pub(super) async fn soon(context: &Context) -> billing::Result<()> {
        let mut tx = context.db.begin().await?;
        let now = clock::now(&mut *tx).await?;
        Self {}.enqueue_at(&mut tx, now + FIRST_LOOK_AFTER).await?;
        Ok(tx.commit().await?)
    }
}

impl Job for ReportUnheld {
    type Context = Context;

    const KIND: &'static str = "report_unheld";
    const QUEUE: Queue = Queue::Billing;
    const RUNS_IN_DOUBT: Option<&'static str> = Some("it moves nothing, and calls go on in doubt");

    fn subject(&self) -> String {
        "all".into()
    }

    async fn run(self, context: &Context) -> anyhow::Result<Outcome> {
        let unheld = calls::unheld(&context.db).await?;
        let mut tx = context.db.begin().await?;
        if unheld.calls.is_empty() {
            findings::clear(&mut tx, &[SUBJECT.into()]).await?;
            return Ok(Outcome::commit(tx));
        }
        findings::record(&mut tx, SUBJECT, &describe(&unheld)).await?;
        let now = clock::now(&mut *tx).await?;
        Ok(Outcome::commit(tx).again_at(now + LOOK_INTERVAL))
    }
}

fn describe(Unheld { calls, amounts }: &Unheld) -> String {
    let amounts: Vec<String> = amounts.iter().map(ToString::to_string).collect();
    let named: Vec<String> = calls.iter().take(CALLS_NAMED).map(ToString::to_string).collect();
    let others = calls.len() - named.len();
    format!(
        "{} of minutes has been used that no hold covers, on {}{}. It is billed once Stripe answers, if the cards then pay. \
         The errors of their hold_window jobs say why it does not. End a call to stop its cost.",
        amounts.join(" and "),
        named.join(", "),
        if others > 0 { format!(" and {others} more") } else { String::new() },
    )
}
