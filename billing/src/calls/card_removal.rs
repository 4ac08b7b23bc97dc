//! A saved card can be deleted unless a call still needs it.

use crate::cards::Card;
use crate::{Error, Result, Tx};

/// From now on the card is neither listed nor used.
pub async fn begin_card_removal(tx: &mut Tx, card: &Card) -> Result<()> {
    sqlx::query!("SELECT FROM stripe_customers WHERE id = $1 FOR UPDATE", card.customer).execute(&mut **tx).await?;
    let live = sqlx::query_scalar!(
        "SELECT id FROM calls WHERE status IN ('pending', 'waiting', 'active', 'ending')
           AND guest_id = (SELECT account_id FROM stripe_customers WHERE id = $1)",
        card.customer,
    );
    for id in live.fetch_all(&mut **tx).await? {
        if super::load_one(&mut **tx, id).await?.needs_card(&card.payment_method) {
            return Err(Error::Conflict(format!("the card pays for call {id}, which is not settled yet")));
        }
    }
    let begun = sqlx::query!(
        "INSERT INTO card_removals VALUES ($1, $2) ON CONFLICT DO NOTHING",
        card.payment_method,
        card.customer
    );
    Ok(begun.execute(&mut **tx).await.map(drop)?)
}
