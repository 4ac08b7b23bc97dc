//! What a small team needs to run support and to close the month.

mod refunds;

pub use refunds::PartialRefundRoutes;
