use std::time::Instant;

use billing::calls::{self, Call, Labels, Request, Terms};
use billing::cards::Card;
use billing::deployment::{self, Standing};
use billing::{CallId, Error, Result, Time, Ulid, clock, saved_cards};

pub use super::heartbeats::{heartbeat, heartbeats};
use crate::calls::advance;
#[allow(deprecated)]
pub use crate::deprecated::change_call as change;
use crate::{Context, guard};

/// Returns the call, which is an earlier one if the request repeats that by its reference.
pub async fn create(context: &Context, id: CallId, terms: &Terms, card: &Card, labels: &Labels) -> Result<Call> {
    if labels.reference.is_some() && deployment::standing(&context.db).await? == Standing::CatchingUp {
        let is_lost = guard::has_lost_reference(context, labels, card).await;
        if is_lost.inspect_err(|error| tracing::warn!(%error, "could not look a reference up")).unwrap_or(true) {
            return Err(Error::CatchingUp);
        }
    }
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

/// Applies a request as of the moment at which it was `asked` for. A call that is in doubt remembers it instead.
pub async fn request(context: &Context, id: CallId, asked: Instant, request: Request) -> Result<Call> {
    let named = if let Request::ChangeCard(_, card) = &request { Some(card.clone()) } else { None };
    under_lock(context, id, asked, named, |call, at| call.take(request, at)).await
}

/// `named` is the card of a request that a call in doubt will only remember.
pub(crate) async fn under_lock(
    context: &Context,
    id: CallId,
    asked: Instant,
    named: Option<Card>,
    rule: impl FnOnce(&mut Call, Time) -> Result<()>,
) -> Result<Call> {
    let mut tx = context.db.begin().await?;
    let asked_at = clock::ago(&mut *tx, asked.elapsed()).await?;
    let mut call = calls::lock(&mut tx, id).await?;
    let version = call.card_version;
    rule(&mut call, asked_at)?;
    if let Some(card) =
        (call.card_version != version).then_some(&call.card).or(named.as_ref().filter(|_| call.is_in_doubt))
    {
        saved_cards::lock_for_use(&mut tx, card).await?;
    }
    advance(&mut tx, &mut call).await?;
    tx.commit().await?;
    Ok(Call::clone(&call))
}

pub async fn change_card(context: &Context, id: CallId, asked: Instant, request: Ulid, card: Card) -> Result<Call> {
    self::request(context, id, asked, Request::change_card(request, card)).await
}
