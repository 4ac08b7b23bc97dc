use std::time::Instant;

use billing::calls::{self, Call, Terms};
use billing::cards::Card;
use billing::{CallId, Result, Time, clock};

use crate::Context;
use crate::calls::advance;

pub async fn create(context: &Context, id: CallId, terms: &Terms, card: &Card) -> Result<Call> {
    let mut tx = context.db.begin().await?;
    let mut call = calls::create(&mut tx, id, terms, card).await?;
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
    rule(&mut call, asked_at)?;
    advance(&mut tx, &mut call).await?;
    tx.commit().await?;
    Ok(Call::clone(&call))
}
