//! Every job, one to a file, and the outbox that records them.
//!
//! A job calls Stripe between two commits, and commits its outcome together with the jobs and
//! events that follow from it. It may run more than once, so it first asks what is still due.

mod answer;
pub mod balance;
pub mod calls;
pub mod connect;
pub mod documents;
pub mod events;
mod job;
pub mod mail;
pub mod outbox;
pub mod payments;
pub mod payouts;
pub mod reconcile;
pub mod recovery;
mod registry;
mod retry;
pub mod stripe_events;
pub mod upkeep;

pub use answer::Answer;
pub use job::{Context, Job, JobId, Outcome, Park, Queue};
pub use registry::{cancel, perform, trigger};
pub use retry::Retry;
