//! Names of earlier releases. Each is exported from the module that had it.

#[deprecated(note = "use `EventBatch`")]
pub type News = crate::events::EventBatch;
