//! RFC 4180, with a byte-order mark so that Excel reads it as UTF-8.

use std::fmt::Write as _;
use std::fs::File;
use std::io::Write;

use chrono::SecondsFormat;

use crate::{Cell, Layout, Result, TableWriter, Total};

pub struct Writer {
    csv: csv::Writer<File>,
    field: String,
}

impl Writer {
    pub fn new(layout: &Layout, mut file: File) -> Result<Self> {
        file.write_all("\u{feff}".as_bytes())?;
        let mut csv =
            csv::WriterBuilder::new().terminator(csv::Terminator::CRLF).buffer_capacity(1 << 18).from_writer(file);
        csv.write_record(layout.columns.iter().map(|column| column.name))?;
        Ok(Self { csv, field: String::new() })
    }
}

impl TableWriter for Writer {
    fn row(&mut self, cells: &[Cell<'_>]) -> Result {
        for cell in cells {
            self.field.clear();
            match cell {
                // A spreadsheet would run such text as a formula.
                Cell::Text(text)
                    if text.trim_start().starts_with(['=', '+', '-', '@']) || text.starts_with(['\t', '\r']) =>
                {
                    self.field.extend(["'", text]);
                }
                Cell::Text(text) => self.field.push_str(text),
                Cell::Number(number) => write!(self.field, "{number}")?,
                Cell::Time(time) => self.field.push_str(&time.to_rfc3339_opts(SecondsFormat::Secs, true)),
            }
            self.csv.write_field(&self.field)?;
        }
        Ok(self.csv.write_record(None::<&[u8]>)?)
    }

    fn finish(mut self: Box<Self>, _: &[Total]) -> Result {
        Ok(self.csv.flush()?)
    }
}
