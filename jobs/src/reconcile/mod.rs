//! Compares Stripe with our records.
//!
//! A [`Scan`] only reads. The job acts on what it finds, by enqueuing the same jobs that a webhook
//! would have; `holdfast audit` prints it.

pub mod findings;
mod job;
mod payments;
mod payouts;
mod scan;
mod stalled;

pub use job::Reconcile;
pub use scan::audit;

use crate::Job;
use crate::outbox::NewJob;

/// One thing that was compared, named by Stripe's id where it has one.
struct Comparison {
    subject: String,
    difference: Option<Difference>,
}

struct Difference {
    description: String,
    /// The job that mends it, where that is safe.
    repair: Option<NewJob>,
}

type Verdict = anyhow::Result<Option<Difference>>;

fn report(description: String) -> Verdict {
    Ok(Some(Difference { description, repair: None }))
}

fn repair(description: String, job: impl Job) -> Verdict {
    Ok(Some(Difference { description, repair: Some(NewJob::of(&job, None)) }))
}
