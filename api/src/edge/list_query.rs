//! What lists take in their query: a page, and the filters that they share with their exports.

use std::sync::Arc;

use billing::{Filter, Page, Time};
use chrono::{NaiveDate, NaiveTime, TimeDelta};
use chrono_tz::Tz;
use foundation::Choices;

use super::App;
use super::query::query_group;
use crate::edge::auth::Caller;
use crate::edge::{ApiError, Result};
use crate::wire::{Account, Choice, Count, CurrencyCode, Day, Zone};

pub struct Paging(pub Page);

query_group!(Paging, |request, page: Count = "page", per_page: Count = "per_page"| {
    let app = request.data::<Arc<App>>().ok_or_else(|| ApiError::internal("a route has no state"))?;
    let earlier = page.map_or(0, |page| page.0 - 1);
    if earlier < 0 {
        return Err(ApiError::invalid("page", "must be 1 or more; the first page is 1").into());
    }
    let limit = app.config.limits.rows("per_page", per_page)?;
    Self(Page { limit, offset: earlier * limit })
});

pub struct ListQuery<Status> {
    account: Option<Account>,
    currency: Option<CurrencyCode>,
    status: Option<Status>,
    start_date: Option<Day>,
    end_date: Option<Day>,
    timezone: Option<Zone>,
}

query_group!(
    ListQuery<Status> where Status: Choices,
    |request,
     start_date: Day = "start_date",
     end_date: Day = "end_date",
     timezone: Zone = "timezone",
     status: Choice<Status> = "status",
     currency: CurrencyCode = "currency",
     account: Account = "accountId"| {
        Self { account, currency, status: status.map(|status| status.0), start_date, end_date, timezone }
    }
);

impl<Status> ListQuery<Status> {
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
