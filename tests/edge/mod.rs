//! What holds for every route.

mod auth;
mod clients;
mod idempotency;
mod input;
mod logins;
mod names;
mod origins;
mod paging;
mod permissions;
mod repeats;
mod spec_conformance;
