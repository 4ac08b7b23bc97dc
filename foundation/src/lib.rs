//! The few words shared by crates that must not know one another. It holds no rule and no query.
#![cfg_attr(not(test), warn(unused_crate_dependencies))]

mod batcher;
mod choices;
mod error;
mod id;
mod page;
mod redis_link;
mod redis_sentinel;
mod secret;
pub mod telemetry;

pub use batcher::Batcher;
pub use choices::Choices;
pub use error::{Error, Result};
pub use id::Ulid;
pub use page::{Page, Paged, Slice};
pub use redis_link::RedisLink;
#[doc(hidden)]
pub use schemars;
pub use secret::Secret;

/// An open database transaction.
pub type Tx = sqlx::PgTransaction<'static>;

/// An instant on the billing clock.
pub type Time = chrono::DateTime<chrono::Utc>;
