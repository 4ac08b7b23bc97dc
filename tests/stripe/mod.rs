//! Stripe as it really is.

mod deletions;
mod gateway_faults;
mod refusals;
mod simulator;
mod statements;
mod unheld;
mod webhooks;
