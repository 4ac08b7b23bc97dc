use billing::purchases::offers::{self, Offer, OfferStatus};
use billing::{AccountId, Money, OfferId, Result, Tax, clock, deployment};
use messages::events::data::OfferData;
use messages::events::{NewEvent, emit};
use messages::mail::{self, Letter};

use crate::offers::{CloseOffer, ReleaseOffer, finish_closing};
use crate::{Context, Job, JobId, payments};

pub struct NewOffer {
    pub buyer: AccountId,
    pub seller: AccountId,
    pub title: String,
    pub price: Money,
    pub auto_release_days: Option<i32>,
    pub tax: Option<Tax>,
}

pub async fn create(context: &Context, id: OfferId, new: NewOffer) -> Result<Offer> {
    let mut tx = context.db.begin().await?;
    offers::create(&mut tx, id, [&new.buyer, &new.seller], &new.title, new.price).await?;
    offers::add_terms(&mut tx, id, new.auto_release_days, new.tax.as_ref()).await?;
    tx.commit().await?;
    offers::find(&context.db, id).await
}

pub async fn accept(context: &Context, id: OfferId) -> Result<Offer> {
    let mut tx = context.db.begin().await?;
    let offer = offers::accept(&mut tx, id).await?;
    tx.commit().await?;
    Ok(offer)
}

/// Declines or cancels it. Returns the job that decides, if Stripe has to be asked first.
pub async fn close(context: &Context, id: OfferId, to: OfferStatus) -> Result<Option<JobId>> {
    let mut tx = context.db.begin().await?;
    let mut offer = offers::lock(&mut tx, id).await?;
    if !offer.begin_closing(&mut tx, to).await? {
        return Ok(None);
    }
    // A row from a backup may lack the checkout that was paid since.
    let job = if offer.payment_id.is_some() || !deployment::is_caught_up(&mut *tx).await? {
        Some(CloseOffer { offer: id }.enqueue(&mut tx).await?)
    } else {
        finish_closing(&mut tx, &mut offer).await.map(|()| None)?
    };
    tx.commit().await?;
    Ok(job)
}

pub async fn deliver(context: &Context, id: OfferId) -> Result<Offer> {
    let mut tx = context.db.begin().await?;
    let (mut offer, now) = (offers::lock(&mut tx, id).await?, clock::now(&mut *tx).await?);
    if offer.deliver(&mut tx, now).await? {
        emit(&mut tx, NewEvent::OfferDelivered(OfferData::of(&offer))).await?;
        let given = match offer.payment_id {
            Some(payment) => billing::payments::find(&mut *tx, payment).await?.payer_email,
            None => None,
        };
        let address = billing::accounts::profile(&mut *tx, &offer.buyer_id).await?.email.or(given);
        mail::to(&mut tx, address, Letter::delivered(&offer)).await?;
        if let Some(at) = offer.release_at() {
            ReleaseOffer { offer: id }.enqueue_at(&mut tx, at).await?;
        }
    }
    tx.commit().await?;
    Ok(offer)
}

pub async fn object(context: &Context, id: OfferId) -> Result<Offer> {
    let mut tx = context.db.begin().await?;
    let is_in_doubt = deployment::lock_standing(&mut tx).await?.is_in_doubt();
    let (mut offer, now) = (offers::lock(&mut tx, id).await?, clock::now(&mut *tx).await?);
    let is_news =
        if is_in_doubt { offer.object_in_doubt(&mut tx, now).await? } else { offer.object(&mut tx, now).await? };
    if is_news {
        emit(&mut tx, NewEvent::OfferObjected(OfferData::of(&offer))).await?;
        outbox::withdraw(&mut tx, &[ReleaseOffer { offer: id }.key()]).await?;
    }
    tx.commit().await?;
    Ok(offer)
}

pub async fn release(context: &Context, id: OfferId) -> Result<Offer> {
    let mut tx = context.db.begin().await?;
    payments::release_offer(&mut tx, id).await?;
    outbox::withdraw(&mut tx, &[ReleaseOffer { offer: id }.key()]).await?;
    tx.commit().await?;
    offers::find(&context.db, id).await
}
