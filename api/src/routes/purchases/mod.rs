mod catalog;
mod checkout;
mod offers;
mod refunds;
mod wire;

pub use catalog::CatalogRoutes;
pub use checkout::CheckoutRoutes;
pub use offers::OfferRoutes;
pub use refunds::RefundRoutes;
