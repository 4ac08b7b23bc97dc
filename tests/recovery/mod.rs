//! Mending the database from Stripe, from a backup and from an earlier release.

mod dates;
mod doubt;
mod format_4;
mod live_copies;
mod lost_decisions;
mod reconciliation;
mod restored_calls;
mod restores;
mod upgrade;
