//! Finds a stored job's code by its kind.

use std::borrow::Borrow;

use foundation::{Error, Result, Tx};
use futures::future::BoxFuture;
use serde_json::Value;
use sqlx::PgPool;

use crate::{Claim, Job, JobId, NewJob, Outcome, Park, Retry, enqueue_one};

/// All that a worker knows of the application whose jobs it runs.
pub trait Workload: Sized + Send + Sync + 'static {
    const KINDS: &[Kind<Self>];

    fn db(&self) -> &PgPool;

    /// Runs once, before a worker takes its first job.
    fn prepare(&self) -> impl Future<Output = Result<()>> + Send;

    /// Runs after `prepare`, and then every second, in every worker.
    fn watch(&self) -> impl Future<Output = Result<()>> + Send;

    /// Asked before a job that was claimed in doubt is run. Returns the outcome with which it waits, if the doubt lasts.
    fn wait(&self) -> impl Future<Output = Result<Option<Outcome>>> + Send {
        async { Ok(None) }
    }
}

pub struct Kind<W> {
    pub(crate) name: &'static str,
    pub(crate) retry: Retry,
    pub(crate) runs_in_doubt: bool,
    pub(crate) run: for<'a> fn(Value, &'a W, &'a Claim) -> BoxFuture<'a, anyhow::Result<Outcome>>,
    /// Set for the kinds that an admin may start by hand.
    from_args: Option<fn(Value) -> serde_json::Result<NewJob>>,
}

impl<W: Workload> Kind<W> {
    pub const fn of<J: Job + 'static>() -> Self
    where
        W: Borrow<J::Context>,
    {
        Self {
            name: J::KIND,
            retry: J::RETRY,
            runs_in_doubt: J::RUNS_IN_DOUBT.is_some(),
            from_args: None,
            run: |args, workload, claim| {
                Box::pin(async move {
                    let job: J =
                        serde_json::from_value(args).map_err(|error| Park(format!("unreadable arguments: {error}")))?;
                    job.run_claimed(workload.borrow(), claim).await
                })
            },
        }
    }

    /// Only for jobs that are harmless whatever their arguments.
    pub const fn triggerable<J: Job + 'static>() -> Self
    where
        W: Borrow<J::Context>,
    {
        Self {
            from_args: Some(|args| serde_json::from_value::<J>(args).map(|job| NewJob::of(&job, None))),
            ..Self::of::<J>()
        }
    }

    pub(crate) fn named(name: &str) -> Option<&'static Self> {
        W::KINDS.iter().find(|kind| kind.name == name)
    }
}

/// Enqueues a job that an admin asks for by name.
pub async fn trigger<W: Workload>(tx: &mut Tx, name: &str, args: Value) -> Result<JobId> {
    let from_args = Kind::<W>::named(name).and_then(|kind| kind.from_args).ok_or_else(|| {
        let allowed: Vec<_> = W::KINDS.iter().filter(|kind| kind.from_args.is_some()).map(|kind| kind.name).collect();
        Error::invalid("kind", format!("must be one of {}", allowed.join(", ")))
    })?;
    enqueue_one(tx, from_args(args).map_err(|problem| Error::invalid("args", problem))?).await
}
