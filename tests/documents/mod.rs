//! Invoices and exports.

mod exports;
mod invoices;
mod list;
