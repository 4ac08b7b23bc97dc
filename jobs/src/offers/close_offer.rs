use billing::purchases::offers::{self, Offer, OfferStatus};
use billing::{OfferId, Tx};
use messages::events::data::OfferData;
use messages::events::{NewEvent, emit};
use serde::{Deserialize, Serialize};

use crate::payments::expire;
use crate::{Context, Job, Outcome, Queue};

/// Declines or cancels an offer that has an open checkout. Stripe decides the race with its payment.
#[derive(Deserialize, Serialize)]
pub struct CloseOffer {
    pub offer: OfferId,
}

impl Job for CloseOffer {
    type Context = Context;

    const KIND: &'static str = "close_offer";
    const QUEUE: Queue = Queue::Payments;

    fn subject(&self) -> String {
        self.offer.to_string()
    }

    async fn run(self, context: &Context) -> anyhow::Result<Outcome> {
        let offer = offers::find(&context.db, self.offer).await?;
        if offer.closing.is_none() {
            return Ok(Outcome::done());
        }
        if let Some(payment) = offer.payment_id
            && let Some(tx) = expire(context, payment).await?
        {
            tx.commit().await?;
        }
        let mut tx = context.db.begin().await?;
        let mut offer = offers::lock(&mut tx, self.offer).await?;
        finish_closing(&mut tx, &mut offer).await?;
        Ok(Outcome::commit(tx))
    }
}

pub(crate) async fn finish_closing(tx: &mut Tx, offer: &mut Offer) -> billing::Result<()> {
    if offer.finish_closing(tx).await? {
        let event =
            if offer.status == OfferStatus::Declined { NewEvent::OfferDeclined } else { NewEvent::OfferCanceled };
        emit(tx, event(OfferData::of(offer))).await?;
    }
    Ok(())
}
