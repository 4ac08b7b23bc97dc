//! Refunds and disputes.

mod partial_disputes;
mod refunds;
