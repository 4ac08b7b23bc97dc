//! The jobs that bill a call.

mod announce;
mod effects;
mod hold_window;
mod release_stray_hold;
mod report_unheld;
mod review_call;
mod settle_window;
mod tell_of_refunds;
mod update;
mod updater;
mod window_request;

pub use effects::advance;
pub(crate) use effects::{Effects, job_for};
pub use hold_window::HoldWindow;
pub use release_stray_hold::ReleaseStrayHold;
pub(crate) use report_unheld::ReportUnheld;
pub use review_call::ReviewCall;
pub use settle_window::SettleWindow;
pub use tell_of_refunds::TellOfRefunds;
pub(crate) use update::update_each;
pub(crate) use updater::CallUpdater;
