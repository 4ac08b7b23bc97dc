//! Products and host partners. Prices live here, and never come from a buyer.

use sqlx::PgExecutor;
use sqlx::types::Json;

use super::PayFor;
use crate::{AccountId, Bps, Error, Money, Result, Tax, Tx, accounts};

#[derive(Clone, Debug)]
pub struct Product {
    pub seller: AccountId,
    pub title: String,
    pub price: Money,
    pub active: bool,
    pub shares: Vec<(AccountId, Bps)>,
    pub tax: Option<Tax>,
}

pub async fn put_product(tx: &mut Tx, pay_for: PayFor, id: &str, product: &Product) -> Result<()> {
    if pay_for == PayFor::Offer {
        return Err(Error::invalid("payFor", "an OFFER is not a product; make it with POST /v1/offers"));
    }
    product.price.chargeable().map_err(|problem| Error::invalid("amount", problem))?;
    if product.shares.iter().map(|(_, bps)| bps.get()).sum::<i32>() > Bps::WHOLE {
        return Err(Error::invalid("shares", "must add up to at most 10000 basis points"));
    }
    accounts::mention(&mut **tx, product.shares.iter().map(|(account, _)| account).chain([&product.seller])).await?;
    sqlx::query!(
        "INSERT INTO products (pay_for, pay_for_id, seller_id, title, currency, amount, active, shares, tax)
         VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9)
         ON CONFLICT (pay_for, pay_for_id) DO UPDATE SET seller_id = $3, title = $4, currency = $5, amount = $6, active = $7, shares = $8, tax = $9",
        pay_for as _,
        id,
        product.seller as _,
        product.title,
        product.price.currency.code(),
        product.price.minor,
        product.active,
        Json(&product.shares) as _,
        product.tax as _,
    )
    .execute(&mut **tx)
    .await?;
    Ok(())
}

pub async fn product(db: impl PgExecutor<'_>, pay_for: PayFor, id: &str) -> Result<Option<Product>> {
    let row = sqlx::query!(
        r#"SELECT seller_id, title, currency, amount, active, tax, shares AS "shares: Json<Vec<(AccountId, Bps)>>"
           FROM products WHERE pay_for = $1 AND pay_for_id = $2"#,
        pay_for as _,
        id,
    );
    Ok(row.fetch_optional(db).await?.map(|row| Product {
        seller: row.seller_id,
        title: row.title,
        price: Money::new(row.amount, row.currency),
        active: row.active,
        shares: row.shares.0,
        tax: row.tax,
    }))
}

pub(super) async fn on_sale(db: impl PgExecutor<'_>, pay_for: PayFor, id: &str) -> Result<Product> {
    product(db, pay_for, id).await?.filter(|product| product.active).ok_or(Error::NotFound("product on sale"))
}

/// Slugs are compared without regard to case.
pub async fn put_partner(tx: &mut Tx, slug: &str, account: &AccountId, share: Bps) -> Result<()> {
    accounts::mention(&mut **tx, [account]).await?;
    sqlx::query!(
        "INSERT INTO partners VALUES ($1, $2, $3) ON CONFLICT (slug) DO UPDATE SET account_id = $2, share_bps = $3",
        slug.to_lowercase(),
        account as _,
        share.get(),
    )
    .execute(&mut **tx)
    .await?;
    Ok(())
}

pub async fn partner(db: impl PgExecutor<'_>, slug: &str) -> Result<Option<(AccountId, Bps)>> {
    let row = sqlx::query!("SELECT account_id, share_bps FROM partners WHERE slug = $1", slug.to_lowercase());
    Ok(row.fetch_optional(db).await?.map(|row| (row.account_id, row.share_bps)))
}

/// Those whose id, title or seller holds `words`.
pub async fn list(db: &sqlx::PgPool, words: &str, page: crate::Page) -> Result<Vec<(PayFor, String, Product)>> {
    let keys = sqlx::query!(
        "SELECT pay_for, pay_for_id FROM products WHERE strpos(folded(title, pay_for_id || chr(10) || seller_id), folded($1, NULL)) > 0
         ORDER BY 1, 2 LIMIT $2 OFFSET $3",
        words,
        page.limit,
        page.offset,
    );
    let mut found = Vec::new();
    for key in keys.fetch_all(db).await? {
        found.extend(
            product(db, key.pay_for, &key.pay_for_id).await?.map(|product| (key.pay_for, key.pay_for_id, product)),
        );
    }
    Ok(found)
}

pub async fn set_tax(db: impl PgExecutor<'_>, pay_for: PayFor, id: &str, tax: Option<&Tax>) -> Result<()> {
    let set =
        sqlx::query!("UPDATE products SET tax = $3 WHERE pay_for = $1 AND pay_for_id = $2", pay_for as _, id, tax as _);
    (set.execute(db).await?.rows_affected() == 1).then_some(()).ok_or(Error::NotFound("product"))
}
