//! Which of a customer's cards is the default, and which are being deleted. The cards themselves are Stripe's to list.

use sqlx::PgExecutor;

use crate::cards::Card;
use crate::{AccountId, Error, Result, Time, Tx};

pub struct SavedCards {
    pub customer: String,
    /// It may be gone at Stripe.
    pub default_card: Option<String>,
    pub had_no_cards_at: Option<Time>,
    pub being_removed: Vec<String>,
}

pub async fn of(db: impl PgExecutor<'_>, account: &AccountId) -> Result<Option<SavedCards>> {
    let wallet = sqlx::query_as!(
        SavedCards,
        r#"SELECT id AS customer, default_card, had_no_cards_at,
               array(SELECT payment_method_id FROM card_removals WHERE customer_id = id) AS "being_removed!"
           FROM stripe_customers WHERE account_id = $1"#,
        account as _,
    );
    Ok(wallet.fetch_optional(db).await?)
}

impl SavedCards {
    /// Stores a default that followed from the rules, unless the owner has chosen one since this was read.
    pub async fn settle_default(&self, db: impl PgExecutor<'_>, card: Option<&str>) -> Result<()> {
        let settled = sqlx::query!(
            "UPDATE stripe_customers SET default_card = $3,
                 had_no_cards_at = CASE WHEN $3::text IS NULL THEN billing_now() ELSE had_no_cards_at END
             WHERE id = $1 AND default_card IS NOT DISTINCT FROM $2",
            self.customer,
            self.default_card,
            card,
        );
        Ok(settled.execute(db).await.map(drop)?)
    }
}

pub async fn choose_default(db: impl PgExecutor<'_>, card: &Card) -> Result<()> {
    let chosen =
        sqlx::query!("UPDATE stripe_customers SET default_card = $2 WHERE id = $1", card.customer, card.payment_method);
    Ok(chosen.execute(db).await.map(drop)?)
}

/// Keeps the card from being deleted until the transaction ends.
pub async fn lock_for_use(tx: &mut Tx, card: &Card) -> Result<()> {
    sqlx::query!("SELECT FROM stripe_customers WHERE id = $1 FOR KEY SHARE", card.customer).execute(&mut **tx).await?;
    match is_being_removed(&mut **tx, &card.payment_method).await? {
        true => Err(Error::invalid("payment_method_id", "this card was deleted")),
        false => Ok(()),
    }
}

pub async fn is_being_removed(db: impl PgExecutor<'_>, card: &str) -> Result<bool> {
    Ok(sqlx::query_scalar!("SELECT 1 FROM card_removals WHERE payment_method_id = $1", card)
        .fetch_optional(db)
        .await?
        .is_some())
}

pub async fn finish_removal(db: impl PgExecutor<'_>, card: &str) -> Result<()> {
    Ok(sqlx::query!("DELETE FROM card_removals WHERE payment_method_id = $1", card).execute(db).await.map(drop)?)
}
