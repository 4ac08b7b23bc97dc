//! Mending the database from Stripe, from a backup and from an earlier release.

mod format_4;
mod reconciliation;
mod restored_calls;
mod restores;
mod upgrade;
