use billing::invoices;
use billing::{Error, ReversalId};
use jobs::documents::{CorrectCreditNote, IssueInvoice};
use jobs::events::data::InvoiceKind;
use poem_openapi::param::{Path, Query};
use poem_openapi::payload::Json;
use poem_openapi::{Object, OpenApi};

use crate::edge::auth::Anyone;
use crate::edge::{ApiError, Dates, Paging, Result, State, Whose, wait};
use crate::routes::Tag;
use crate::wire::{Choice, CurrencyCode, Major, Timestamp, page_type};

#[derive(Object)]
struct InvoiceDownload {
    /// It needs no token, and works for a few minutes.
    download_url: String,
    number: String,
    /// For the credit note of a refund that failed: the id under which its correcting invoice is downloaded.
    corrected_by: Option<String>,
}

#[derive(Object)]
pub struct Invoice {
    /// For `getInvoiceDownload`.
    id: String,
    number: String,
    kind: Choice<InvoiceKind>,
    payment_id: String,
    call_id: Option<String>,
    /// Negative for a credit note.
    amount: Major,
    currency: String,
    /// When it was paid or refunded.
    created_at: Timestamp,
}

page_type!(InvoicePage, Invoice);

impl From<invoices::Listed> for Invoice {
    fn from(invoice: invoices::Listed) -> Self {
        Self {
            id: invoice.id,
            number: invoice.number,
            kind: if invoice.amount.minor < 0 { InvoiceKind::CreditNote } else { InvoiceKind::Invoice }.into(),
            payment_id: invoice.payment.to_string(),
            call_id: invoice.call.map(|call| call.to_string()),
            amount: Major(invoice.amount),
            currency: invoice.amount.currency.to_string(),
            created_at: Timestamp(invoice.at),
        }
    }
}

pub struct InvoiceRoutes;

#[OpenApi(tag = "Tag::Documents")]
impl InvoiceRoutes {
    /// List invoices and credit notes, newest first
    ///
    /// The service sees every one, and anyone else those that they paid or earned from.
    #[oai(path = "/v1/invoices", method = "get", operation_id = "listInvoices")]
    async fn list(
        &self,
        caller: Anyone,
        app: State<'_>,
        Paging(page): Paging,
        dates: Dates,
        currency: Query<Option<CurrencyCode>>,
        whose: Whose,
    ) -> Result<Json<InvoicePage>> {
        let scope = whose.scope(&caller, currency.0.map(|currency| currency.0), &dates)?;
        Ok(InvoicePage::new(page, invoices::list(&app.db, &scope, page).await?))
    }

    /// Get a link to an invoice or a credit note
    ///
    /// For the payer or an earner; `id` is a history row's. The service gets those whose payer has no account.
    #[oai(path = "/v1/payments/invoices/:id/download", method = "get", operation_id = "getInvoiceDownload")]
    async fn download(
        &self,
        caller: Anyone,
        app: State<'_>,
        id: Path<String>,
        whose: Whose,
    ) -> Result<Json<InvoiceDownload>> {
        let account = whose.account(&caller)?;
        let is_for_itself = account == caller.account;
        let id = id.parse::<ReversalId>().map_err(|_| Error::NotFound("invoice"))?;
        let find = async |id: ReversalId| {
            let subject = invoices::subject(&app.db, &id.to_string(), &account).await?;
            Ok::<_, Error>(subject.filter(|subject| {
                let is_open_to_caller = caller.is_staff() || (caller.is_service() && !subject.has_payer_account);
                subject.is_own || (is_for_itself && is_open_to_caller)
            }))
        };
        let (invoice, corrected_by) = match find(id).await? {
            Some(subject) => (
                wait::file::invoice(&app, IssueInvoice { payment: subject.payment, refund: subject.refund }).await?,
                subject.has_failed.then(|| id.counterpart().to_string()),
            ),
            None => {
                let failed = find(id.counterpart()).await?.filter(|subject| subject.has_failed);
                let payment = failed.ok_or(Error::NotFound("invoice"))?.payment;
                (wait::file::invoice(&app, CorrectCreditNote { payment, refund: id.counterpart() }).await?, None)
            }
        };
        let link = app.storage.link(&invoice.path).await.map_err(|error| ApiError::unavailable("storage", error))?;
        Ok(Json(InvoiceDownload { download_url: link.into(), number: invoice.number, corrected_by }))
    }
}
