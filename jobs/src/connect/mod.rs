//! The jobs that set up a payee's connected account.

mod add_bank;
mod open_connected_account;
mod route;
mod sync_connected_account;

pub use add_bank::AddBank;
pub use open_connected_account::{ACCOUNT_REJECTED, OpenConnectedAccount};
pub(crate) use route::hold_payouts_quietly;
pub use route::{RouteChange, change_route, hold_payouts, pause_payouts};
pub use sync_connected_account::SyncConnectedAccount;
pub(crate) use sync_connected_account::{is_gone, reading, sync as sync_account};
