//! Jobs that recur.

mod clean_up;
mod tick;

pub use clean_up::CleanUp;
pub use tick::{Tick, ensure_schedules};
