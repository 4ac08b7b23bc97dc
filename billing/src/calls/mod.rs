//! Calls billed by the minute against rolling card holds.
//!
//! A [`Call`] is plain data with pure rules: `schedule` says what is due; `parties`, `timer`, `swaps` and
//! `holds` record what happened. [`Locked`] loads one under its row lock and writes the changes back.

mod cached_progress;
mod call;
mod card_removal;
mod challenge;
mod claim;
pub mod heartbeats;
mod holds;
mod labels;
mod list;
pub mod lost_holds;
#[cfg(test)]
mod model_check;
mod partial;
mod parties;
mod read;
mod receipt;
mod requests;
mod restore;
mod save;
mod schedule;
mod store;
mod swaps;
mod terms;
#[cfg(test)]
mod tests;
mod timer;
mod trace;
mod true_end;
mod unheld;
pub mod watch;
mod window;

#[allow(deprecated)]
pub use crate::deprecated::{TrueEndTrace, lock_recent};
pub use call::{Call, CallStatus, Change, EndReason};
pub use card_removal::begin_card_removal;
pub use claim::{Claim, awaiting_challenge, claim_on, is_held, is_in_play, window_statuses};
pub use holds::NOT_TRIED;
pub use labels::{Labels, Metadata};
pub use list::{CallFilter, latest_of, list};
pub use partial::{Partial, Whole, Windows};
pub(crate) use read::due_for;
pub use read::{find, find_all, load_one, oldest_live, try_find};
pub use receipt::Receipt;
pub use requests::Request;
pub use restore::{Seen, SeenState};
pub use schedule::{Action, Step};
pub use store::{Locked, create, create_labelled, lock, lock_available, recreate, trust};
pub use swaps::CardSwap;
pub use terms::Terms;
pub use timer::Pause;
pub use trace::{CaptureTrace, EndTrace, HoldTrace};
pub use unheld::{Unheld, unheld};
pub use window::{Window, WindowStatus};
