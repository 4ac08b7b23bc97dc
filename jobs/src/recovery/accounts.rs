//! Stripe customers and connected accounts, which say whose a card is and where a payee is paid.

use billing::payouts::connected;
use billing::{AccountId, accounts, cards};
use gateway::{ConnectedAccount, Customer, Metadata};

use super::Lost;
use crate::Context;
use crate::connect::reading;

fn owner(metadata: &Metadata) -> Option<AccountId> {
    metadata.get("account_id")?.parse().ok()
}

pub async fn lost_customer(context: &Context, customer: Customer) -> billing::Result<Option<Lost>> {
    let is_lost = context.stripe.has_made(&customer.metadata) == Some(true)
        && !cards::knows_customer(&context.db, &customer.id).await?;
    // An account has one customer. Another is the loser of a race, or has been replaced since.
    let is_replaced = match owner(&customer.metadata).filter(|_| is_lost) {
        Some(owner) => cards::customer_of(&context.db, &owner).await?.is_some(),
        None => false,
    };
    Ok((is_lost && !is_replaced).then_some(Lost::Customer(customer)))
}

pub async fn book_customer(context: &Context, customer: &Customer) -> anyhow::Result<Option<String>> {
    let owner = owner(&customer.metadata);
    if let Some(owner) = &owner {
        accounts::introduce(&context.db, owner, None, Some(&customer.email)).await?;
    }
    cards::adopt_customer(&context.db, customer.id.clone(), owner.as_ref(), &customer.email).await?;
    Ok(Some(format!("the Stripe customer of {}", owner.map_or("a guest".into(), |owner| format!("account {owner}")))))
}

/// A connected account that we made for someone who has none.
pub async fn lost_account(context: &Context, account: &ConnectedAccount) -> billing::Result<Option<Lost>> {
    let Some(owner) = owner(&account.metadata).filter(|_| context.stripe.has_made(&account.metadata) == Some(true))
    else {
        return Ok(None);
    };
    Ok(connected::find(&context.db, &owner).await?.is_none().then(|| Lost::Account(account.clone())))
}

pub async fn book_account(context: &Context, account: &ConnectedAccount) -> anyhow::Result<Option<String>> {
    let Some(owner) = owner(&account.metadata) else { return Ok(None) };
    let is_linked = link(context, &owner, &account.id).await?;
    Ok(is_linked.then(|| format!("the connected account of account {owner}")))
}

/// Gives `owner` this connected account, unless either is taken. Returns false if they have another.
pub async fn link(context: &Context, owner: &AccountId, stripe_account: &str) -> anyhow::Result<bool> {
    if let Some(known) = connected::owner(&context.db, stripe_account).await? {
        return Ok(known == *owner);
    }
    let read_at = connected::reading_time(&context.db).await?;
    let Some(account) = context.stripe.try_account(stripe_account).await? else { return Ok(true) };
    let mut tx = context.db.begin().await?;
    connected::creation(&mut tx, owner).await?;
    let is_linked = connected::record_creation(&mut *tx, owner, stripe_account).await? == stripe_account;
    connected::record_reading(&mut *tx, reading(&account, read_at)).await?;
    tx.commit().await?;
    Ok(is_linked)
}
