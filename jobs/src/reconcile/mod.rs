//! Compares Stripe with our records.
//!
//! A [`Scan`] only reads. The job acts on what it finds, by enqueuing the same jobs that a webhook
//! would have; `holdfast audit` prints it. While the database is in doubt, the same scan is the
//! [recovery](crate::recovery), and books what it finds before it goes on.

mod act;
mod audit;
mod bookkeeping;
pub mod findings;
mod job;
mod payments;
mod payouts;
mod scan;
mod signals;
mod stalled;

pub use act::Booking;

pub use crate::guard::Reconcile;
pub use job::recover;

#[allow(deprecated)]
pub use crate::deprecated::audit;
pub use audit::audit_all;

use outbox::NewJob;

use self::bookkeeping::Bookkeeping;
use crate::Job;
use crate::recovery::Lost;

/// One thing that was compared, named by Stripe's id where it has one.
struct Comparison {
    subject: String,
    difference: Option<Difference>,
}

struct Difference {
    description: String,
    remedy: Remedy,
}

enum Remedy {
    /// Only a person can mend it.
    Report,
    Job(NewJob),
    Book(Bookkeeping),
    Recover(Box<Lost>),
}

type Verdict = anyhow::Result<Option<Difference>>;

fn report(description: String) -> Verdict {
    Ok(Some(Difference { description, remedy: Remedy::Report }))
}

fn repair(description: String, job: impl Job) -> Verdict {
    Ok(Some(Difference { description, remedy: Remedy::Job(NewJob::of(&job, None)) }))
}

fn book(description: String, bookkeeping: Bookkeeping) -> Verdict {
    Ok(Some(Difference { description, remedy: Remedy::Book(bookkeeping) }))
}

fn lost(what: Lost) -> Verdict {
    let description = "was made by this deployment, and the database lacks it; a worker or `holdfast recover` books it";
    Ok(Some(Difference { description: description.into(), remedy: Remedy::Recover(Box::new(what)) }))
}
