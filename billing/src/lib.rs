//! The money rules and their SQL: the ledger, calls, payments and payouts.
//!
//! Nothing here speaks HTTP, Redis or Stripe, or enqueues a job. Functions that write take a
//! [`Tx`], and return what happened so that the caller can commit the consequences with it.

pub mod accounts;
pub mod adjustments;
pub mod calendar;
pub mod calls;
pub mod cards;
pub mod clock;
mod columns;

pub mod deployment;
mod deprecated;
pub mod disputes;
pub mod earnings;
pub mod erasure;
pub mod findings;
pub mod history;
mod id;
mod idempotency_key;
pub mod invoices;
pub mod ledger;
mod lists;
mod money;
pub mod payments;
pub mod payouts;
pub mod purchases;
pub mod reconciliation;
pub mod reports;
pub mod requests;
pub mod retention;
pub mod reversals;

pub mod sales;
pub mod schema;
pub mod server;
pub mod stripe_events;

pub mod wallet;

pub use accounts::AccountId;
#[allow(deprecated)]
pub use deprecated::tallies;
pub use foundation::{Choices, Error, Page, Paged, Result, Slice, Time, Tx, Ulid, id_type, sql_as_text};
pub use id::*;
pub use idempotency_key::{IdempotencyKey, UnknownKey, WindowKey};
pub use lists::{Filter, Listed, Scope, counts as list_counts};
pub use money::{Bps, Currency, Money, Tax};
