//! What a small team needs to run support and to close the month.

mod adjustments;
mod disputes;
mod refunds;

pub use adjustments::AdjustmentRoutes;
pub use disputes::DisputeRoutes;
pub use refunds::PartialRefundRoutes;
