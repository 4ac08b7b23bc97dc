//! What a small team needs to run support and to close the month.

mod adjustments;
mod refunds;

pub use adjustments::AdjustmentRoutes;
pub use refunds::PartialRefundRoutes;
