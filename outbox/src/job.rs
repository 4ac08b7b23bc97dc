//! What a job is.

use foundation::{Time, Tx};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::{NewJob, Queue, Retry, enqueue_one};

foundation::id_type!(JobId, "job");

/// A job's fields are its stored arguments: later releases must still be able to read them.
pub trait Job: Serialize + DeserializeOwned + Send + Sync {
    /// What it works with.
    type Context: Sync + ?Sized;

    const KIND: &'static str;
    const QUEUE: Queue;
    const RETRY: Retry = Retry::MONEY;
    /// A job waits while the database is in doubt, since its rows may be from a backup. One that need not says why.
    const RUNS_IN_DOUBT: Option<&'static str> = None;

    /// What the job is about. One job of a kind is alive per subject, and asking again joins it.
    fn subject(&self) -> String;

    /// An error leads to a retry, unless it is a [`Park`].
    fn run(self, context: &Self::Context) -> impl Future<Output = anyhow::Result<Outcome>> + Send;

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
    pub(crate) result: Option<Value>,
    pub(crate) again_at: Option<Time>,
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

    /// For a job that was run as a step of another: commits its writes now.
    pub async fn save(self) -> foundation::Result<()> {
        if let Some(tx) = self.tx {
            tx.commit().await?;
        }
        Ok(())
    }

    /// Keeps `result` for whoever waits on the job.
    pub fn with_result(self, result: &impl Serialize) -> Self {
        Self { result: serde_json::to_value(result).ok(), ..self }
    }

    /// Runs the job again later. This is waiting, not failing, so it uses up no attempt.
    pub fn again_at(self, at: Time) -> Self {
        Self { again_at: Some(at), ..self }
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
