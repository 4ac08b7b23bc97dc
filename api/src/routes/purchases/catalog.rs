use billing::Bps;
use billing::purchases::{PayFor, catalog};
use poem_openapi::param::Path;
use poem_openapi::payload::Json;
use poem_openapi::{Object, OpenApi};

use crate::edge::auth::Service;
use crate::edge::{Body, Result, State};
use crate::routes::Tag;
use crate::wire::{Account, Amount, Choice, CurrencyCode, Major, Name, Tax, bps};

const DEFAULT_PARTNER_BPS: i32 = 1000;

#[derive(Clone, Object)]
struct ProductShare {
    account_id: Account,
    /// A part of what is left after the platform's fee.
    #[oai(validator(minimum(value = "0"), maximum(value = "10000")))]
    share_bps: i32,
}

#[derive(Object)]
struct ProductChange {
    seller_id: Account,
    title: Name,
    /// In major units.
    amount: Amount,
    currency: Option<CurrencyCode>,
    /// `true` by default.
    active: Option<bool>,
    #[oai(validator(max_items = 20))]
    shares: Option<Vec<ProductShare>>,
    tax: Option<Tax>,
}

#[derive(Object)]
struct Product {
    #[oai(rename = "payFor")]
    pay_for: Choice<PayFor>,
    #[oai(rename = "payForId")]
    pay_for_id: String,
    seller_id: String,
    title: String,
    amount: Major,
    currency: String,
    active: bool,
    shares: Vec<ProductShare>,
    tax: Option<Tax>,
}

impl Product {
    fn of(pay_for: PayFor, pay_for_id: String, product: catalog::Product) -> Json<Self> {
        let share = |(account, bps): (_, Bps)| ProductShare { account_id: Account(account), share_bps: bps.get() };
        Json(Self {
            pay_for: pay_for.into(),
            pay_for_id,
            seller_id: product.seller.to_string(),
            title: product.title,
            amount: Major(product.price),
            currency: product.price.currency.to_string(),
            active: product.active,
            tax: product.tax.map(Into::into),
            shares: product.shares.into_iter().map(share).collect(),
        })
    }
}

#[derive(Object)]
struct PartnerChange {
    account_id: Account,
    /// The partner's part of the platform's fee, 1000 by default.
    #[oai(validator(minimum(value = "0"), maximum(value = "10000")))]
    share_bps: Option<i32>,
}

#[derive(Object)]
struct Partner {
    slug: String,
    account_id: String,
    share_bps: i32,
}

pub struct CatalogRoutes;

#[OpenApi(tag = "Tag::Purchases")]
impl CatalogRoutes {
    /// Set a product's price, seller and shares
    ///
    /// For the service. Checkouts that are open keep their terms.
    #[oai(path = "/v1/products/:payFor/:payForId", method = "put", operation_id = "putProduct")]
    async fn put_product(
        &self,
        _caller: Service,
        app: State<'_>,
        #[oai(name = "payFor")] pay_for: Path<Choice<PayFor>>,
        #[oai(name = "payForId")] id: Path<Name>,
        body: Body<ProductChange>,
    ) -> Result<Json<Product>> {
        let (pay_for, id, change) = (pay_for.0.0, id.0.0, body.0);
        let shares = change.shares.unwrap_or_default();
        let product = catalog::Product {
            seller: change.seller_id.0,
            title: change.title.0,
            price: change.amount.money("amount", CurrencyCode::or_usd(change.currency))?,
            active: change.active.unwrap_or(true),
            tax: Tax::checked(change.tax)?,
            shares: shares
                .iter()
                .map(|share| Ok((share.account_id.0.clone(), bps("share_bps", share.share_bps)?)))
                .collect::<Result<_>>()?,
        };
        let mut tx = app.db.begin().await?;
        catalog::put_product(&mut tx, pay_for, &id, &product).await?;
        tx.commit().await?;
        Ok(Product::of(pay_for, id, product))
    }

    /// Get a product
    ///
    /// For the service.
    #[oai(path = "/v1/products/:payFor/:payForId", method = "get", operation_id = "getProduct")]
    async fn get_product(
        &self,
        _caller: Service,
        app: State<'_>,
        #[oai(name = "payFor")] pay_for: Path<Choice<PayFor>>,
        #[oai(name = "payForId")] id: Path<Name>,
    ) -> Result<Json<Product>> {
        let product = catalog::product(&app.db, pay_for.0.0, &id.0.0).await?;
        Ok(Product::of(pay_for.0.0, id.0.0, product.ok_or(billing::Error::NotFound("product"))?))
    }

    /// Set a host partner, who gets part of the fee on purchases made through them
    ///
    /// For the service.
    #[oai(path = "/v1/partners/:slug", method = "put", operation_id = "putPartner")]
    async fn put_partner(
        &self,
        _caller: Service,
        app: State<'_>,
        slug: Path<Name>,
        body: Body<PartnerChange>,
    ) -> Result<Json<Partner>> {
        let (slug, account, share_bps) =
            (slug.0.0, body.0.account_id.0, body.0.share_bps.unwrap_or(DEFAULT_PARTNER_BPS));
        let mut tx = app.db.begin().await?;
        catalog::put_partner(&mut tx, &slug, &account, bps("share_bps", share_bps)?).await?;
        tx.commit().await?;
        Ok(Json(Partner { slug, account_id: account.to_string(), share_bps }))
    }
}
