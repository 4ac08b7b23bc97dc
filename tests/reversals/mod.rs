//! Refunds and disputes.

mod evidence;
mod partial_disputes;
mod parts;
mod refunds;
