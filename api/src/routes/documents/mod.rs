mod exports;
mod files;
mod invoices;

pub use exports::ExportRoutes;
pub use files::download;
pub use invoices::InvoiceRoutes;
