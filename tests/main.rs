//! End-to-end tests. Each starts its own `holdfast dev`, and talks to it as a user would.
#![allow(clippy::unwrap_used)]

mod auth;
mod call_properties;
mod calls;
mod cards;
mod client;
mod commands;
mod connect;
mod console;
mod crashes;
mod declines;
mod dev;
mod events;
mod exports;
mod gateway_faults;
mod harness;
mod history;
mod idempotency;
mod input;
mod invoices;
mod ledger;
mod offers;
mod operations;
mod outbound_webhooks;
mod payouts;
mod permissions;
mod purchases;
mod queue;
mod reconciliation;
mod refunds;
mod sales;
mod simulation;
mod simulator;
mod spec_conformance;
mod stripe_webhooks;
mod upgrade;
