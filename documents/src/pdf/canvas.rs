//! Draws on pages, and writes them as a file.

use std::collections::BTreeSet;
use std::sync::Arc;

use cosmic_text::fontdb::ID;
use printpdf::{
    Color, FontId, Greyscale, Line, LinePoint, Op, PdfDocument, PdfFont, PdfFontHandle, PdfPage, Point, Pt,
};

use super::subset::Subset;
use super::typesetter::{Block, Glyph, Style, Typesetter};
use crate::Result;

pub const A4: (f32, f32) = (595.28, 841.89);

pub struct Canvas {
    pub typesetter: Typesetter,
    title: String,
    subject: String,
    /// Each with the glyphs that are drawn in it.
    fonts: Vec<(ID, BTreeSet<u16>)>,
    size: (f32, f32),
    pages: Vec<Vec<Mark>>,
    /// The page that is drawn on.
    pub page: usize,
}

/// Measured from the bottom left. A mark becomes printpdf's operations once the fonts are cut, which renumbers glyphs.
enum Mark {
    Text { font: usize, style: Style, x: f32, y: f32, glyphs: Vec<Glyph> },
    Rule { from: f32, to: f32, y: f32, strong: bool },
}

impl Canvas {
    pub fn new(title: &str, size: (f32, f32)) -> Self {
        Self {
            typesetter: Typesetter::new(),
            title: title.into(),
            subject: String::new(),
            fonts: Vec::new(),
            size,
            pages: vec![Vec::new()],
            page: 0,
        }
    }

    pub fn set_subject(&mut self, subject: &str) {
        self.subject = subject.into();
    }

    pub fn add_page(&mut self) {
        self.page = self.pages.len();
        self.pages.push(Vec::new());
    }

    /// Wraps `text` to `width`, and returns where it ends.
    pub fn text(&mut self, text: &str, (x, top): (f32, f32), width: f32, style: Style) -> f32 {
        let block = self.typesetter.set(text, width, style);
        self.draw(&block, (x, top))
    }

    pub fn draw(&mut self, block: &Block, (x, top): (f32, f32)) -> f32 {
        for run in &block.runs {
            let font = self.fonts.iter().position(|(id, _)| *id == run.font).unwrap_or_else(|| {
                self.fonts.push((run.font, BTreeSet::new()));
                self.fonts.len() - 1
            });
            self.fonts[font].1.extend(run.glyphs.iter().map(|glyph| glyph.id));
            let (x, y, glyphs) = (x + run.x, self.size.1 - top - run.baseline, run.glyphs.clone());
            self.pages[self.page].push(Mark::Text { font, style: block.style, x, y, glyphs });
        }
        top + block.height
    }

    pub fn rule(&mut self, from: f32, to: f32, top: f32, strong: bool) {
        self.pages[self.page].push(Mark::Rule { from, to, y: self.size.1 - top, strong });
    }

    pub fn finish(self) -> Result<Vec<u8>> {
        let fonts: Vec<Arc<Subset>> =
            self.fonts.into_iter().map(|(id, glyphs)| Subset::of(id, glyphs)).collect::<Result<_>>()?;
        let mut document = PdfDocument::new(&self.title);
        document.metadata.info.subject = self.subject;
        for (index, subset) in fonts.iter().enumerate() {
            document.resources.fonts.map.insert(font_id(index), PdfFont::new(subset.font.clone()));
        }
        for marks in self.pages {
            let operations = paint(&marks, &fonts);
            document.pages.push(PdfPage::new(Pt(self.size.0).into(), Pt(self.size.1).into(), operations));
        }
        super::file::write(&document, &fonts)
    }
}

/// A font and a colour last until they are changed, so each is set only then.
fn paint(marks: &[Mark], fonts: &[Arc<Subset>]) -> Vec<Op> {
    let (mut operations, mut last_font, mut last_muted) = (Vec::with_capacity(6 * marks.len()), None, None);
    for mark in marks {
        match *mark {
            Mark::Text { font, style, x, y, ref glyphs } => {
                operations.push(Op::StartTextSection);
                if last_muted.replace(style.muted) != Some(style.muted) {
                    operations.push(Op::SetFillColor { col: grey(if style.muted { 0.4 } else { 0.1 }) });
                }
                if last_font.replace((font, style.size)) != Some((font, style.size)) {
                    operations.push(Op::SetFont { font: PdfFontHandle::External(font_id(font)), size: Pt(style.size) });
                }
                operations.push(Op::SetTextCursor { pos: point(x, y) });
                operations.push(Op::ShowText { items: vec![fonts[font].text(glyphs)] });
                operations.push(Op::EndTextSection);
            }
            Mark::Rule { from, to, y, strong } => {
                let points = [from, to].map(|x| LinePoint { p: point(x, y), bezier: false }).into();
                operations.push(Op::SetOutlineColor { col: grey(if strong { 0.1 } else { 0.85 }) });
                operations.push(Op::SetOutlineThickness { pt: Pt(if strong { 0.75 } else { 0.4 }) });
                operations.push(Op::DrawLine { line: Line { points, is_closed: false } });
            }
        }
    }
    operations
}

fn font_id(index: usize) -> FontId {
    FontId(format!("F{index}"))
}

fn grey(lightness: f32) -> Color {
    Color::Greyscale(Greyscale::new(lightness, None))
}

/// Rounded to a hundredth of a point, which is finer than any printer and shorter to write.
fn point(x: f32, y: f32) -> Point {
    let round = |points: f32| Pt((points * 100.0).round() / 100.0);
    Point { x: round(x), y: round(y) }
}
