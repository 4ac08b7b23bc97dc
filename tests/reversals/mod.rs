//! Refunds and disputes.

mod partial_disputes;
mod parts;
mod refunds;
