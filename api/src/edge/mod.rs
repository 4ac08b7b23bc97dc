//! What every request passes, for a route or a page: identity, limits, idempotency, errors and waiting.

mod app;
pub mod audit_log;
pub mod auth;
mod body;
mod config;
mod cors;
pub mod doubt;
mod error;
mod head;
mod idempotency;
mod input;
mod list_query;
pub mod masking;
mod names;
pub mod paths;
mod query;
mod rate_limit;
mod reach;
mod socket;
mod stages;
mod unfinished;
pub mod wait;
mod watchers;

pub use app::{App, State};
pub use body::Body;
pub use config::{Config, Limits};
pub use error::{ApiError, CODES, PAYMENTS_FAMILY, Result, payments_family_code};
pub use idempotency::Operation;
pub use list_query::{Dates, ListQuery, Paging, Whose};
pub use query::GROUP;
pub use reach::Reach;
pub use socket::Sockets;
pub use stages::Edge;
pub use unfinished::Ask;
pub use watchers::Watcher;
