mod admin;
mod bank;
mod connected;
mod host;
mod stops;
mod wire;

pub use admin::AdminPayoutRoutes;
pub use bank::BankRoutes;
pub use connected::ConnectedAccountRoutes;
pub use host::HostPayoutRoutes;
pub use stops::PayoutStopRoutes;
