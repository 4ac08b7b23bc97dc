use billing::purchases::offers::{self, Offer};
use billing::{AccountId, Money, OfferId, Result};

use crate::{Context, payments};

pub async fn create(
    context: &Context,
    id: OfferId,
    parties: [&AccountId; 2],
    title: &str,
    price: Money,
) -> Result<Offer> {
    let mut tx = context.db.begin().await?;
    let offer = offers::create(&mut tx, id, parties, title, price).await?;
    tx.commit().await?;
    Ok(offer)
}

pub async fn accept(context: &Context, id: OfferId) -> Result<Offer> {
    let mut tx = context.db.begin().await?;
    let offer = offers::accept(&mut tx, id).await?;
    tx.commit().await?;
    Ok(offer)
}

pub async fn release(context: &Context, id: OfferId) -> Result<Offer> {
    let mut tx = context.db.begin().await?;
    payments::release_offer(&mut tx, id).await?;
    tx.commit().await?;
    offers::find(&context.db, id).await
}
