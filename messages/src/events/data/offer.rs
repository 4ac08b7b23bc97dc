use billing::purchases::offers::{Offer, OfferStatus};
use billing::{AccountId, Currency, OfferId, PaymentId, Time};
use schemars::JsonSchema;
use serde::Serialize;

use super::Major;

#[derive(JsonSchema, Serialize)]
pub struct OfferData {
    id: OfferId,
    offer_id: OfferId,
    status: OfferStatus,
    buyer_id: AccountId,
    seller_id: AccountId,
    amount: Major,
    currency: Currency,
    payment_id: Option<PaymentId>,
    delivered_at: Option<Time>,
    /// When the escrow is released unless the buyer objects.
    release_at: Option<Time>,
}

impl OfferData {
    pub fn of(offer: &Offer) -> Self {
        Self {
            id: offer.id,
            offer_id: offer.id,
            status: offer.status,
            buyer_id: offer.buyer_id.clone(),
            seller_id: offer.seller_id.clone(),
            amount: Major(offer.price()),
            currency: offer.currency,
            payment_id: offer.payment_id,
            delivered_at: offer.delivered_at,
            release_at: offer.release_at(),
        }
    }
}
