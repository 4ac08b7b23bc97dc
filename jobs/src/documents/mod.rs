//! The jobs that make files.

mod correct_credit_note;
mod export;
mod export_earners;
mod export_ledger;
mod invoice_kind;
mod invoice_text;
mod issue_invoice;
mod issue_invoices;
mod issue_receipt;
mod issue_support_receipt;
mod tables;

pub use correct_credit_note::CorrectCreditNote;
pub use documents::{Format, Party, Storage, StorageConfig};
pub(crate) use export::remove_old_exports;
pub use export::{Export, Exported, List};
pub use export_earners::ExportEarners;
pub use export_ledger::{ExportLedger, LedgerFormat};
pub(crate) use invoice_kind::InvoiceKind;
pub use issue_invoice::IssueInvoice;
pub use issue_invoices::IssueInvoices;
pub use issue_receipt::IssueReceipt;
pub(crate) use issue_receipt::store_receipt;
pub use issue_support_receipt::IssueSupportReceipt;
