//! The files that pages lead to.

use askama::Template;
use billing::{Error, ReversalId, calls};
use jobs::documents::{ExportLedger, IssueInvoice, LedgerFormat};
use poem::web::Path;
use poem::{Response, handler};

use super::list::Filters;
use super::show::parts;
use super::{Page, Show, Visit};
use crate::edge::{Result, wait};

#[derive(Template)]
#[template(path = "tables/invoices.html")]
struct InvoiceTable(Vec<billing::invoices::Listed>);

parts!(InvoiceTable);

#[handler]
pub async fn invoices(visit: Visit) -> Result<Page> {
    let rows = billing::invoices::rows(&visit.app.db, &visit.scope()?, visit.rows()).await?;
    Filters::new(&visit, "/invoices").scope().over("Invoices and credit notes", rows.len(), InvoiceTable(rows))
}

#[handler]
pub async fn invoice(visit: Visit, Path(id): Path<String>) -> Result<Response> {
    let (app, id) = (&visit.app, id.parse::<ReversalId>().map_err(|_| Error::NotFound("invoice"))?);
    let find = async |id: ReversalId| billing::invoices::subject(&app.db, &id.to_string(), &visit.caller.account).await;
    let issued = match find(id).await? {
        Some(subject) => {
            wait::file::invoice(app, IssueInvoice { payment: subject.payment, refund: subject.refund }).await?
        }
        None => {
            let failed = find(id.counterpart()).await?.filter(|subject| subject.has_failed);
            let payment = failed.ok_or(Error::NotFound("invoice"))?.payment;
            wait::file::invoice(app, jobs::documents::CorrectCreditNote { payment, refund: id.counterpart() }).await?
        }
    };
    wait::file::send(app, &issued.path).await
}

#[handler]
pub async fn receipt(visit: Visit, Path(id): Path<String>) -> Result<Response> {
    let path = wait::file::receipt(&visit.app, &visit.caller, calls::find(&visit.app.db, id.parse()?).await?).await?;
    wait::file::send(&visit.app, &path).await
}

/// In every currency, since that is what an accountant needs.
#[handler]
pub async fn ledger(visit: Visit) -> Result<Response> {
    let (dates, format) = (visit.dates()?, visit.choice("format")?.unwrap_or(LedgerFormat::Csv));
    let export = ExportLedger {
        caller: visit.caller.account.clone(),
        currency: None,
        period: dates.period(),
        format,
        zone: dates.zone,
    };
    wait::file::export(&visit.app, &export).await
}
