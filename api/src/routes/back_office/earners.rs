use billing::{Money, reports};
use jobs::documents::{ExportEarners, Format};
use poem_openapi::param::{Header, Query};
use poem_openapi::payload::Json;
use poem_openapi::registry::{MetaMediaType, Registry};
use poem_openapi::types::Type;
use poem_openapi::{Object, OpenApi};

use crate::edge::auth::Admin;
use crate::edge::{ApiError, Dates, Result, State};
use crate::routes::Tag;
use crate::routes::documents::{Contents, ExportAnswer};
use crate::wire::{Choice, Count, CurrencyCode, Major, Zone};

const JSON_ROWS_MAX: usize = 10_000;

foundation::choices! {
    enum ReportFormat {
        Json = "json",
        Csv = "csv",
        Xlsx = "xlsx",
    }
}

/// Before refunds and disputes.
#[derive(Object)]
struct Takings {
    /// What buyers paid for the earner's own sales, with tax, and their parts of other people's.
    gross: Major,
    /// What went to others of that, without the tax.
    fees: Major,
    count: i64,
}

#[derive(Object)]
struct Earner {
    account_id: String,
    name: Option<String>,
    tax_id: Option<String>,
    /// All twelve, from January.
    months: Vec<Takings>,
    quarters: Vec<Takings>,
}

#[derive(Object)]
struct EarnersReport {
    year: i32,
    currency: String,
    data: Vec<Earner>,
}

impl Contents for EarnersReport {
    const EXTENSIONS: &[&str] = &["csv", "xlsx"];

    fn json() -> Option<MetaMediaType> {
        Some(MetaMediaType { content_type: "application/json", schema: Self::schema_ref() })
    }

    fn register(registry: &mut Registry) {
        <Self as Type>::register(registry);
    }
}

pub struct EarnerRoutes;

#[OpenApi(tag = "Tag::BackOffice")]
impl EarnerRoutes {
    /// Get what each earner took in over a year, for 1099-K and DAC7
    ///
    /// For an admin, and not for support. JSON, the default, holds up to 10,000 earners.
    #[oai(path = "/v1/admin/reports/earners", method = "get", operation_id = "getEarnersReport")]
    async fn report(
        &self,
        caller: Admin,
        app: State<'_>,
        /// This year by default.
        year: Query<Option<Count>>,
        timezone: Query<Option<Zone>>,
        currency: Query<Option<CurrencyCode>>,
        format: Query<Option<Choice<ReportFormat>>>,
        #[oai(name = "Prefer")] prefer: Header<Option<String>>,
    ) -> Result<ExportAnswer<EarnersReport>> {
        caller.check_earners_report()?;
        let (year, dates) = Dates::year(&app, year.0, timezone.0).await?;
        let (currency, period, zone) = (CurrencyCode::or_usd(currency.0), dates.period(), dates.zone);
        if let Some(format) = format.0.filter(|format| format.0 != ReportFormat::Json) {
            let format = if format.0 == ReportFormat::Csv { Format::Csv } else { Format::Xlsx };
            let export = ExportEarners { caller: caller.0.account, currency, year, period, format, zone };
            return ExportAnswer::of(&app, &export, prefer.0).await;
        }
        let earners = reports::earners(&app.db, currency, period, zone).await?;
        if earners.len() > JSON_ROWS_MAX {
            return Err(ApiError::invalid(
                "format",
                format!("JSON holds at most {JSON_ROWS_MAX} earners; use csv or xlsx"),
            ));
        }
        let major = |minor| Major(Money::new(minor, currency));
        let takings =
            |one: reports::Takings| Takings { gross: major(one.gross), fees: major(one.fees), count: one.count };
        let data = earners.into_iter().map(|earner| Earner {
            quarters: earner.quarters().map(takings).collect(),
            months: earner.months.map(takings).into(),
            account_id: earner.account.to_string(),
            name: earner.name,
            tax_id: earner.tax_id,
        });
        Ok(ExportAnswer::new(Json(EarnersReport { year, currency: currency.to_string(), data: data.collect() })))
    }
}
