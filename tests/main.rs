//! End-to-end tests. Each starts its own `holdfast dev`, and talks to it as a user would.
#![allow(clippy::unwrap_used)]

mod calls;
mod client;
mod console;
mod documents;
mod edge;
mod fraud;
mod harness;
mod ledger;
mod messages;
mod operations;
mod payouts;
mod purchases;
mod queue;
mod recovery;
mod reversals;
mod simulation;
mod stripe;
