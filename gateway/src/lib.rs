//! Everything that is said to Stripe, and the only crate that names async-stripe.
//!
//! A call is done, [refused](StripeError::Refused), of [unknown](StripeError::Unknown) outcome, or
//! stopped by the platform's own [set-up](StripeError::Setup).
//! Every write takes its idempotency key from the caller, who derives it from a stored row.
#![cfg_attr(not(test), warn(unused_crate_dependencies))]

mod accounts;
mod balance;
mod banks;
mod cards;
mod checkout;
mod disputes;
mod error;
pub mod exercise;
mod fingerprints;
mod holds;
mod intent;
mod limiter;
mod listing;
mod movements;
mod once;
mod payouts;
mod platform;
mod reach;
mod reversals;
mod rewrite;
mod setup;
mod signals;
mod trace;
mod transport;
pub mod webhook;

pub use accounts::{AccountDetails, ConnectedAccount};
pub use balance::{BalanceTransaction, Source};
pub use banks::Bank;
pub use cards::{Customer, SavedCard, SetupIntent};
pub use disputes::{Case, Evidence};
pub use error::{Refusal, Result, StripeError};
pub use fingerprints::{CardDetails, CardOnFile, FailedCard};
pub use foundation::{RedisLink, Secret};
pub use holds::HoldRequest;
pub use intent::{Fee, Intent, IntentStatus};
pub use limiter::RateLimits;
pub use listing::{Listing, Range};
pub use movements::{Movement, Mover};
pub use once::{Attempt, made_by};
pub use payouts::{BankPayout, BankPayoutStatus, PayoutRequest, Transfer};
pub use platform::{Platform, WebhookEndpoint};
pub use reversals::{Funds, Reversal};
pub use rewrite::{Rewrite, Traced, TracedKind};
pub use setup::{SetupFault, Witness};
pub use signals::{Signal, SignalState};
pub use trace::Step;
pub use transport::{Config, Options, Stripe};

/// A Stripe object's `metadata`.
pub type Metadata = std::collections::HashMap<String, String>;
