//! Every job, one to a file, and the actions that start jobs. It holds no SQL.
//!
//! A job calls Stripe between two commits, and commits its outcome together with the jobs and
//! events that follow from it. It may run more than once, so it first asks what is still due.
#![cfg_attr(not(test), warn(unused_crate_dependencies))]

pub mod actions;
mod answer;
pub mod balance;
mod batches;
pub mod calls;
pub mod cards;
pub mod connect;
mod context;
mod deprecated;
pub mod disputes;
pub mod documents;
pub mod erasure;
pub mod fraud;
mod guard;
pub mod offers;
pub mod payments;
pub mod payouts;
pub mod reconcile;
pub mod recovery;
mod registry;
mod steer;
pub mod stripe_events;
pub mod upkeep;

pub use answer::Answer;
pub use batches::Batches;
pub use context::Context;
#[allow(deprecated)]
pub use deprecated::perform;
pub use messages::{events, mail};
pub use outbox::{self, Job, JobId, Outcome, Park, Queue, Retry};
pub use steer::{cancel, trigger};
