//! The money rules and their SQL: the ledger, calls, payments and payouts.
//!
//! Nothing here speaks HTTP, Redis or Stripe, or enqueues a job. Functions that write take a
//! [`Tx`], and return what happened so that the caller can commit the consequences with it.
//!
//! Each folder may use only those before it: `values`, `storage`, `ledger`, `people`, then `calls`, `payments`, `payouts`,
//! `fraud` and `deployment` together, and last `reports`. Their modules are exported side by side.
#![cfg_attr(not(test), warn(unused_crate_dependencies))]

pub mod calls;
pub mod deployment;
mod deprecated;
pub mod fraud;
pub mod ledger;
pub mod payments;
pub mod payouts;
mod people;
pub mod reports;
mod storage;
mod values;

#[allow(deprecated)]
pub use deprecated::{tallies, wallet};
pub use foundation::{Choices, Error, Page, Paged, Result, Slice, Time, Tx, Ulid, id_type, sql_as_text};
pub use ledger::earnings;
pub use payments::{adjustments, disputes, history, invoices, purchases, reversals, sales};
pub use people::{accounts, cards, erasure, saved_cards, suspensions};
pub use storage::lists::{Filter, Listed, Scope, counts as list_counts};
pub use storage::{clock, findings, reconciliation, requests, retention, schema, server, stripe_events};
use storage::{columns, lists};
pub use values::account_id::AccountId;
pub use values::calendar;
pub use values::id::*;
pub use values::idempotency_key::{IdempotencyKey, UnknownKey, WindowKey};
use values::money;
pub use values::money::{Bps, Currency, Money, Tax};
