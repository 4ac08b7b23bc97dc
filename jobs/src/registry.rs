//! Finds a stored job's code by its kind, runs it, and records how it went.

use std::panic::AssertUnwindSafe;

use anyhow::{Context as _, anyhow};
use futures::FutureExt;
use futures::future::BoxFuture;
use serde_json::Value;

use crate::outbox::{self, Claimed, Desk, NewJob, Origin, Verdict};
use crate::{
    Context, Job, JobId, Outcome, Park, Retry, balance, calls, connect, documents, events, mail, payments, payouts,
    reconcile, stripe_events, upkeep,
};

struct Kind {
    name: &'static str,
    retry: Retry,
    run: fn(Value, &Context) -> BoxFuture<'_, anyhow::Result<Outcome>>,
    /// Set for the kinds that an admin may start by hand.
    from_args: Option<fn(Value) -> serde_json::Result<NewJob>>,
}

const fn kind<J: Job + 'static>() -> Kind {
    Kind {
        name: J::KIND,
        retry: J::RETRY,
        from_args: None,
        run: |args, context| {
            Box::pin(async move {
                let job: J =
                    serde_json::from_value(args).map_err(|error| Park(format!("unreadable arguments: {error}")))?;
                job.run(context).await
            })
        },
    }
}

/// Only for jobs that are harmless whatever their arguments: they look at Stripe, or apply the usual rules.
const fn triggerable<J: Job + 'static>() -> Kind {
    Kind { from_args: Some(|args| serde_json::from_value::<J>(args).map(|job| NewJob::of(&job, None))), ..kind::<J>() }
}

const KINDS: &[Kind] = &[
    kind::<balance::BookBalance>(),
    kind::<calls::HoldWindow>(),
    triggerable::<calls::ReviewCall>(),
    kind::<calls::SettleWindow>(),
    kind::<calls::ReleaseStrayHold>(),
    kind::<connect::AddBank>(),
    kind::<connect::OpenConnectedAccount>(),
    triggerable::<connect::SyncConnectedAccount>(),
    kind::<documents::CorrectCreditNote>(),
    kind::<documents::Export>(),
    kind::<documents::IssueInvoice>(),
    kind::<events::DeliverEvent>(),
    triggerable::<reconcile::Reconcile>(),
    kind::<mail::SendMail>(),
    kind::<payments::BookStripeFee>(),
    kind::<payments::ExpirePayment>(),
    kind::<payments::RefundPayment>(),
    kind::<payments::SyncPayment>(),
    triggerable::<payments::SyncReversals>(),
    kind::<payouts::PayAccount>(),
    triggerable::<payouts::ProcessPayouts>(),
    kind::<payouts::ReverseTransfer>(),
    kind::<payouts::SendBankPayout>(),
    kind::<payouts::SendTransfer>(),
    kind::<payouts::SyncBankPayout>(),
    kind::<stripe_events::HandleStripeEvent>(),
    triggerable::<upkeep::CleanUp>(),
    kind::<upkeep::Tick>(),
];

/// Enqueues a job that an admin asks for by name.
pub async fn trigger(tx: &mut billing::Tx, name: &str, args: Value) -> billing::Result<JobId> {
    let allowed = || KINDS.iter().filter_map(|kind| Some((kind.name, kind.from_args?)));
    let (_, from_args) = allowed().find(|(known, _)| *known == name).ok_or_else(|| {
        billing::Error::invalid(
            "kind",
            format!("must be one of {}", allowed().map(|(name, _)| name).collect::<Vec<_>>().join(", ")),
        )
    })?;
    outbox::enqueue_one(tx, from_args(args).map_err(|problem| billing::Error::invalid("args", problem))?).await
}

/// Runs a job as a step of the caller's, without a row of its own.
pub(crate) async fn run_now(context: &Context, job: &NewJob) -> anyhow::Result<()> {
    let (name, args) = job.kind_and_args();
    let kind = KINDS.iter().find(|kind| kind.name == name).context("the job is not registered")?;
    Ok((kind.run)(args, context).await?.save().await?)
}

/// Cancels a job for an admin. Cancelling a payout's Transfer cancels the payout.
pub async fn cancel(tx: &mut billing::Tx, id: JobId) -> billing::Result<()> {
    let job = outbox::find(&mut **tx, id).await?;
    if job.kind == payouts::SendTransfer::KIND
        && let Ok(payouts::SendTransfer { payout }) = serde_json::from_value(job.args)
    {
        payouts::cancel(tx, payout).await?;
    }
    outbox::cancel(tx, id).await
}

/// Runs a claimed job. If even its failure cannot be recorded, its lease runs out and it runs again.
pub async fn perform(context: &Context, desk: &Desk, job: &Claimed) -> billing::Result<Verdict> {
    let kind = KINDS.iter().find(|kind| kind.name == job.kind);
    let origin = Origin { request_id: job.request_id.clone(), owner: None };
    let error = match origin.scope(attempt(context, desk, job, kind)).await {
        Ok(verdict) => return Ok(verdict),
        Err(error) => error,
    };
    tracing::warn!(error = format!("{error:#}"), "attempt failed");
    let pause = kind.map_or(Retry::MONEY, |kind| kind.retry).pause(job.attempts);
    outbox::fail(&context.db, job, &format!("{error:#}"), (!error.is::<Park>()).then_some(pause)).await
}

async fn attempt(context: &Context, desk: &Desk, job: &Claimed, kind: Option<&Kind>) -> anyhow::Result<Verdict> {
    // Worth retrying: during a deployment a newer worker may know it.
    let kind = kind.with_context(|| format!("this worker knows no job of kind {}", job.kind))?;
    let run = AssertUnwindSafe((kind.run)(job.args.clone(), context)).catch_unwind();
    let outcome = tokio::time::timeout(job.queue.timeout(), run)
        .await
        .map_err(|_| anyhow!("timed out after {:?}", job.queue.timeout()))?
        .map_err(|_| anyhow!("panicked; the worker's log has the message"))??;
    Ok(desk.finish(job, outcome).await?)
}
