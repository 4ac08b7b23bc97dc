use std::str::FromStr;

use super::Money;

/// A part of a whole in basis points: 700 is 7%.
#[derive(Clone, Copy, Debug, Eq, PartialEq, serde::Deserialize, serde::Serialize, sqlx::Type)]
#[sqlx(transparent)]
pub struct Bps(i32);

#[derive(Debug, thiserror::Error)]
#[error("must be a whole number of basis points from 0 to 10000")]
pub struct BpsError;

impl Bps {
    pub const WHOLE: i32 = 10_000;

    pub fn new(bps: i32) -> Result<Self, BpsError> {
        (0..=Self::WHOLE).contains(&bps).then_some(Self(bps)).ok_or(BpsError)
    }

    pub const fn get(self) -> i32 {
        self.0
    }

    /// This part of `money`, rounded half up to a minor unit.
    pub fn of(self, money: Money) -> Money {
        money.with(super::proportion(money.minor, self.0.into(), Self::WHOLE.into()))
    }
}

impl FromStr for Bps {
    type Err = BpsError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        Self::new(text.parse().map_err(|_| BpsError)?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Currency;

    #[test]
    fn fees_round_half_up() {
        for (amount, fee) in [(50, 4), (225, 16), (3000, 210), (7, 0), (8, 1)] {
            assert_eq!(Bps(700).of(Money::new(amount, Currency::USD)).minor, fee);
        }
    }
}
