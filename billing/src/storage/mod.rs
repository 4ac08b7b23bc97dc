//! The database itself, and the working records that belong to no feature.

pub mod clock;
pub(crate) mod columns;
pub mod findings;
pub(crate) mod lists;
pub mod reconciliation;
pub mod requests;
pub mod retention;
pub mod schema;
pub mod server;
pub mod stripe_events;
