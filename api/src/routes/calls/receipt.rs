use billing::calls::{self, Call};
use jobs::documents::IssueReceipt;
use poem_openapi::Object;

use crate::edge::{ApiError, App, Result, wait};

#[derive(Object)]
pub struct ReceiptDownload {
    /// It needs no token, and works for a few minutes.
    download_url: String,
}

pub async fn download(app: &App, mut call: Call) -> Result<ReceiptDownload> {
    // More than once only if a refund comes in between.
    loop {
        let path = IssueReceipt::path(&call, &call.receipt()?);
        if app.storage.has(&path).await.map_err(|error| ApiError::unavailable("storage", error))? {
            let link = app.storage.link(&path).await.map_err(|error| ApiError::unavailable("storage", error))?;
            return Ok(ReceiptDownload { download_url: link.into() });
        }
        wait::answer(app, jobs::actions::join(app, &IssueReceipt { call: call.id }).await?).await?;
        call = calls::find(&app.db, call.id).await?;
        let is_same = IssueReceipt::path(&call, &call.receipt()?) == path;
        if is_same && !app.storage.has(&path).await.unwrap_or(false) {
            return Err(ApiError::unavailable("storage", "a worker's file is missing here; is STORAGE_URL shared?"));
        }
    }
}
