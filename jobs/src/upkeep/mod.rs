//! Jobs that recur.

mod clean_up;
mod sum_ledger;
mod tick;

pub use clean_up::CleanUp;
pub use sum_ledger::SumLedger;
pub use tick::{Tick, ensure_schedules};
