//! Amounts in integer minor units, which always carry their currency.

mod bps;
mod currency;
mod minimum;
mod proportion;
mod tax;

use std::fmt;

use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};

pub use bps::Bps;
pub use currency::Currency;
pub(crate) use proportion::proportion;
pub use tax::Tax;

#[derive(Clone, Copy, Debug, Deserialize, Eq, PartialEq, Serialize)]
pub struct Money {
    pub minor: i64,
    pub currency: Currency,
}

#[derive(Debug, Eq, PartialEq, thiserror::Error)]
pub enum AmountError {
    #[error("must be a number such as 12.50, without separators or a currency sign")]
    Malformed,
    #[error("{} has {} decimal places", .0.upper(), .0.decimals())]
    TooPrecise(Currency),
    #[error("must be at least {0}")]
    Below(Money),
    #[error("must be at most {0}")]
    Above(Money),
}

impl Money {
    /// The most that Stripe accepts in every currency. A few allow [more](Currency::largest_amount).
    pub const MAX_MINOR: i64 = 99_999_999;

    pub const fn new(minor: i64, currency: Currency) -> Self {
        Self { minor, currency }
    }

    /// Reads major units exactly. Zeros past the currency's decimals are no extra precision.
    pub fn parse(text: &str, currency: Currency) -> Result<Self, AmountError> {
        let mut minor = exact_decimal(text.trim()).ok_or(AmountError::Malformed)?.normalize();
        let scale = minor.scale();
        if scale > currency.decimals() {
            return Err(AmountError::TooPrecise(currency));
        }
        minor.rescale(currency.decimals());
        let in_range = i64::try_from(minor.mantissa()).ok().filter(|_| minor.scale() == currency.decimals());
        in_range
            .map(|minor| Self::new(minor, currency))
            .ok_or(AmountError::Above(Self::new(currency.largest_amount(), currency)))
    }

    /// Checks that the amount lies between two bounds in minor units, both included.
    pub fn within(self, least: i64, most: i64) -> Result<Self, AmountError> {
        if self.minor < least {
            Err(AmountError::Below(self.with(least)))
        } else if self.minor > most {
            Err(AmountError::Above(self.with(most)))
        } else {
            Ok(self)
        }
    }

    /// Checks that Stripe would charge a card this amount.
    pub fn chargeable(self) -> Result<Self, AmountError> {
        self.within(self.currency.minimum_charge(), self.currency.largest_amount())
    }

    /// Another amount of the same currency.
    pub const fn with(self, minor: i64) -> Self {
        Self::new(minor, self.currency)
    }

    pub fn times(self, count: i32) -> Self {
        self.with(self.minor * i64::from(count))
    }

    /// Major units, with all of the currency's decimals.
    pub fn major(self) -> Decimal {
        Decimal::new(self.minor, self.currency.decimals())
    }

    /// Major units as a JSON number, digit for digit.
    pub fn to_json(self) -> serde_json::Value {
        self.major().to_string().parse().map_or(serde_json::Value::Null, serde_json::Value::Number)
    }
}

/// A plain or scientific decimal, or nothing if reading it would round.
fn exact_decimal(text: &str) -> Option<Decimal> {
    let (digits, exponent) = match text.split_once(['e', 'E']) {
        Some((digits, exponent)) => (digits, exponent.parse::<i8>().ok()?),
        None => (text, 0),
    };
    if digits.contains('_') {
        return None;
    }
    let digits = Decimal::from_str_exact(digits).ok()?;
    let scale = i64::from(digits.scale()) - i64::from(exponent);
    let widened = digits.mantissa().checked_mul(10_i128.checked_pow(u32::try_from(-scale).unwrap_or(0))?)?;
    Decimal::try_from_i128_with_scale(widened, u32::try_from(scale).unwrap_or(0)).ok()
}

impl fmt::Display for Money {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} {}", self.major(), self.currency.upper())
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn minor(text: &str, currency: &str) -> Result<i64, AmountError> {
        Money::parse(text, currency.parse().unwrap()).map(|money| money.minor)
    }

    #[test]
    fn prices_become_exact_minor_units() {
        for (text, currency, expected) in [
            ("19.99", "usd", 1999),
            (" 3 ", "USD", 300),
            ("1.100", "eur", 110),
            ("1.5e1", "usd", 1500),
            ("5E-1", "usd", 50),
            ("80", "jpy", 80),
            ("80.00", "jpy", 80),
        ] {
            assert_eq!(minor(text, currency), Ok(expected), "{text}");
        }
    }

    #[test]
    fn nothing_is_rounded_or_guessed() {
        for text in ["", "1,50", "1_000", "$3", "NaN", "1e", "1e999", "0.1000000000000000000000000000001"] {
            assert_eq!(minor(text, "usd"), Err(AmountError::Malformed), "{text}");
        }
        assert_eq!(minor("1.005", "usd").unwrap_err().to_string(), "USD has 2 decimal places");
        assert_eq!(minor("80.5", "jpy").unwrap_err().to_string(), "JPY has 0 decimal places");
        assert_eq!(minor("1e27", "usd").unwrap_err().to_string(), "must be at most 999999.99 USD");
    }

    #[test]
    fn json_keeps_every_decimal() {
        assert_eq!(Money::new(3000, Currency::USD).to_json().to_string(), "30.00");
    }

    proptest! {
        #[test]
        fn what_is_printed_parses_back(amount in any::<i64>(), currency in "usd|jpy") {
            let money = Money::new(amount, currency.parse().unwrap());
            prop_assert_eq!(Money::parse(&money.major().to_string(), money.currency), Ok(money));
        }

        #[test]
        fn no_text_panics_the_parser(text in "[-+]?[0-9._]{0,40}([eE][-+]?[0-9]{0,4})?|\\PC{0,12}") {
            if let Ok(money) = Money::parse(&text, Currency::USD) {
                prop_assert_eq!(Some(money.major()), exact_decimal(text.trim()));
            }
        }
    }
}
