use poem_openapi::Object;

use super::{Name, bps};

/// A tax that the price includes. The fee and the shares come from the rest.
#[derive(Clone, Object)]
pub struct Tax {
    /// 2000 is 20%.
    #[oai(validator(minimum(value = "0"), maximum(value = "10000")))]
    rate_bps: i32,
    /// As invoices call it, such as `VAT`.
    name: Name,
}

impl Tax {
    pub fn checked(given: Option<Self>) -> billing::Result<Option<billing::Tax>> {
        given.map(|tax| Ok(billing::Tax { rate: bps("tax.rate_bps", tax.rate_bps)?, name: tax.name.0 })).transpose()
    }
}

impl From<billing::Tax> for Tax {
    fn from(tax: billing::Tax) -> Self {
        Self { rate_bps: tax.rate.get(), name: Name(tax.name) }
    }
}
