//! Lists: one query builder for their pages, and one counter for their lengths.

pub mod counts;
pub(crate) mod cursor;
mod filter;
mod query;

pub use filter::{Filter, Listed};
pub use query::Scope;
pub(crate) use query::{ListQuery, Order, Table};
