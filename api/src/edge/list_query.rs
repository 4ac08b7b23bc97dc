//! What lists take in their query: a page, and the filters that they share with their exports.

use std::sync::Arc;

use billing::calendar::start_of;
use billing::reports::Period;
use billing::{AccountId, Currency, Filter, Page, Scope, Slice, Time};
use chrono::{Datelike, NaiveDate};
use chrono_tz::Tz;
use foundation::Choices;

use super::App;
use super::query::query_group;
use crate::edge::auth::Caller;
use crate::edge::{ApiError, Result};
use crate::wire::{Account, Choice, Count, CurrencyCode, Day, Id, Zone};

pub struct Paging(pub Slice);

query_group!(Paging, |request, page: Count = "page", per_page: Count = "per_page", after: Id = "starting_after"| {
    let app = request.data::<Arc<App>>().ok_or_else(|| ApiError::internal("a route has no state"))?;
    let earlier = page.map_or(0, |page| page.0 - 1);
    if earlier < 0 && after.is_none() {
        return Err(ApiError::invalid("page", "must be 1 or more; the first page is 1").into());
    }
    let limit = app.config.limits.rows("per_page", per_page)?;
    Self(Slice::new(Page { limit, offset: earlier * limit }, after.map(|id| id.0)))
});

/// The account that a request is about. An admin may name any by either name, and the service by `account_id`.
pub struct Whose {
    named: Option<Account>,
    on_behalf_of: Option<Account>,
}

query_group!(Whose, |request, named: Account = "accountId", on_behalf_of: Account = "account_id"| Self { named, on_behalf_of });

impl Whose {
    pub fn account(self, caller: &Caller) -> Result<AccountId> {
        match (self.on_behalf_of, self.named) {
            (Some(one), Some(other)) if one.0 != other.0 => {
                Err(ApiError::invalid("account_id", "differs from accountId"))
            }
            (Some(account), _) if caller.is_service() || account.0 == caller.account => Ok(account.0),
            (Some(_), _) => {
                Err(ApiError::forbidden("account_id: only the service or an admin may name another account"))
            }
            (None, named) => caller.about(named),
        }
    }

    /// The service sees everyone's unless it names an account.
    pub fn scope(self, caller: &Caller, currency: Option<Currency>, dates: &Dates) -> Result<Scope> {
        let is_everyones = caller.is_service() && self.named.is_none() && self.on_behalf_of.is_none();
        let party = if is_everyones { None } else { Some(self.account(caller)?) };
        Ok(Scope { party, currency, from: dates.from, until: dates.until })
    }
}

/// Whole days, both included.
pub struct Dates {
    pub zone: Tz,
    pub from: Option<Time>,
    /// Not included.
    pub until: Option<Time>,
}

query_group!(Dates, |request, start: Day = "start_date", end: Day = "end_date", zone: Zone = "timezone"| Self::new(start, end, zone)?);

impl Dates {
    pub fn period(&self) -> Period {
        Period { from: self.from, until: self.until }
    }

    /// A calendar year, by default this one.
    pub async fn year(app: &App, year: Option<Count>, zone: Option<Zone>) -> Result<(i32, Self)> {
        let today = billing::clock::now(&app.db).await?.with_timezone(&zone.as_ref().map_or(Tz::UTC, |zone| zone.0));
        let year =
            year.map_or(Some(today.year()), |year| year.0.try_into().ok()).filter(|year| (2000..=9998).contains(year));
        let year = year.ok_or_else(|| ApiError::invalid("year", "must be from 2000 to 9998"))?;
        let day = |month, day| NaiveDate::from_ymd_opt(year, month, day).map(Day);
        Ok((year, Self::new(day(1, 1), day(12, 31), zone)?))
    }

    pub fn new(start: Option<Day>, end: Option<Day>, zone: Option<Zone>) -> Result<Self> {
        let (start, end, zone) = (start.map(|day| day.0), end.map(|day| day.0), zone.map_or(Tz::UTC, |zone| zone.0));
        if let Some((start, end)) = start.zip(end).filter(|(start, end)| start > end) {
            return Err(ApiError::invalid("start_date", format!("{start} is after end_date {end}")));
        }
        Ok(Self {
            zone,
            from: start.and_then(|day| start_of(day, zone)),
            until: end.and_then(|day| start_of(day.succ_opt()?, zone)),
        })
    }
}

pub struct ListQuery<Status> {
    pub whose: Whose,
    pub currency: Option<Currency>,
    pub status: Option<Status>,
    pub dates: Dates,
}

query_group!(
    ListQuery<Status> where Status: Choices,
    |request,
     start: Day = "start_date",
     end: Day = "end_date",
     zone: Zone = "timezone",
     status: Choice<Status> = "status",
     currency: CurrencyCode = "currency",
     named: Account = "accountId",
     on_behalf_of: Account = "account_id"| {
        let (currency, status) = (currency.map(|currency| currency.0), status.map(|status| status.0));
        Self { whose: Whose { named, on_behalf_of }, currency, status, dates: Dates::new(start, end, zone)? }
    }
);

impl<Status> ListQuery<Status> {
    pub fn filter(self, caller: &Caller) -> Result<Filter<Status>> {
        let Self { whose, currency, status, dates: Dates { from, until, .. } } = self;
        Ok(Filter { account: whose.account(caller)?, currency, status, from, until })
    }
}
