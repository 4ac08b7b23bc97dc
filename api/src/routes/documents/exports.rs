use billing::history::{HistoryRow, HistoryStatus};
use billing::payouts::{Payout, PayoutStatus};
use jobs::documents::{Export, Exported, Format, List};
use jobs::outbox::{self, JobRecord, JobState};
use jobs::{Job, JobId};
use poem::http::StatusCode;
use poem::{IntoResponse, Response};
use poem_openapi::param::{Header, Query};
use poem_openapi::payload::Json;
use poem_openapi::registry::{MetaMediaType, MetaResponse, MetaResponses, MetaSchema, MetaSchemaRef, Registry};
use poem_openapi::types::Type;
use poem_openapi::{ApiResponse, Object, OpenApi};
use redis::AsyncCommands;

use crate::edge::auth::{Anyone, Caller, ForHost};
use crate::edge::{ApiError, App, ListQuery, Result, State, wait};
use crate::routes::Tag;
use crate::wire::Choice;

/// How long a request that ran out of time may come back for its file.
const COLLECT_WITHIN_SECONDS: u64 = 600;

#[derive(Object)]
struct ExportStarted {
    /// Once that job has succeeded, its result holds a `download_url`.
    job_id: String,
}

/// The file, or a 202.
struct ExportAnswer(Response);

impl IntoResponse for ExportAnswer {
    fn into_response(self) -> Response {
        self.0
    }
}

impl ApiResponse for ExportAnswer {
    fn meta() -> MetaResponses {
        let binary = || MetaSchemaRef::Inline(Box::new(MetaSchema::new_with_format("string", "binary")));
        let files = ["csv", "xlsx", "pdf"]
            .map(|name| MetaMediaType { content_type: Format::content_type_of(name), schema: binary() });
        let started = MetaMediaType { content_type: "application/json", schema: ExportStarted::schema_ref() };
        let response = |status, description, content| MetaResponse {
            description,
            status: Some(status),
            status_range: None,
            content,
            headers: Vec::new(),
        };
        MetaResponses {
            responses: vec![
                response(200, "The file.", files.into()),
                response(202, "Only with `Prefer: respond-async`.", vec![started]),
            ],
        }
    }

    fn register(registry: &mut Registry) {
        ExportStarted::register(registry);
    }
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

    // A file that was finished between a 503 and its repeat is collected, not made again. If Redis forgets, it is.
    let (mut redis, left_waiting) = (app.redis.shared(), format!("holdfast:{}", export.key()));
    let earlier: Option<String> = redis.get_del(&left_waiting).await.unwrap_or_default();
    let job: JobId = match earlier {
        Some(job) => job.parse()?,
        None => jobs::actions::join(app, &export).await?,
    };
    if prefer.is_some_and(|prefer| prefer.to_lowercase().contains("respond-async")) {
        return Ok(ExportAnswer(
            Json(ExportStarted { job_id: job.to_string() }).with_status(StatusCode::ACCEPTED).into_response(),
        ));
    }

    let has_ended = |job: &JobRecord| job.finished_at.is_some();
    let record = wait::until(app.config.export_wait, || outbox::find(&app.db, job), has_ended).await?;
    match (record.state, record.result.map(serde_json::from_value::<Exported>)) {
        (JobState::Succeeded, Some(Ok(exported))) => Ok(ExportAnswer(super::files::send(app, &exported.path).await?)),
        (JobState::Scheduled | JobState::Running, _) => {
            let _: redis::RedisResult<()> = redis.set_ex(left_waiting, job.to_string(), COLLECT_WITHIN_SECONDS).await;
            Err(ApiError::still_running(job))
        }
        _ => Err(ApiError::internal(format!("export job {job} did not succeed"))),
    }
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
