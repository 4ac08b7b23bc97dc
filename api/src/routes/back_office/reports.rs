use billing::ledger::Book;
use billing::reports::exposure::Owed;
use billing::{Money, reports};
use jobs::documents::{ExportLedger, LedgerFormat};
use poem_openapi::param::{Header, Query};
use poem_openapi::payload::Json;
use poem_openapi::{Object, OpenApi};

use crate::edge::auth::Admin;
use crate::edge::{Dates, Result, State};
use crate::routes::Tag;
use crate::routes::documents::{Contents, ExportAnswer};
use crate::wire::{Choice, CurrencyCode, Day, Major, Zone};

/// `gross − refunds − disputes = tax + earners_share + platform_fees + own_sales + escrow − losses`
#[derive(Object)]
struct Summary {
    currency: String,
    gross: Major,
    /// Positive, and net of what came back, as `disputes` is.
    refunds: Major,
    disputes: Major,
    tax: Major,
    earners_share: Major,
    platform_fees: Major,
    own_sales: Major,
    /// What went in, less what was released or went back.
    escrow: Major,
    /// What disputes took beyond the shares.
    losses: Major,
    stripe_fees: Major,
    adjustments: Major,
    exchange: Major,
    /// `platform_fees + own_sales − stripe_fees − losses − adjustments + exchange`
    net_revenue: Major,
    /// The sum of the earners' positive balances, at the end of the last day.
    owed_to_earners: Major,
    /// The sum of their negative ones, advances included, as a positive amount.
    owed_by_earners: Major,
}

#[derive(Object)]
struct BookBalance {
    book: Choice<Book>,
    debit: Major,
    credit: Major,
}

#[derive(Object)]
struct TrialBalance {
    currency: String,
    /// Every book that is not empty.
    data: Vec<BookBalance>,
}

impl Contents for LedgerFormat {
    const EXTENSIONS: &[&str] = &["csv", "xlsx", "journal"];
}

pub struct ReportRoutes;

#[OpenApi(tag = "Tag::BackOffice")]
impl ReportRoutes {
    /// Get where the money of some days went, and what the platform earned
    ///
    /// For an admin or support. Everything counts on the day of its booking, so a past day never changes.
    #[oai(path = "/v1/admin/reports/summary", method = "get", operation_id = "getSummary")]
    async fn summary(
        &self,
        _caller: Admin,
        app: State<'_>,
        dates: Dates,
        currency: Query<Option<CurrencyCode>>,
    ) -> Result<Json<Summary>> {
        let currency = CurrencyCode::or_usd(currency.0);
        let (sums, major) = (reports::Summary::of(&app.db, currency, dates.period()).await?, |minor| {
            Major(Money::new(minor, currency))
        });
        let owed = Owed::as_of(&app.db, currency, dates.until).await?;
        Ok(Json(Summary {
            owed_to_earners: Major(owed.to_earners),
            owed_by_earners: Major(owed.by_earners),
            currency: currency.to_string(),
            gross: major(sums.gross),
            refunds: major(sums.refunds),
            disputes: major(sums.disputes),
            tax: major(sums.tax),
            earners_share: major(sums.earners_share),
            platform_fees: major(sums.platform_fees),
            own_sales: major(sums.own_sales),
            escrow: major(sums.escrow),
            losses: major(sums.losses),
            stripe_fees: major(sums.stripe_fees),
            adjustments: major(sums.adjustments),
            exchange: major(sums.exchange),
            net_revenue: major(sums.net_revenue()),
        }))
    }

    /// Get each book's balance at the end of a day
    ///
    /// For an admin or support. Without `date`, as of now.
    #[oai(path = "/v1/admin/reports/trial-balance", method = "get", operation_id = "getTrialBalance")]
    async fn trial_balance(
        &self,
        _caller: Admin,
        app: State<'_>,
        date: Query<Option<Day>>,
        timezone: Query<Option<Zone>>,
        currency: Query<Option<CurrencyCode>>,
    ) -> Result<Json<TrialBalance>> {
        let currency = CurrencyCode::or_usd(currency.0);
        let books = reports::trial_balance(&app.db, currency, Dates::new(None, date.0, timezone.0)?.until).await?;
        let data = books.into_iter().map(|one| BookBalance {
            book: one.book.into(),
            debit: Major(one.debit),
            credit: Major(one.credit),
        });
        Ok(Json(TrialBalance { currency: currency.to_string(), data: data.collect() }))
    }

    /// Export the ledger's entries
    ///
    /// For an admin or support. `csv` by default; hledger reads a `journal`. It waits as `exportHistory` does.
    #[oai(path = "/v1/admin/ledger/export", method = "get", operation_id = "exportLedger")]
    async fn export(
        &self,
        caller: Admin,
        app: State<'_>,
        dates: Dates,
        /// Every currency by default.
        currency: Query<Option<CurrencyCode>>,
        format: Query<Option<Choice<LedgerFormat>>>,
        #[oai(name = "Prefer")] prefer: Header<Option<String>>,
    ) -> Result<ExportAnswer<LedgerFormat>> {
        let export = ExportLedger {
            caller: caller.0.account,
            currency: currency.0.map(|currency| currency.0),
            period: dates.period(),
            format: format.0.map_or(LedgerFormat::Csv, |format| format.0),
            zone: dates.zone,
        };
        ExportAnswer::of(&app, &export, prefer.0).await
    }
}
