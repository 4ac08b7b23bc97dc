use billing::invoices::{self, Issued};
use billing::{Error, Ulid};
use jobs::documents::IssueInvoice;
use poem_openapi::param::Path;
use poem_openapi::payload::Json;
use poem_openapi::{Object, OpenApi};

use crate::auth::{Anyone, Role};
use crate::error::{ApiError, Result};
use crate::{App, State, Tag, wait};

#[derive(Object)]
struct InvoiceDownload {
    /// It needs no token, and works for a few minutes.
    download_url: String,
    number: String,
}

pub struct InvoiceRoutes;

#[OpenApi(tag = "Tag::Documents")]
impl InvoiceRoutes {
    /// Get a link to an invoice or a credit note
    ///
    /// For the payer or an earner; `id` is a history row's. The service gets those whose payer has no account.
    #[oai(path = "/v1/payments/invoices/:id/download", method = "get", operation_id = "getInvoiceDownload")]
    async fn download(&self, caller: Anyone, app: State<'_>, id: Path<String>) -> Result<Json<InvoiceDownload>> {
        let id = id.parse::<Ulid>().map_err(|_| Error::NotFound("invoice"))?.to_string();
        let subject = invoices::subject(&app.db, &id, &caller.account).await?;
        let subject = subject.filter(|subject| {
            subject.is_own || caller.role == Role::Admin || (caller.is_service() && !subject.has_payer_account)
        });
        let subject = subject.ok_or(Error::NotFound("invoice"))?;
        let invoice = stored(&app, &id, IssueInvoice { payment: subject.payment, refund: subject.refund }).await?;
        let link = app.storage.link(&invoice.path).await.map_err(|error| ApiError::unavailable("storage", error))?;
        Ok(Json(InvoiceDownload { download_url: link.into(), number: invoice.number }))
    }
}

async fn stored(app: &App, id: &str, job: IssueInvoice) -> Result<Issued> {
    let read = async || Ok(invoices::find(&app.db, id).await?.filter(|invoice| invoice.stored));
    if let Some(invoice) = read().await? {
        return Ok(invoice);
    }
    let job = wait::enqueue(app, &job).await?;
    wait::until(app.config.job_wait, read, Option::is_some).await?.ok_or(ApiError::still_running(job))
}
