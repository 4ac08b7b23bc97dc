use std::time::Instant;

use billing::calls::{self, Call, Labels, Terms};
use billing::cards::Card;
use billing::{CallId, Result, Time, Ulid, clock, wallet};

pub use super::heartbeats::{heartbeat, heartbeats};
use crate::Context;
use crate::calls::advance;

/// Returns the call, which is an earlier one if the request repeats that by its reference.
pub async fn create(context: &Context, id: CallId, terms: &Terms, card: &Card, labels: &Labels) -> Result<Call> {
    let mut tx = context.db.begin().await?;
    labels.lock(&mut tx).await?;
    if let Some(repeated) = labels.repeated(&mut tx, Some(&card.payment_method)).await? {
        return Ok(repeated);
    }
    let mut call = calls::create_labelled(&mut tx, id, terms, card, labels).await?;
    advance(&mut tx, &mut call).await?;
    tx.commit().await?;
    Ok(Call::clone(&call))
}

/// Applies one of a call's own rules, as of the moment at which it was `asked` for.
pub async fn change(
    context: &Context,
    id: CallId,
    asked: Instant,
    rule: impl FnOnce(&mut Call, Time) -> Result<()>,
) -> Result<Call> {
    let mut tx = context.db.begin().await?;
    let asked_at = clock::ago(&mut *tx, asked.elapsed()).await?;
    let mut call = calls::lock(&mut tx, id).await?;
    let version = call.card_version;
    rule(&mut call, asked_at)?;
    if call.card_version != version {
        wallet::lock_for_use(&mut tx, &call.card).await?;
    }
    advance(&mut tx, &mut call).await?;
    tx.commit().await?;
    Ok(Call::clone(&call))
}

pub async fn change_card(context: &Context, id: CallId, asked: Instant, request: Ulid, card: Card) -> Result<Call> {
    change(context, id, asked, |call, at| call.change_card_once(request, card, at)).await
}
