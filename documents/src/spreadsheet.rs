//! XLSX in constant memory: each row goes to a temporary file as it is written.

use std::fs::File;

use anyhow::Context;
use chrono::SubsecRound;
use rust_decimal::prelude::ToPrimitive;
use rust_xlsxwriter::{Format, Workbook};

use crate::{Cell, Layout, Result, TableWriter, Total};

/// Excel's limit for a sheet, its header included.
pub const EXCEL_ROWS: u32 = 1_048_576;

pub struct Writer {
    layout: Layout,
    file: File,
    book: Workbook,
    sheets: usize,
    next_row: u32,
    sheet_rows: u32,
    /// By number of decimals.
    numbers: [Format; 3],
    time: Format,
}

impl Writer {
    pub fn new(layout: Layout, file: File, sheet_rows: u32) -> Result<Self> {
        let numbers = ["#,##0", "#,##0.0", "#,##0.00"].map(|pattern| Format::new().set_num_format(pattern));
        let time = Format::new().set_num_format("yyyy-mm-dd hh:mm:ss");
        let mut writer =
            Self { layout, file, book: Workbook::new(), sheets: 0, next_row: 0, sheet_rows, numbers, time };
        writer.open_sheet()?;
        Ok(writer)
    }

    fn open_sheet(&mut self) -> Result {
        (self.sheets, self.next_row) = (self.sheets + 1, 1);
        let name =
            if self.sheets == 1 { self.layout.title.clone() } else { format!("{} {}", self.layout.title, self.sheets) };
        let sheet = self.book.add_worksheet_with_constant_memory()?.set_name(name)?.set_freeze_panes(1, 0)?;
        for (index, column) in (0..).zip(self.layout.columns) {
            sheet.set_column_width(index, column.width)?.write_string_with_format(
                0,
                index,
                column.name,
                &Format::new().set_bold(),
            )?;
        }
        Ok(())
    }

    fn close_sheet(&mut self) -> Result {
        let last_column = u16::try_from(self.layout.columns.len().saturating_sub(1))?;
        self.book.worksheet_from_index(self.sheets - 1)?.autofilter(0, 0, self.next_row - 1, last_column)?;
        Ok(())
    }
}

impl TableWriter for Writer {
    fn row(&mut self, cells: &[Cell<'_>]) -> Result {
        if self.next_row == self.sheet_rows {
            self.close_sheet()?;
            self.open_sheet()?;
        }
        let (sheet, row) = (self.book.worksheet_from_index(self.sheets - 1)?, self.next_row);
        for (index, cell) in (0..).zip(cells) {
            match cell {
                Cell::Text(text) => sheet.write_string(row, index, *text)?,
                // The format stores numbers as doubles, which hold every amount of up to 15 digits exactly enough to print it back.
                Cell::Number(number) => {
                    let format = &self.numbers[number.scale().min(2) as usize];
                    sheet.write_number_with_format(
                        row,
                        index,
                        number.to_f64().context("a number is out of range")?,
                        format,
                    )?
                }
                Cell::Time(time) => {
                    sheet.write_datetime_with_format(row, index, time.naive_local().trunc_subsecs(0), &self.time)?
                }
            };
        }
        self.next_row += 1;
        Ok(())
    }

    fn finish(mut self: Box<Self>, _: &[Total]) -> Result {
        self.close_sheet()?;
        Ok(self.book.save_to_writer(&mut self.file)?)
    }
}

#[cfg(test)]
mod tests {
    use calamine::{Data, Reader};

    use super::*;
    use crate::Column;

    #[test]
    fn rows_past_a_sheets_limit_continue_on_the_next() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let columns = &[Column { name: "n", width: 5, printed: None, is_number: true }];
        let layout = Layout { title: "History".into(), details: Vec::new(), columns };
        let mut writer = Box::new(Writer::new(layout, file.reopen().unwrap(), 3).unwrap());
        (1..=5).for_each(|number| writer.row(&[Cell::Number(number.into())]).unwrap());
        writer.finish(&[]).unwrap();

        let sheets = calamine::open_workbook::<calamine::Xlsx<_>, _>(file.path()).unwrap().worksheets();
        let read = sheets.iter().map(|(name, cells)| {
            format!("{name}: {}", cells.rows().flatten().map(Data::to_string).collect::<String>())
        });
        assert_eq!(read.collect::<Vec<_>>(), ["History: n12", "History 2: n34", "History 3: n5"]);
    }
}
