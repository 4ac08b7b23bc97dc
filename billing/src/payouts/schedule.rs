//! When the workers' own run pays, and from which balance on.

use std::str::FromStr;

use chrono::{Datelike, Weekday};

use crate::{Currency, Money, Time};

foundation::choices! {
    pub enum RunSchedule {
        Daily = "daily",
        /// On Mondays.
        Weekly = "weekly",
        /// On the 1st.
        Monthly = "monthly",
        Off = "off",
    }
}

impl RunSchedule {
    /// Whether a run falls on one of the daily ticks from `first` up to `now`, of which an outage makes several.
    pub fn is_due(self, first: Time, now: Time) -> bool {
        let ticks = std::iter::successors(Some(first), |tick| {
            Some(*tick + chrono::TimeDelta::days(1)).filter(|next| *next <= now)
        });
        ticks.take(32).any(|tick| match self {
            Self::Daily => true,
            Self::Weekly => tick.weekday() == Weekday::Mon,
            Self::Monthly => tick.day() == 1,
            Self::Off => false,
        })
    }
}

/// Such as `100.00,jpy=10000`.
#[derive(Debug, Default, Eq, PartialEq)]
pub struct Minimums {
    /// In hundredths of a major unit.
    pub otherwise: Option<i64>,
    pub by_currency: Vec<Money>,
}

impl FromStr for Minimums {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let mut minimums = Self::default();
        for item in text.split(',') {
            let (code, amount) =
                item.split_once('=').map_or((None, item), |(code, amount)| (Some(code.trim()), amount));
            let currency =
                code.map_or(Ok(Currency::USD), str::parse).map_err(|problem| format!("{item}: {problem}"))?;
            let amount = Money::parse(amount, currency).and_then(|amount| amount.within(0, currency.largest_amount()));
            let amount = amount.map_err(|problem| problem.to_string())?;
            match code {
                None if minimums.otherwise.is_none() => minimums.otherwise = Some(amount.minor),
                Some(_) if minimums.by_currency.iter().all(|known| known.currency != currency) => {
                    minimums.by_currency.push(amount)
                }
                _ => return Err("must be a list such as 100.00,jpy=10000, with one amount for each".into()),
            }
        }
        Ok(minimums)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_comma_in_an_amount_is_not_taken_for_a_list() {
        let jpy = Money::new(10_000, "jpy".parse().unwrap());
        assert_eq!("50, JPY = 10000".parse(), Ok(Minimums { otherwise: Some(5000), by_currency: vec![jpy] }));
        for text in ["1,000", "100,50", "jpy=1,jpy=2", "jpy=0.5", "yen=1", "-1"] {
            assert!(text.parse::<Minimums>().is_err(), "{text}");
        }
    }
}
