//! Jobs, whatever happens to their workers.

mod crashes;
mod duties;
mod list;
mod runtime;
