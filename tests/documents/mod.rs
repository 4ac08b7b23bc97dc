//! Invoices and exports.

mod exports;
mod invoices;
