//! What holds for every route.

mod auth;
mod client;
mod idempotency;
mod input;
mod paging;
mod permissions;
mod repeats;
mod spec_conformance;
