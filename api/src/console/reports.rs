//! The reports, each with its dates and its downloads.

use askama::Template;
use billing::reports::exposure::Owed;
use billing::reports::{self, Balance, Earner, Summary, Takings};
use billing::{Choices, Currency, Money, clock};
use chrono::{Datelike, Days, Months, NaiveDate};
use jobs::documents::{ExportEarners, Format};
use poem::http::header;
use poem::{IntoResponse, Response, handler};

use super::list::Filters;
use super::show::Snippet;
use super::{Show, Visit};
use crate::edge::{Dates, Result, wait};
use crate::wire::{Count, Day, Zone};

const EARNERS_SHOWN: usize = 200;

#[derive(Template)]
#[template(path = "reports/summary.html")]
struct SummaryPage<'a> {
    filters: Filters<'a>,
    last_month: Snippet,
    /// The takings, where they went, what the platform earned, and what it owes. Each adds up to its last line.
    sums: [(&'static str, Vec<(&'static str, Money)>); 4],
    downloads: [Snippet; 4],
}

#[derive(Template)]
#[template(path = "reports/trial_balance.html")]
struct TrialBalancePage<'a> {
    filters: Filters<'a>,
    books: Vec<Balance>,
    totals: [Money; 2],
    download: Snippet,
}

#[derive(Template)]
#[template(path = "reports/earners.html")]
struct EarnersPage<'a> {
    filters: Filters<'a>,
    earners: Vec<Earner>,
    count: usize,
    currency: Currency,
    downloads: [Snippet; 2],
}

impl EarnersPage<'_> {
    fn money(&self, minor: i64) -> Snippet {
        Money::new(minor, self.currency).show()
    }
}

/// Defaults to the commonest currency and the invoices' time zone. Returns the currencies to choose from.
pub(super) async fn prepare(visit: &mut Visit) -> Result<Vec<(String, String)>> {
    let mut currencies = reports::currencies(&visit.app.db).await?;
    visit.default("currency", currencies.first().unwrap_or(&Currency::USD));
    visit.default("timezone", visit.app.invoice_zone);
    if !currencies.contains(&visit.currency()?) {
        currencies.push(visit.currency()?);
    }
    Ok(currencies.into_iter().map(|currency| (currency.to_string(), currency.upper())).collect())
}

async fn today(visit: &Visit) -> Result<NaiveDate> {
    Ok(clock::now(&visit.app.db).await?.with_timezone(&visit.dates()?.zone).date_naive())
}

/// Only our own words and numbers go in it.
fn csv(name: &str, lines: impl Iterator<Item = String>) -> Response {
    let file = lines.map(|line| line + "\r\n").collect::<String>().with_content_type("text/csv; charset=utf-8");
    file.with_header(header::CONTENT_DISPOSITION, format!("attachment; filename=\"{name}.csv\"")).into_response()
}

#[handler]
pub async fn summary(mut visit: Visit) -> Result<Response> {
    let (currencies, today) = (prepare(&mut visit).await?, today(&visit).await?);
    let first = today - Days::new(today.day0().into());
    visit.default("end_date", today);
    visit.default(
        "start_date",
        visit.optional("end_date", Day::parse)?.and_then(|end| end.0.with_day(1)).unwrap_or(first),
    );
    let currency = visit.currency()?;
    let (db, period) = (&visit.app.db, visit.dates()?.period());
    let sums = sums(Summary::of(db, currency, period).await?, Owed::as_of(db, currency, period.until).await?, currency);
    if visit.given("format").is_some() {
        let lines = sums.iter().flat_map(|(part, terms)| {
            terms.iter().map(move |(term, sum)| format!("{part},{term},{},{currency}", sum.major()))
        });
        return Ok(csv("summary", ["part,term,amount,currency".into()].into_iter().chain(lines)));
    }
    let (start, end) = ((first - Months::new(1)).to_string(), (first - Days::new(1)).to_string());
    let last_month = [
        ("start_date", &*start),
        ("end_date", &end),
        ("currency", currency.code()),
        ("timezone", visit.get("timezone")),
    ];
    let ledger = |label, format| visit.link(label, "/reports/ledger", ("format", format));
    let page = SummaryPage {
        filters: Filters::new(&visit, "/reports").dates().select("Currency", "currency", currencies).input(
            "Time zone",
            "timezone",
            "text",
        ),
        last_month: Snippet::new("button", "Last month").to("/reports", &last_month),
        downloads: [
            visit.link("Summary as CSV", "/reports", ("format", "csv")),
            ledger("Ledger as CSV", "csv"),
            ledger("Ledger as XLSX", "xlsx"),
            ledger("Ledger as a journal", "journal"),
        ],
        sums,
    };
    Ok(visit.page("Summary", page)?.into_response())
}

fn sums(of: Summary, owed: Owed, currency: Currency) -> [(&'static str, Vec<(&'static str, Money)>); 4] {
    let with_total = |terms: &[(&'static str, i64)], total| {
        let terms = terms.iter().copied().chain([(total, terms.iter().map(|term| term.1).sum())]);
        terms.map(|(term, minor)| (term, Money::new(minor, currency))).collect()
    };
    let (fees, sales, losses) =
        (("Platform's fees", of.platform_fees), ("Own sales", of.own_sales), ("Losses", -of.losses));
    let costs =
        [("Stripe's fees", -of.stripe_fees), losses, ("Adjustments", -of.adjustments), ("Exchange", of.exchange)];
    [
        (
            "What came in",
            with_total(&[("Payments", of.gross), ("Refunds", -of.refunds), ("Disputes", -of.disputes)], "Kept"),
        ),
        (
            "Whose it is",
            with_total(
                &[("Tax", of.tax), ("Earners", of.earners_share), fees, sales, ("Escrow", of.escrow), losses],
                "Kept",
            ),
        ),
        ("What the platform earned", with_total(&[&[fees, sales], &costs[..]].concat(), "Net revenue")),
        (
            "Balances on the last day",
            with_total(
                &[("Owed to earners", owed.to_earners.minor), ("Owed by earners", -owed.by_earners.minor)],
                "Net",
            ),
        ),
    ]
}

#[handler]
pub async fn trial_balance(mut visit: Visit) -> Result<Response> {
    let (currencies, today) = (prepare(&mut visit).await?, today(&visit).await?);
    visit.default("end_date", today);
    let currency = visit.currency()?;
    let books = reports::trial_balance(&visit.app.db, currency, visit.dates()?.until).await?;
    if visit.given("format").is_some() {
        let lines = books
            .iter()
            .map(|one| format!("{},{},{},{currency}", one.book.word(), one.debit.major(), one.credit.major()));
        return Ok(csv("trial-balance", ["book,debit,credit,currency".into()].into_iter().chain(lines)));
    }
    let total = |side: fn(&Balance) -> Money| Money::new(books.iter().map(|book| side(book).minor).sum(), currency);
    let filters = Filters::new(&visit, "/reports/trial-balance").input("At the end of", "end_date", "date");
    let page = TrialBalancePage {
        filters: filters.select("Currency", "currency", currencies).input("Time zone", "timezone", "text"),
        download: visit.link("Trial balance as CSV", "/reports/trial-balance", ("format", "csv")),
        totals: [total(|book| book.debit), total(|book| book.credit)],
        books,
    };
    Ok(visit.page("Trial balance", page)?.into_response())
}

#[handler]
pub async fn earners(mut visit: Visit) -> Result<Response> {
    visit.caller.check_earners_report()?;
    let (currencies, asked) = (prepare(&mut visit).await?, visit.optional("year", str::parse)?.map(Count));
    let (year, dates) = Dates::year(&visit.app, asked, visit.optional("timezone", Zone::parse)?).await?;
    visit.default("year", year);
    let (currency, period, zone) = (visit.currency()?, dates.period(), dates.zone);
    if let Some(format) = visit.given("format").map(|format| if format == "xlsx" { Format::Xlsx } else { Format::Csv })
    {
        let export = ExportEarners { caller: visit.caller.account.clone(), currency, year, period, format, zone };
        return wait::file::export(&visit.app, &export).await;
    }
    let mut earners = reports::earners(&visit.app.db, currency, period, zone).await?;
    earners.sort_by_key(|earner| -Takings::sum(&earner.months).gross);
    let (count, download) = (earners.len(), |label, format| visit.link(label, "/reports/earners", ("format", format)));
    earners.truncate(EARNERS_SHOWN);
    let filters = Filters::new(&visit, "/reports/earners").input("Year", "year", "number");
    let page = EarnersPage {
        filters: filters.select("Currency", "currency", currencies).input("Time zone", "timezone", "text"),
        downloads: [download("Earners as CSV", "csv"), download("Earners as XLSX", "xlsx")],
        earners,
        count,
        currency,
    };
    Ok(visit.page("Earners", page)?.into_response())
}
