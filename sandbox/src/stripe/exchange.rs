//! Converting between currencies, at rates that a control can change from day to day.

use serde::Deserialize;

use super::world::World;

const SCALE: i128 = 1_000_000_000;
const ZERO_DECIMAL: &str = "bif clp djf gnf jpy kmf krw mga pyg rwf vnd vuv xaf xof xpf";

/// What one major unit is worth, in billionths. It is written as a decimal string, such as `"1.10"`.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(try_from = "String")]
pub struct Rate(i128);

impl TryFrom<String> for Rate {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let (whole, fraction) = text.split_once('.').unwrap_or((&text, ""));
        let billionths = format!("{whole}{fraction:0<9}").parse().ok().filter(|_| fraction.len() <= 9);
        let rate = billionths.filter(|billionths| (1..=100_000 * SCALE).contains(billionths));
        rate.map(Self).ok_or("a rate is a string such as \"1.10\": above 0, up to 100000, with at most 9 decimals")
    }
}

/// In billionths of a dollar, for a currency that was given no rate.
fn usual_worth(currency: &str) -> i128 {
    match currency {
        "aud" => 650_000_000,
        "cad" => 750_000_000,
        "eur" => 1_100_000_000,
        "gbp" => 1_300_000_000,
        "jpy" => 6_700_000,
        "mxn" => 50_000_000,
        _ => SCALE,
    }
}

fn minor_units(currency: &str) -> i128 {
    if ZERO_DECIMAL.split(' ').any(|known| known == currency) { 1 } else { 100 }
}

impl World {
    pub fn home_currency(&self) -> &str {
        self.behaviour.settles.first().map_or("usd", String::as_str)
    }

    /// The currency in which the platform receives a charge.
    pub fn settlement_currency(&self, charged: &str) -> String {
        let settles = &self.behaviour.settles;
        settles.first().filter(|_| settles.iter().all(|own| own != charged)).map_or(charged, String::as_str).into()
    }

    /// Rounds half away from zero.
    pub fn convert(&self, amount: i64, from: &str, to: &str) -> i64 {
        let usual = |currency| usual_worth(currency) * SCALE / usual_worth(self.home_currency());
        let worth = |currency| self.behaviour.rates.get(currency).map_or_else(|| usual(currency), |rate| rate.0);
        let (times, over) = (worth(from) * minor_units(to), worth(to) * minor_units(from));
        i64::try_from((2 * i128::from(amount.abs()) * times + over) / (2 * over)).unwrap_or(i64::MAX) * amount.signum()
    }
}
