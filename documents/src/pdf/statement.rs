//! A table over as many pages as it takes, with its totals at the end.

use std::fs::File;
use std::io::Write;

use super::canvas::{A4, Canvas};
use super::typesetter::Style;
use crate::{Cell, Layout, Result, TableWriter, Total};

const PAGE: (f32, f32) = (A4.1, A4.0);
const LEFT: f32 = 40.0;
const WIDTH: f32 = PAGE.0 - 2.0 * LEFT;
const BOTTOM: f32 = PAGE.1 - 52.0;
const PADDING: f32 = 4.0;
const GAP: f32 = 8.0;
const BODY: Style = Style::sized(8.0);

pub struct Statement {
    canvas: Canvas,
    layout: Layout,
    file: File,
    top: f32,
    is_empty: bool,
}

impl Statement {
    pub fn new(layout: Layout, file: File) -> Self {
        let mut canvas = Canvas::new(&layout.title, PAGE);
        let top = canvas.text(&layout.title, (LEFT, 36.0), WIDTH, Style::sized(20.0).bold());
        let top = canvas.text(&layout.details.join("\n"), (LEFT, top + 2.0), WIDTH, Style::sized(9.5).muted());
        let mut statement = Self { canvas, layout, file, top: top + 16.0, is_empty: true };
        statement.header();
        statement
    }

    fn header(&mut self) {
        let headers =
            self.layout.columns.iter().map(|column| column.printed.map_or("", |(header, _)| header).to_owned());
        self.line(headers.collect(), true);
    }

    fn line(&mut self, texts: Vec<String>, is_header: bool) {
        let (mut blocks, mut x) = (Vec::new(), LEFT);
        for (column, text) in self.layout.columns.iter().zip(texts) {
            let Some((_, width)) = column.printed else { continue };
            let style = Style { bold: is_header, right: column.is_number, ..BODY };
            blocks.push((x, self.canvas.typesetter.set(&text, f32::from(width) - GAP, style)));
            x += f32::from(width);
        }
        let height = blocks.iter().map(|(_, block)| block.height).fold(0.0, f32::max) + 2.0 * PADDING;
        if !is_header && self.turn_page_for(height) {
            self.header();
        }
        for (x, block) in blocks {
            self.canvas.draw(&block, (x, self.top + PADDING));
        }
        self.top += height;
        self.canvas.rule(LEFT, LEFT + WIDTH, self.top, is_header);
    }

    fn turn_page_for(&mut self, height: f32) -> bool {
        let is_full = self.top + height > BOTTOM;
        if is_full {
            self.canvas.add_page();
            self.top = 36.0;
        }
        is_full
    }
}

impl TableWriter for Statement {
    fn row(&mut self, cells: &[Cell<'_>]) -> Result {
        self.is_empty = false;
        let texts = cells.iter().map(|cell| match cell {
            Cell::Text(text) => (*text).to_owned(),
            Cell::Number(number) => number.to_string(),
            Cell::Time(time) => time.format("%Y-%m-%d %H:%M").to_string(),
        });
        self.line(texts.collect(), false);
        Ok(())
    }

    fn finish(mut self: Box<Self>, totals: &[Total]) -> Result {
        self.top += 12.0;
        if self.is_empty {
            self.canvas.text("There is nothing in this period.", (LEFT, self.top), WIDTH, Style::sized(9.5).muted());
        }
        let style = Style::sized(9.5).right();
        for Total { label, amount, currency } in totals {
            self.turn_page_for(16.0);
            self.canvas.text(label, (LEFT, self.top), WIDTH - 130.0, style);
            self.top = self.canvas.text(&format!("{amount} {currency}"), (LEFT, self.top), WIDTH, style.bold()) + 2.0;
        }
        let pages = self.canvas.page + 1;
        for page in 0..pages {
            self.canvas.page = page;
            self.canvas.text(&self.layout.title, (LEFT, BOTTOM + 16.0), WIDTH, BODY.muted());
            self.canvas.text(
                &format!("Page {} of {pages}", page + 1),
                (LEFT, BOTTOM + 16.0),
                WIDTH,
                BODY.muted().right(),
            );
        }
        Ok(self.file.write_all(&self.canvas.finish()?)?)
    }
}
