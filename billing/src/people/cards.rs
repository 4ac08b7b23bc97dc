//! Saved cards, and whose they are. A card belongs to a Stripe customer, and that to an account.

use sqlx::{PgExecutor, PgPool};

use crate::{AccountId, CardSetupId, Error, Result};

#[derive(Clone, Debug, Eq, PartialEq, serde::Deserialize, serde::Serialize)]
pub struct Card {
    #[serde(rename = "payment_method_id")]
    pub payment_method: String,
    #[serde(rename = "customer_id")]
    pub customer: String,
}

/// Who asks for a card to be used.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum NamedBy {
    Service,
    Guest,
}

/// A decline code as a guest or a host may read it. Some would tell a thief that the card is known to be stolen.
pub fn discreet(decline_code: &str) -> &str {
    match decline_code {
        "stolen_card" | "lost_card" | "fraudulent" | "pickup_card" | "merchant_blacklist" => "generic_decline",
        harmless => harmless,
    }
}

/// Checks that `card` may pay for a call of `guest`.
pub async fn authorize(db: impl PgExecutor<'_>, card: &Card, guest: Option<&AccountId>, by: NamedBy) -> Result<()> {
    let owner = sqlx::query_scalar!("SELECT account_id FROM stripe_customers WHERE id = $1", card.customer)
        .fetch_optional(db)
        .await?
        .flatten();
    let problem = match owner {
        Some(owner) if Some(&owner) != guest => "was saved by an account that is not this call's guest",
        None if by == NamedBy::Guest => "was saved without a token, so only the service may name it",
        _ => return Ok(()),
    };
    Err(Error::Forbidden(format!("payment_method_id: this card {problem}")))
}

/// Where its owner is written to: the account's address, or for a card saved without a token the one given with it.
pub async fn address_of(db: impl PgExecutor<'_>, card: &Card) -> Result<Option<String>> {
    let address = sqlx::query_scalar!(
        "SELECT coalesce((SELECT email FROM accounts WHERE id = account_id), nullif(email, '')) FROM stripe_customers WHERE id = $1",
        card.customer,
    );
    Ok(address.fetch_optional(db).await?.flatten())
}

pub async fn customer_of(db: impl PgExecutor<'_>, account: &AccountId) -> Result<Option<String>> {
    Ok(sqlx::query_scalar!("SELECT id FROM stripe_customers WHERE account_id = $1", account.as_str())
        .fetch_optional(db)
        .await?)
}

/// Records a new customer, and returns the one to use: of two racing requests, the first wins.
/// The loser is kept as a replaced one, for an erasure to find.
pub async fn adopt_customer(db: &PgPool, customer: String, account: Option<&AccountId>, email: &str) -> Result<String> {
    sqlx::query!(
        "INSERT INTO stripe_customers (id, account_id, email) VALUES ($1, $2, $3) ON CONFLICT DO NOTHING",
        customer,
        account as _,
        email,
    )
    .execute(db)
    .await?;
    let Some(account) = account else { return Ok(customer) };
    let Some(winner) = customer_of(db, account).await?.filter(|winner| *winner != customer) else {
        return Ok(customer);
    };
    sqlx::query!(
        "WITH kept AS (INSERT INTO stripe_customers (id, email) VALUES ($1, $3) ON CONFLICT DO NOTHING)
         SELECT FROM note_alias($2, 'customer', $1)",
        customer,
        account as _,
        email,
    )
    .execute(db)
    .await?;
    Ok(winner)
}

/// Frees its account for another. The row stays, since captures of its holds read the address.
pub async fn retire_customer(db: impl PgExecutor<'_>, customer: &str) -> Result<()> {
    sqlx::query!("UPDATE stripe_customers SET account_id = NULL WHERE id = $1", customer).execute(db).await?;
    Ok(())
}

pub async fn knows_customer(db: impl PgExecutor<'_>, customer: &str) -> Result<bool> {
    Ok(sqlx::query_scalar!("SELECT 1 FROM stripe_customers WHERE id = $1", customer)
        .fetch_optional(db)
        .await?
        .is_some())
}

pub async fn setup_intent(db: impl PgExecutor<'_>, id: CardSetupId) -> Result<Option<String>> {
    Ok(sqlx::query_scalar!("SELECT stripe_setup_intent_id FROM card_setups WHERE id = $1", id as _)
        .fetch_optional(db)
        .await?)
}

pub async fn record_setup(db: impl PgExecutor<'_>, id: CardSetupId, setup_intent: &str) -> Result<()> {
    sqlx::query!(
        "INSERT INTO card_setups (id, stripe_setup_intent_id) VALUES ($1, $2) ON CONFLICT DO NOTHING",
        id as _,
        setup_intent,
    )
    .execute(db)
    .await?;
    Ok(())
}
