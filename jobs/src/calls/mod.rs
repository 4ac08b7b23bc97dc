//! The jobs that bill a call.

mod advance;
mod errand;
mod hold_window;
mod release_stray_hold;
mod review_call;
mod settle_window;
mod tell_of_refunds;
pub(crate) mod turns;

pub use advance::advance;
pub(crate) use advance::{Progress, advance_dated, job_for};
pub use hold_window::HoldWindow;
pub use release_stray_hold::ReleaseStrayHold;
pub use review_call::ReviewCall;
pub use settle_window::SettleWindow;
pub use tell_of_refunds::TellOfRefunds;
