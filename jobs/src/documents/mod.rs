//! The jobs that make files, and where the files are kept.

mod export;
mod invoice_text;
mod issue_invoice;
mod storage;
mod tables;

pub use documents::{Format, Party};
pub(crate) use export::remove_old_exports;
pub use export::{Export, Exported, List};
pub use issue_invoice::IssueInvoice;
pub use storage::{Storage, StorageConfig};
