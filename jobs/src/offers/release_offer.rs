use billing::deployment::{self, Standing};
use billing::payments;
use billing::purchases::offers::{self, Offer};
use billing::reversals::{self, Reversal};
use billing::{OfferId, Time, Tx, clock, suspensions};
use serde::{Deserialize, Serialize};

use crate::payments::{release_offer, sync_reversals};
use crate::{Context, Job, Outcome, Queue, guard};

/// Releases the escrow of a delivery that its buyer has not objected to in time.
#[derive(Deserialize, Serialize)]
pub struct ReleaseOffer {
    pub offer: OfferId,
}

impl Job for ReleaseOffer {
    type Context = Context;

    const KIND: &'static str = "release_offer";
    const QUEUE: Queue = Queue::Payments;

    fn subject(&self) -> String {
        self.offer.to_string()
    }

    async fn run(self, context: &Context) -> anyhow::Result<Outcome> {
        let offer = offers::find(&context.db, self.offer).await?;
        let Some((payment, at)) = offer.payment_id.zip(offer.release_at()) else { return Ok(Outcome::done()) };
        if at > clock::now(&context.db).await? {
            return Ok(Outcome::done().again_at(at));
        }
        // Looking at Stripe enqueues this job again, so one that has to wait must not look.
        if let Err(waiting) = Self::unless_waiting(context).await? {
            return Ok(waiting);
        }
        // A dispute may be a second old, with its webhook still to come.
        sync_reversals(context, payment).await?.commit().await?;
        let mut tx = match Self::unless_waiting(context).await? {
            Ok(tx) => tx,
            Err(waiting) => return Ok(waiting),
        };
        payments::lock(&mut tx, payment).await?;
        let offer = offers::lock(&mut tx, self.offer).await?;
        if Self::due_at(&mut tx, &offer).await?.is_some() {
            release_offer(&mut tx, self.offer).await?;
        }
        Ok(Outcome::commit(tx))
    }
}

impl ReleaseOffer {
    /// A transaction during which money may leave, or the outcome with which to wait for that.
    async fn unless_waiting(context: &Context) -> billing::Result<Result<Tx, Outcome>> {
        let mut tx = context.db.begin().await?;
        match deployment::lock_standing(&mut tx).await? {
            Standing::Sound => Ok(Ok(tx)),
            standing => guard::wait_for(tx, standing).await.map(Err),
        }
    }

    /// Nothing while a dispute, a refund or its buyer's suspension stands in the way. Its end [schedules](Self::schedule) this again.
    /// After a refund that failed, only a person releases it.
    pub(crate) async fn due_at(tx: &mut Tx, offer: &Offer) -> billing::Result<Option<Time>> {
        let Some((payment, at)) = offer.payment_id.zip(offer.release_at()) else { return Ok(None) };
        if suspensions::since(&mut **tx, [&offer.buyer_id]).await?.is_some() {
            return Ok(None);
        }
        let was_meant_for_buyer = reversals::of(&mut **tx, payment).await?.iter().any(Reversal::is_unmet);
        Ok((!was_meant_for_buyer && offers::obstacle(tx, payment).await?.is_none()).then_some(at))
    }

    /// For an offer whose refunds or disputes have changed. The caller has locked its payment.
    pub(crate) async fn schedule(tx: &mut Tx, id: OfferId) -> billing::Result<()> {
        let offer = offers::find(&mut **tx, id).await?;
        if let Some(at) = Self::due_at(tx, &offer).await? {
            Self { offer: id }.enqueue_at(tx, at).await?;
        }
        Ok(())
    }
}
