//! What a job is.

use crate::finish::Ending;
use crate::{Claim, NewJob, Queue, Retry, Wait, enqueue_one};
use foundation::{Time, Tx};
use serde::Serialize;
use serde::de::DeserializeOwned;

foundation::id_type!(JobId, "job");

/// A job's fields are its stored arguments: later releases must still be able to read them.
pub trait Job: Serialize + DeserializeOwned + Send + Sync {
    /// The connections and settings that `run` is given.
    type Context: Sync + ?Sized;

    const KIND: &'static str;
    const QUEUE: Queue;
    const RETRY: Retry = Retry::MONEY;
    /// A job waits while the database is in doubt, since its rows may be from a backup. To be exempt, give the reason here.
    const RUNS_IN_DOUBT: Option<&'static str> = None;

    /// What the job is about. Only one job of a kind can be unfinished for a subject, and enqueuing another joins that one.
    fn subject(&self) -> String;

    /// An error leads to a retry, unless it is a [`Park`].
    fn run(self, context: &Self::Context) -> impl Future<Output = anyhow::Result<Outcome>> + Send;

    /// What a worker calls. Override it to finish in a shared commit, or to release the slot early.
    fn run_claimed(self, context: &Self::Context, _: &Claim) -> impl Future<Output = anyhow::Result<Outcome>> + Send {
        self.run(context)
    }

    fn key(&self) -> String {
        format!("{}:{}", Self::KIND, self.subject())
    }

    fn enqueue(&self, tx: &mut Tx) -> impl Future<Output = foundation::Result<JobId>> + Send {
        enqueue_one(tx, NewJob::of(self, None))
    }

    fn enqueue_at(&self, tx: &mut Tx, at: Time) -> impl Future<Output = foundation::Result<JobId>> + Send {
        enqueue_one(tx, NewJob::of(self, Some(at)))
    }
}

/// How a job went well. Its transaction commits together with the job's own completion.
#[derive(Default)]
#[must_use]
pub struct Outcome {
    pub(crate) tx: Option<Tx>,
    pub(crate) ending: Ending,
    pub(crate) is_recorded: bool,
}

impl Outcome {
    /// Nothing is left to write.
    pub fn done() -> Self {
        Self::default()
    }

    pub fn commit(tx: Tx) -> Self {
        Self { tx: Some(tx), ..Self::default() }
    }

    /// Keeps `result` for whoever waits on the job.
    pub fn with_result(mut self, result: &impl Serialize) -> Self {
        self.ending.result = serde_json::to_value(result).ok();
        self
    }

    /// Runs the job again later. This is waiting, not failing, so it uses up no attempt.
    pub fn again_at(mut self, at: Time) -> Self {
        self.ending.again_at = Some(at);
        self
    }

    /// Runs the job again when `wait` [ends](Wait::end), and at `latest` in any case.
    pub fn waiting_for(mut self, wait: Wait, latest: Time) -> Self {
        self.ending.waits_for = Some(wait);
        self.again_at(latest).with_result(&wait.explanation())
    }
}

/// A failure that no retry will cure: the job waits for an admin.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Park(pub String);

/// A failure whose retry waits at least this long.
#[derive(Debug, thiserror::Error)]
#[error("it asks for a pause of {0:?}")]
pub struct NotBefore(pub std::time::Duration);
