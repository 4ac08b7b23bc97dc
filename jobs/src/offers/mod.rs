//! The jobs that end an offer: withdrawn before its payment, or released after its delivery.

mod close_offer;
mod release_offer;

pub use close_offer::CloseOffer;
pub(crate) use close_offer::finish_closing;
pub use release_offer::ReleaseOffer;
