use billing::purchases::{PayFor, catalog};
use billing::{Bps, Currency, Error, Money, Tax};
use poem::Response;

use super::{Action, Preview, go_back};
use crate::console::Visit;
use crate::edge::{Operation, Result};
use crate::wire::Name;

pub struct SetTax(PayFor, String, Option<Tax>);

impl Action for SetTax {
    async fn read(visit: &Visit) -> Result<Self> {
        // A percentage has two decimals, as dollars do.
        let percent = |text: &str| {
            Bps::new(Money::parse(text.trim_end_matches('%'), Currency::USD).ok()?.minor.try_into().ok()?).ok()
        };
        let rate =
            visit.optional("rate", |text| percent(text).ok_or("must be a percentage from 0 to 100, such as 7.7"))?;
        let name = visit.optional("name", Name::parse)?.map_or("VAT".into(), |name| name.0);
        Ok(Self(
            visit.choice("kind")?.ok_or(Error::NotFound("product"))?,
            visit.get("product").into(),
            rate.map(|rate| Tax { rate, name }),
        ))
    }

    async fn preview(self, visit: &Visit) -> Result<Preview> {
        let product = catalog::product(&visit.app.db, self.0, &self.1).await?.ok_or(Error::NotFound("product"))?;
        let tax = self
            .2
            .as_ref()
            .map_or("no tax".into(), |tax| format!("{} of {tax}", Tax::within(Some(tax), product.price)));
        let effect = format!(
            "The price of “{}” stays {}, and from now on includes {tax}. The fee and the shares come from the rest. \
             This holds until your backend puts the product again.",
            product.title, product.price
        );
        Ok(Preview::new("Set the tax", effect))
    }

    async fn perform(self, visit: &Visit, _: &Operation) -> Result<Response> {
        catalog::set_tax(&visit.app.db, self.0, &self.1, self.2.as_ref()).await?;
        go_back("/admin/products")
    }
}
