use billing::calls::Call;
use poem_openapi::Object;

use crate::edge::auth::Caller;
use crate::edge::{ApiError, App, Result, wait};

#[derive(Object)]
pub struct ReceiptDownload {
    /// It needs no token, and works for a few minutes.
    download_url: String,
}

pub async fn download(app: &App, reader: &Caller, call: Call) -> Result<ReceiptDownload> {
    let link = app.storage.link(&wait::file::receipt(app, reader, call).await?).await;
    Ok(ReceiptDownload { download_url: link.map_err(|error| ApiError::unavailable("storage", error))?.into() })
}
