//! Draws on pages with printpdf.

use std::collections::HashMap;

use anyhow::Context;
use cosmic_text::fontdb::ID;
use printpdf::{
    Codepoint, Color, FontId, Greyscale, Line, LinePoint, Op, PdfDocument, PdfFontHandle, PdfPage, PdfSaveOptions,
    Point, Pt, TextItem, TextMatrix,
};

use super::typesetter::{self, Block, Style, Typesetter};
use crate::Result;

pub const A4: (f32, f32) = (595.28, 841.89);

pub struct Canvas {
    pub typesetter: Typesetter,
    document: PdfDocument,
    fonts: HashMap<ID, FontId>,
    size: (f32, f32),
    pages: Vec<Vec<Op>>,
    /// The page that is drawn on.
    pub page: usize,
}

fn grey(lightness: f32) -> Color {
    Color::Greyscale(Greyscale::new(lightness, None))
}

impl Canvas {
    pub fn new(title: &str, size: (f32, f32)) -> Self {
        Self {
            typesetter: Typesetter::new(),
            document: PdfDocument::new(title),
            fonts: HashMap::new(),
            size,
            pages: vec![Vec::new()],
            page: 0,
        }
    }

    pub fn set_subject(&mut self, subject: &str) {
        self.document.metadata.info.subject = subject.into();
    }

    pub fn add_page(&mut self) {
        self.page = self.pages.len();
        self.pages.push(Vec::new());
    }

    /// Wraps `text` to `width`, and returns where it ends.
    pub fn text(&mut self, text: &str, (x, top): (f32, f32), width: f32, style: Style) -> Result<f32> {
        let block = self.typesetter.set(text, width, style);
        self.draw(block, (x, top))
    }

    pub fn draw(&mut self, block: Block, (x, top): (f32, f32)) -> Result<f32> {
        let mut ops =
            vec![Op::StartTextSection, Op::SetFillColor { col: grey(if block.style.muted { 0.4 } else { 0.1 }) }];
        let mut current = None;
        for run in block.runs {
            if current.replace(run.font) != Some(run.font) {
                ops.push(Op::SetFont {
                    font: PdfFontHandle::External(self.font(run.font)?),
                    size: Pt(block.style.size),
                });
            }
            ops.push(Op::SetTextMatrix {
                matrix: TextMatrix::Translate(Pt(x + run.x), Pt(self.size.1 - top - run.baseline)),
            });
            let glyphs = run.glyphs.into_iter().map(|(gid, cid)| Codepoint { gid, offset: 0.0, cid });
            ops.push(Op::ShowText { items: vec![TextItem::GlyphIds(glyphs.collect())] });
        }
        if current.is_some() {
            self.pages[self.page].extend(ops.into_iter().chain([Op::EndTextSection]));
        }
        Ok(top + block.height)
    }

    pub fn rule(&mut self, from: f32, to: f32, top: f32, strong: bool) {
        let points = [from, to].map(|x| LinePoint { p: Point { x: Pt(x), y: Pt(self.size.1 - top) }, bezier: false });
        self.pages[self.page].extend([
            Op::SetOutlineColor { col: grey(if strong { 0.1 } else { 0.85 }) },
            Op::SetOutlineThickness { pt: Pt(if strong { 0.75 } else { 0.4 }) },
            Op::DrawLine { line: Line { points: points.into(), is_closed: false } },
        ]);
    }

    pub fn finish(mut self) -> Vec<u8> {
        let (width, height) = (Pt(self.size.0).into(), Pt(self.size.1).into());
        let pages = self.pages.into_iter().map(|ops| PdfPage::new(width, height, ops)).collect();
        self.document.with_pages(pages).save(&PdfSaveOptions::default(), &mut Vec::new())
    }

    fn font(&mut self, font: ID) -> Result<FontId> {
        if !self.fonts.contains_key(&font) {
            let parsed = typesetter::parsed(font).context("a font cannot be embedded")?;
            self.fonts.insert(font, self.document.add_font(&parsed));
        }
        Ok(self.fonts[&font].clone())
    }
}
