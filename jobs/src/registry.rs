//! Finds a stored job's code by its kind, runs it, and records how it went.

use std::panic::AssertUnwindSafe;

use anyhow::{Context as _, anyhow};
use futures::FutureExt;
use futures::future::BoxFuture;
use serde_json::Value;

use crate::outbox::{self, Claimed, Origin, Verdict};
use crate::{
    Context, Job, Outcome, Park, Retry, calls, connect, documents, mail, payments, payouts, stripe_events, upkeep,
};

pub struct Kind {
    pub name: &'static str,
    retry: Retry,
    run: fn(Value, &Context) -> BoxFuture<'_, anyhow::Result<Outcome>>,
}

const fn kind<J: Job + 'static>() -> Kind {
    Kind {
        name: J::KIND,
        retry: J::RETRY,
        run: |args, context| {
            Box::pin(async move {
                let job: J =
                    serde_json::from_value(args).map_err(|error| Park(format!("unreadable arguments: {error}")))?;
                job.run(context).await
            })
        },
    }
}

pub const KINDS: &[Kind] = &[
    kind::<calls::HoldWindow>(),
    kind::<calls::ReviewCall>(),
    kind::<calls::SettleWindow>(),
    kind::<calls::ReleaseStrayHold>(),
    kind::<connect::AddBank>(),
    kind::<connect::OpenConnectedAccount>(),
    kind::<connect::SyncConnectedAccount>(),
    kind::<documents::Export>(),
    kind::<documents::IssueInvoice>(),
    kind::<mail::SendMail>(),
    kind::<payments::BookStripeFee>(),
    kind::<payments::ExpirePayment>(),
    kind::<payments::RefundPayment>(),
    kind::<payments::SyncPayment>(),
    kind::<payments::SyncReversals>(),
    kind::<payouts::PayAccount>(),
    kind::<payouts::ProcessPayouts>(),
    kind::<payouts::ReverseTransfer>(),
    kind::<payouts::SendBankPayout>(),
    kind::<payouts::SendTransfer>(),
    kind::<payouts::SyncBankPayout>(),
    kind::<stripe_events::HandleStripeEvent>(),
    kind::<upkeep::CleanUp>(),
    kind::<upkeep::Tick>(),
];

/// Runs a claimed job. If even its failure cannot be recorded, its lease runs out and it runs again.
pub async fn perform(context: &Context, job: &Claimed) -> billing::Result<Verdict> {
    let kind = KINDS.iter().find(|kind| kind.name == job.kind);
    let origin = Origin { request_id: job.request_id.clone(), owner: None };
    let error = match origin.scope(attempt(context, job, kind)).await {
        Ok(verdict) => return Ok(verdict),
        Err(error) => error,
    };
    tracing::warn!(error = format!("{error:#}"), "attempt failed");
    let pause = kind.map_or(Retry::MONEY, |kind| kind.retry).pause(job.attempts);
    outbox::fail(&context.db, job, &format!("{error:#}"), (!error.is::<Park>()).then_some(pause)).await
}

async fn attempt(context: &Context, job: &Claimed, kind: Option<&Kind>) -> anyhow::Result<Verdict> {
    // Worth retrying: during a deployment a newer worker may know it.
    let kind = kind.with_context(|| format!("this worker knows no job of kind {}", job.kind))?;
    let run = AssertUnwindSafe((kind.run)(job.args.clone(), context)).catch_unwind();
    let outcome = tokio::time::timeout(job.queue.timeout(), run)
        .await
        .map_err(|_| anyhow!("timed out after {:?}", job.queue.timeout()))?
        .map_err(|_| anyhow!("panicked; the worker's log has the message"))??;
    Ok(outbox::finish(&context.db, job, outcome).await?)
}
