//! Stripe's balance beside the ledger's.

use std::fmt;
use std::time::Duration;

use billing::{Money, Time};
use serde::{Deserialize, Serialize};

use super::Patience;
use super::moment::Moment;
use crate::Context;

/// How long the ledger gets to catch up with a first moment, and then with a second.
const PATIENCE: [Duration; 2] = [Duration::from_secs(10), Duration::from_secs(30)];

#[derive(Clone, Debug, Deserialize, PartialEq, Serialize)]
pub struct Gap {
    currency: String,
    /// How much more Stripe has.
    minor: i64,
    /// By how much that may be off, because money moved while the balance was read.
    #[serde(default)]
    slack: i64,
}

impl Gap {
    /// The balance behind `excess` may include the first few of `doubtful`. The smallest gap that this allows counts.
    pub(super) fn between(currency: String, excess: i64, doubtful: &[i64]) -> Option<Self> {
        let possible = (0..=doubtful.len()).map(|count| excess - doubtful[..count].iter().sum::<i64>());
        let minor = possible.min_by_key(|minor| minor.abs()).filter(|minor| *minor != 0)?;
        Some(Self { currency, minor, slack: doubtful.iter().map(|net| net.abs()).sum() })
    }

    pub fn may_equal(&self, other: &Self) -> bool {
        self.currency == other.currency && (self.minor - other.minor).abs() <= self.slack + other.slack
    }

    pub fn subject(&self) -> String {
        format!("Stripe's balance in {}", self.currency.to_uppercase())
    }
}

impl fmt::Display for Gap {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (size, way) = (self.minor.abs(), if self.minor > 0 { "more" } else { "less" });
        match self.currency.parse() {
            Ok(currency) => write!(formatter, "is {} {way} than the ledger's", Money::new(size, currency)),
            Err(_) => write!(formatter, "is {} minor units of a currency that Holdfast cannot book", self.minor),
        }
    }
}

/// The gaps that the ledger does not close by catching up, and the moment that they are as of.
pub async fn lasting(context: &Context) -> anyhow::Result<(Vec<Gap>, Time)> {
    let (gaps, moment) = as_of_now(context, PATIENCE[0]).await?;
    let (gaps, moment) = match gaps.is_empty() || moment.is_still_current() {
        true => (gaps, moment),
        false => as_of_now(context, PATIENCE[1]).await?,
    };
    Ok((gaps, moment.at))
}

async fn as_of_now(context: &Context, wait_max: Duration) -> anyhow::Result<(Vec<Gap>, Moment)> {
    let (mut moment, mut patience) = (Moment::take(context).await?, Patience::up_to(wait_max));
    loop {
        let gaps = moment.gaps(context).await?;
        if gaps.is_empty() || !patience.wait(context).await {
            return Ok((gaps, moment));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_first_few_doubtful_transactions_can_explain_a_balance() {
        let gap = |excess| Gap::between("usd".into(), excess, &[2883, -500, 9680]).map(|gap| gap.minor);
        assert_eq!([0, 2883, 2383, 12_063].map(gap), [None; 4]);
        assert_eq!([1, 2382, -500, 9680].map(gap), [Some(1), Some(-1), Some(-500), Some(-2383)]);
    }
}
