mod answer;
mod exports;
mod files;
mod invoices;

pub use answer::{Contents, ExportAnswer};
pub use exports::ExportRoutes;
pub use files::download;
pub use invoices::InvoiceRoutes;
