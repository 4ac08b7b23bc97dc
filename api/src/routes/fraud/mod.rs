//! How an admin stops a person or a card, and judges what is under review.

mod blocks;
mod reviews;
mod suspensions;

pub use blocks::BlockRoutes;
pub use reviews::ReviewRoutes;
pub use suspensions::SuspensionRoutes;
