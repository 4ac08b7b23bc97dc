use billing::history::{HistoryRow, HistoryStatus};
use billing::payouts::{Payout, PayoutStatus};
use jobs::documents::{Export, Format, List};
use poem_openapi::OpenApi;
use poem_openapi::param::{Header, Query};

use super::Contents;
use crate::edge::auth::{Anyone, Caller, ForHost};
use crate::edge::{ApiError, App, ListQuery, Result, State};
use crate::routes::Tag;
use crate::wire::Choice;

type ExportAnswer = super::ExportAnswer<Format>;

impl Contents for Format {
    const EXTENSIONS: &[&str] = &["csv", "xlsx", "pdf"];
}

pub struct ExportRoutes;

#[OpenApi(tag = "Tag::Documents")]
impl ExportRoutes {
    /// Export an account's history
    ///
    /// The same rows as `listHistory`, as `csv` by default. After 2 minutes it answers 503, and a repeat keeps waiting.
    #[oai(path = "/v1/payments/history/export", method = "get", operation_id = "exportHistory")]
    async fn history(
        &self,
        caller: Anyone,
        app: State<'_>,
        format: Query<Option<Choice<Format>>>,
        query: ListQuery<HistoryStatus>,
        #[oai(name = "Prefer")] prefer: Header<Option<String>>,
    ) -> Result<ExportAnswer> {
        export(&app, &caller, query.dates.zone, List::History(query.filter(&caller)?), format.0, prefer.0).await
    }

    /// Export a host's payouts
    ///
    /// The same rows as `listPayouts`. It waits as `exportHistory` does.
    #[oai(path = "/v1/payments/payouts/export", method = "get", operation_id = "exportPayouts")]
    async fn payouts(
        &self,
        ForHost(caller): ForHost,
        app: State<'_>,
        format: Query<Option<Choice<Format>>>,
        query: ListQuery<PayoutStatus>,
        #[oai(name = "Prefer")] prefer: Header<Option<String>>,
    ) -> Result<ExportAnswer> {
        export(&app, &caller, query.dates.zone, List::Payouts(query.filter(&caller)?), format.0, prefer.0).await
    }
}

async fn export(
    app: &App,
    caller: &Caller,
    zone: chrono_tz::Tz,
    list: List,
    format: Option<Choice<Format>>,
    prefer: Option<String>,
) -> Result<ExportAnswer> {
    let export =
        Export { caller: caller.account.clone(), list, format: format.map_or(Format::Csv, |format| format.0), zone };
    check_size(app, &export).await?;

    ExportAnswer::of(app, &export, prefer).await
}

/// A PDF is built in memory, unlike the other formats.
async fn check_size(app: &App, export: &Export) -> Result<()> {
    let rows = match (&export.list, export.format) {
        (List::History(filter), Format::Pdf) => filter.count::<HistoryRow>(&app.db).await?,
        (List::Payouts(filter), Format::Pdf) => filter.count::<Payout>(&app.db).await?,
        _ => return Ok(()),
    };
    match app.config.limits.pdf_rows {
        most if rows > most => Err(ApiError::invalid(
            "format",
            format!("a PDF holds at most {most} rows, and this list has {rows}; use CSV, or fewer days"),
        )),
        _ => Ok(()),
    }
}
