//! Money, ids and days. Nothing here reads the database.

pub(crate) mod account_id;
pub mod calendar;
pub(crate) mod id;
pub(crate) mod idempotency_key;
pub(crate) mod money;
