use std::fmt;

use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};
use sqlx::Postgres;
use sqlx::encode::IsNull;
use sqlx::error::BoxDynError;
use sqlx::postgres::{PgArgumentBuffer, PgTypeInfo, PgValueRef};
use sqlx::types::Json;

use super::{Bps, Money};

/// A tax that prices include. The platform decides its rate.
#[derive(Clone, Debug, Deserialize, Eq, PartialEq, Serialize)]
pub struct Tax {
    #[serde(rename = "rate_bps")]
    pub rate: Bps,
    pub name: String,
}

impl Tax {
    /// The part of a price that is this tax, rounded half up.
    pub fn within(tax: Option<&Self>, price: Money) -> Money {
        let rate = i64::from(tax.map_or(0, |tax| tax.rate.get()));
        price.with(super::proportion(price.minor, rate, i64::from(Bps::WHOLE) + rate))
    }
}

impl fmt::Display for Tax {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} {}%", self.name, Decimal::new(self.rate.get().into(), 2).normalize())
    }
}

impl sqlx::Type<Postgres> for Tax {
    fn type_info() -> PgTypeInfo {
        <Json<Self> as sqlx::Type<Postgres>>::type_info()
    }
}

impl sqlx::Encode<'_, Postgres> for Tax {
    fn encode_by_ref(&self, buffer: &mut PgArgumentBuffer) -> Result<IsNull, BoxDynError> {
        sqlx::Encode::<Postgres>::encode_by_ref(&Json(self), buffer)
    }
}

impl sqlx::Decode<'_, Postgres> for Tax {
    fn decode(value: PgValueRef<'_>) -> Result<Self, BoxDynError> {
        Ok(<Json<Self> as sqlx::Decode<Postgres>>::decode(value)?.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Currency;

    #[test]
    fn it_is_taken_out_of_the_price_and_rounds_half_up() {
        for (price, rate, expected) in
            [(12_000, 2000, 2000), (3, 2000, 1), (2, 2000, 0), (1999, 770, 143), (51, 10_000, 26)]
        {
            let tax = Tax { rate: Bps::new(rate).unwrap(), name: "VAT".into() };
            assert_eq!(Tax::within(Some(&tax), Money::new(price, Currency::USD)).minor, expected);
        }
    }
}
