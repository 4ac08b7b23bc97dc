//! What a job is.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;

use billing::payouts::PayoutRules;
use billing::{Time, Tx};
use gateway::Stripe;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use sqlx::PgPool;

use crate::Retry;
use crate::documents::{Party, Storage};
use crate::events::Targets;
use crate::mail::Mailer;
use crate::outbox::{self, NewJob};

billing::id_type!(JobId, "job");

/// Each queue has workers' slots of its own, so that no export delays a hold.
#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq, sqlx::Type)]
#[sqlx(type_name = "job_queue", rename_all = "snake_case")]
pub enum Queue {
    Billing,
    Payments,
    Documents,
    Messages,
}

impl Queue {
    pub const ALL: [Self; 4] = [Self::Billing, Self::Payments, Self::Documents, Self::Messages];

    pub const fn name(self) -> &'static str {
        match self {
            Self::Billing => "billing",
            Self::Payments => "payments",
            Self::Documents => "documents",
            Self::Messages => "messages",
        }
    }

    /// How long one attempt at a job may take.
    pub const fn timeout(self) -> Duration {
        match self {
            Self::Billing | Self::Messages => Duration::from_mins(2),
            Self::Payments => Duration::from_mins(5),
            Self::Documents => Duration::from_mins(30),
        }
    }
}

impl fmt::Display for Queue {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.name())
    }
}

impl FromStr for Queue {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let queue = Self::ALL.into_iter().find(|queue| queue.name().eq_ignore_ascii_case(text.trim()));
        queue.ok_or_else(|| format!("the queues are {}", Self::ALL.map(Self::name).join(", ")))
    }
}

/// What jobs work with.
#[derive(Clone)]
pub struct Context {
    pub db: PgPool,
    pub stripe: Stripe,
    pub payout_rules: PayoutRules,
    /// Without one, no e-mail is sent.
    pub mailer: Option<Mailer>,
    pub targets: Targets,
    pub storage: Storage,
    /// Who issues invoices and statements.
    pub issuer: Arc<Party>,
}

/// A job's fields are its stored arguments: later releases must still be able to read them.
pub trait Job: Serialize + DeserializeOwned + Send + Sync {
    const KIND: &'static str;
    const QUEUE: Queue;
    const RETRY: Retry = Retry::MONEY;

    /// What the job is about. One job of a kind is alive per subject, and asking again joins it.
    fn subject(&self) -> String;

    /// An error leads to a retry, unless it is a [`Park`].
    fn run(self, context: &Context) -> impl Future<Output = anyhow::Result<Outcome>> + Send;

    fn key(&self) -> String {
        format!("{}:{}", Self::KIND, self.subject())
    }

    fn enqueue(&self, tx: &mut Tx) -> impl Future<Output = billing::Result<JobId>> + Send {
        outbox::enqueue_one(tx, NewJob::of(self, None))
    }

    fn enqueue_at(&self, tx: &mut Tx, at: Time) -> impl Future<Output = billing::Result<JobId>> + Send {
        outbox::enqueue_one(tx, NewJob::of(self, Some(at)))
    }
}

/// How a job went well. Its transaction commits together with the job's own completion.
#[derive(Default)]
#[must_use]
pub struct Outcome {
    pub(crate) tx: Option<Tx>,
    pub(crate) result: Option<Value>,
    pub(crate) again_at: Option<Time>,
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
    pub(crate) async fn save(self) -> billing::Result<()> {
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
