use billing::earnings;
use poem_openapi::param::Query;
use poem_openapi::payload::Json;
use poem_openapi::{Object, OpenApi};

use crate::edge::auth::ForHost;
use crate::edge::{Result, State, Whose};
use crate::routes::Tag;
use crate::wire::{Choice, CurrencyCode, Day, Major, Zone};

#[derive(Object)]
struct Earnings {
    total_earned: Major,
    /// Includes payouts under way.
    total_paid_out: Major,
    /// Negative after an advance, or after a refund of what was paid out.
    pending_balance: Major,
    /// `pending_balance` without the earnings that are still on hold, or under review.
    available_balance: Major,
    /// The part of `pending_balance` that waits for an admin.
    under_review: Major,
    currency: String,
    total_calls: i64,
    total_minutes: i64,
}

foundation::choices! {
    enum Period {
        Week = "7d",
        Month = "30d",
        Quarter = "90d",
    }
}

impl Period {
    fn days(self) -> i32 {
        match self {
            Self::Week => 7,
            Self::Month => 30,
            Self::Quarter => 90,
        }
    }
}

#[derive(Object)]
struct EarningsDay {
    date: Day,
    amount: Major,
}

#[derive(Object)]
struct EarningsChart {
    period: Choice<Period>,
    currency: String,
    data: Vec<EarningsDay>,
}

pub struct EarningsRoutes;

#[OpenApi(tag = "Tag::History")]
impl EarningsRoutes {
    /// Get a host's totals in one currency
    #[oai(path = "/v1/payments/earnings", method = "get", operation_id = "getEarnings")]
    async fn totals(
        &self,
        ForHost(caller): ForHost,
        app: State<'_>,
        currency: Query<Option<CurrencyCode>>,
        whose: Whose,
    ) -> Result<Json<Earnings>> {
        let currency = CurrencyCode::or_usd(currency.0);
        let totals = earnings::of(&app.db, &whose.account(&caller)?, currency, app.payout_rules.hold_days).await?;
        Ok(Json(Earnings {
            total_earned: Major(totals.earned),
            total_paid_out: Major(totals.paid_out),
            pending_balance: Major(totals.pending()),
            available_balance: Major(totals.available()),
            under_review: Major(totals.under_review()),
            currency: currency.to_string(),
            total_calls: totals.calls,
            total_minutes: totals.minutes,
        }))
    }

    /// Get a host's earnings by day
    ///
    /// Every day up to today, oldest first, in UTC unless `timezone` is given. `period` is `30d` by default.
    #[oai(path = "/v1/payments/earnings/chart", method = "get", operation_id = "getEarningsChart")]
    async fn chart(
        &self,
        ForHost(caller): ForHost,
        app: State<'_>,
        period: Query<Option<Choice<Period>>>,
        currency: Query<Option<CurrencyCode>>,
        whose: Whose,
        timezone: Query<Option<Zone>>,
    ) -> Result<Json<EarningsChart>> {
        let (period, currency) = (period.0.map_or(Period::Month, |period| period.0), CurrencyCode::or_usd(currency.0));
        let account = whose.account(&caller)?;
        let days = match timezone.0 {
            None => earnings::by_day(&app.db, &account, currency, period.days()).await?,
            Some(zone) => earnings::by_day_in(&app.db, &account, currency, period.days(), zone.0).await?,
        };
        let data =
            days.into_iter().map(|(date, amount)| EarningsDay { date: Day(date), amount: Major(amount) }).collect();
        Ok(Json(EarningsChart { period: period.into(), currency: currency.to_string(), data }))
    }
}
