use askama::Template;
use billing::Choices;
use billing::purchases::PayFor;
use billing::purchases::catalog::{self, Product};
use poem::handler;

use super::list::Filters;
use super::show::{Names, parts};
use super::status::Tone;
use super::{Page, Show, Visit};
use crate::edge::Result;

#[derive(Template)]
#[template(path = "tables/products.html")]
struct ProductTable {
    products: Vec<(PayFor, String, Product)>,
    names: Names,
}

parts!(ProductTable);

#[handler]
pub async fn list(visit: Visit) -> Result<Page> {
    let products = catalog::list(&visit.app.db, visit.get("words").trim(), visit.rows()).await?;
    let names =
        Names::read(&visit.app.db, products.iter().map(|(.., product)| Some(&product.seller)).collect()).await?;
    let filters = Filters::new(&visit, "/products").input("Title, id or seller's id", "words", "text");
    filters.over("Products", products.len(), ProductTable { products, names })
}
