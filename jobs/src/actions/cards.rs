use billing::cards::Card;
use billing::{AccountId, Result, saved_cards};
use gateway::SavedCard;

use crate::cards::DetachCard;
use crate::{Context, Job, JobId};

#[derive(Default)]
pub struct Saved {
    /// Newest first.
    pub cards: Vec<SavedCard>,
    pub default: Option<Card>,
}

/// An account's cards as Stripe has them now. The first one saved is the default, and when that goes, the newest.
pub async fn list(context: &Context, account: &AccountId) -> Result<gateway::Result<Saved>> {
    let Some(wallet) = saved_cards::of(&context.db, account).await? else { return Ok(Ok(Saved::default())) };
    let read = async {
        let mut cards = context.stripe.cards_of(&wallet.customer).await?;
        cards.retain(|card| !wallet.being_removed.contains(&card.id));
        let wanted = match &wallet.default_card {
            None if cards.len() > 1 => {
                context
                    .stripe
                    .first_card_of(&wallet.customer, wallet.had_no_cards_at.map_or(0, |at| at.timestamp()))
                    .await?
            }
            known => known.clone(),
        };
        let default = cards.iter().find(|card| Some(&card.id) == wanted.as_ref()).or(cards.first());
        let default = default.map(|card| Card { payment_method: card.id.clone(), customer: wallet.customer.clone() });
        Ok(Saved { cards, default })
    };
    let saved = read.await;
    let default = saved.as_ref().map(|saved| saved.default.as_ref().map(|card| card.payment_method.as_str()));
    if let Some(default) = default.ok().filter(|default| *default != wallet.default_card.as_deref()) {
        wallet.settle_default(&context.db, default).await?;
    }
    Ok(saved)
}

pub async fn delete(context: &Context, card: &Card) -> Result<JobId> {
    let mut tx = context.db.begin().await?;
    billing::calls::begin_card_removal(&mut tx, card).await?;
    let job = DetachCard { card: card.payment_method.clone() }.enqueue(&mut tx).await?;
    tx.commit().await?;
    Ok(job)
}
