//! The filters that lists and their exports share.

use billing::{Filter, Time};
use chrono::{NaiveDate, NaiveTime, TimeDelta};
use chrono_tz::Tz;
use poem_openapi::param::Query;

use super::{Account, Choice, CurrencyCode, Day, Zone};
use crate::edge::auth::Caller;
use crate::edge::error::{ApiError, Result};

pub struct ListQuery<Status> {
    account: Option<Account>,
    currency: Option<CurrencyCode>,
    status: Option<Status>,
    start_date: Option<Day>,
    end_date: Option<Day>,
    timezone: Option<Zone>,
}

impl<Status> ListQuery<Status> {
    pub fn new(
        account: Query<Option<Account>>,
        currency: Query<Option<CurrencyCode>>,
        status: Query<Option<Choice<impl Into<Status>>>>,
        [start_date, end_date]: [Query<Option<Day>>; 2],
        timezone: Query<Option<Zone>>,
    ) -> Self {
        let status = status.0.map(|status| status.0.into());
        Self {
            account: account.0,
            currency: currency.0,
            status,
            start_date: start_date.0,
            end_date: end_date.0,
            timezone: timezone.0,
        }
    }

    pub fn zone(&self) -> Tz {
        self.timezone.as_ref().map_or(Tz::UTC, |zone| zone.0)
    }

    pub fn filter(self, caller: &Caller) -> Result<Filter<Status>> {
        let zone = self.zone();
        let (start, end) = (self.start_date.map(|day| day.0), self.end_date.map(|day| day.0));
        if let Some((start, end)) = start.zip(end).filter(|(start, end)| start > end) {
            return Err(ApiError::invalid("start_date", format!("{start} is after end_date {end}")));
        }
        Ok(Filter {
            account: caller.about(self.account)?,
            currency: self.currency.map(|currency| currency.0),
            status: self.status,
            from: start.and_then(|day| start_of(day, zone)),
            until: end.and_then(|day| start_of(day.succ_opt()?, zone)),
        })
    }
}

/// Where a change of clocks skips midnight, the day starts at the first time that exists.
fn start_of(day: NaiveDate, zone: Tz) -> Option<Time> {
    let quarters = (0..=96).map(|quarter| day.and_time(NaiveTime::MIN) + TimeDelta::minutes(quarter * 15));
    quarters.filter_map(|time| time.and_local_timezone(zone).earliest()).map(|time| time.to_utc()).next()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_day_without_a_midnight_still_starts() {
        let start = start_of("2018-11-04".parse().unwrap(), Tz::America__Sao_Paulo);
        assert_eq!(start.unwrap().to_rfc3339(), "2018-11-04T03:00:00+00:00");
    }
}
