//! What a small team needs to run support and to close the month.

mod adjustments;
mod disputes;
mod earners;
mod queues;
mod recovery;
mod refunds;
mod reports;
mod search;

pub use adjustments::AdjustmentRoutes;
pub use disputes::DisputeRoutes;
pub use earners::EarnerRoutes;
pub use queues::QueueRoutes;
pub use recovery::RecoveryRoutes;
pub use refunds::PartialRefundRoutes;
pub use reports::ReportRoutes;
pub use search::SearchRoutes;
