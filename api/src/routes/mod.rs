//! A file or folder per resource.

pub mod accounts;
pub mod admin_jobs;
pub mod calls;
pub mod cards;
pub mod documents;
pub mod earnings;
pub mod events;
pub mod health;
pub mod history;
pub mod job_status;
pub mod metrics;
pub mod payouts;
pub mod purchases;
pub mod sales;
pub mod spec;
pub mod stripe_webhook;
pub mod webhook_endpoints;
