//! CSV, XLSX and PDF from plain rows, and where files are kept. It knows nothing of payments.
//!
//! Making a file blocks. Only [`Storage`] is async.
#![cfg_attr(not(test), warn(unused_crate_dependencies))]

mod comma_separated;
mod journal;
mod pdf;
mod spreadsheet;
mod storage;

use std::fs::File;

use chrono::{DateTime, FixedOffset};
use rust_decimal::Decimal;

pub use journal::Journal;
pub use pdf::{Invoice, Label, Party};
pub use storage::{Storage, StorageConfig};

pub type Result<T = ()> = anyhow::Result<T>;

foundation::choices! {
    pub enum Format as "ExportFormat" {
        Csv = "csv",
        Xlsx = "xlsx",
        Pdf = "pdf",
    }
}

impl Format {
    pub const fn extension(self) -> &'static str {
        match self {
            Self::Csv => "csv",
            Self::Xlsx => "xlsx",
            Self::Pdf => "pdf",
        }
    }

    pub fn content_type_of(path: &str) -> &'static str {
        match path.rsplit('.').next() {
            Some("csv") => "text/csv; charset=utf-8",
            Some("journal") => "text/plain; charset=utf-8",
            Some("xlsx") => "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
            _ => "application/pdf",
        }
    }

    pub fn writer(self, layout: Layout, file: File) -> Result<Box<dyn TableWriter>> {
        Ok(match self {
            Self::Csv => Box::new(comma_separated::Writer::new(&layout, file)?),
            Self::Xlsx => Box::new(spreadsheet::Writer::new(layout, file, spreadsheet::EXCEL_ROWS)?),
            Self::Pdf => Box::new(pdf::Statement::new(layout, file)),
        })
    }
}

pub struct Layout {
    pub title: String,
    /// Lines under a statement's title.
    pub details: Vec<String>,
    pub columns: &'static [Column],
}

#[derive(Clone, Copy)]
pub struct Column {
    /// The header in CSV and XLSX.
    pub name: &'static str,
    /// In characters, for a spreadsheet.
    pub width: u8,
    /// The header and the width in points on a statement, if it is shown there.
    pub printed: Option<(&'static str, u16)>,
    pub is_number: bool,
}

#[derive(Clone, Copy, Debug)]
pub enum Cell<'a> {
    /// Never a formula, whatever it says.
    Text(&'a str),
    Number(Decimal),
    Time(DateTime<FixedOffset>),
}

/// A line at the foot of a statement.
pub struct Total {
    pub label: String,
    pub amount: Decimal,
    pub currency: String,
}

pub trait TableWriter: Send {
    fn row(&mut self, cells: &[Cell<'_>]) -> Result;

    /// CSV and XLSX hold only rows, so that any program can read and sum them.
    fn finish(self: Box<Self>, totals: &[Total]) -> Result;
}
