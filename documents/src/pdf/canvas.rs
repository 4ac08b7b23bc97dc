//! Draws on pages, and writes them as a file.

use std::sync::Arc;

use cosmic_text::fontdb::ID;
use flate2::Compression;
use pdf_writer::{Content, Filter, Finish, Name, Pdf, Rect, Ref, Str, TextStr};

use super::subset::{self, COMPACT, Glyphs, Subset, deflate};
use super::typesetter::{Block, Style, Typesetter};
use crate::Result;

pub const A4: (f32, f32) = (595.28, 841.89);

pub struct Canvas {
    pub typesetter: Typesetter,
    title: String,
    subject: String,
    fonts: Vec<(ID, Glyphs)>,
    size: (f32, f32),
    pages: Vec<Vec<Mark>>,
    /// The page that is drawn on.
    pub page: usize,
}

/// Measured from the bottom left. A page's bytes can only be written once its fonts are cut.
enum Mark {
    Text { font: usize, style: Style, x: f32, y: f32, glyphs: Vec<u16> },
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
                self.fonts.push((run.font, Glyphs::new()));
                self.fonts.len() - 1
            });
            for (glyph, text) in &run.glyphs {
                let known = self.fonts[font].1.entry(*glyph).or_default();
                if known.is_none() {
                    known.clone_from(text);
                }
            }
            let (x, y) = (x + run.x, self.size.1 - top - run.baseline);
            let glyphs = run.glyphs.iter().map(|(glyph, _)| *glyph).collect();
            self.pages[self.page].push(Mark::Text { font, style: block.style, x, y, glyphs });
        }
        top + block.height
    }

    pub fn rule(&mut self, from: f32, to: f32, top: f32, strong: bool) {
        self.pages[self.page].push(Mark::Rule { from, to, y: self.size.1 - top, strong });
    }

    pub fn finish(self) -> Result<Vec<u8>> {
        let (mut pdf, mut next) = (Pdf::with_settings(COMPACT), 1);
        let mut take = |count: i32| {
            next += count;
            Ref::new(next - count)
        };
        let mut fonts = Vec::new();
        for (index, (id, glyphs)) in self.fonts.iter().enumerate() {
            let first = take(subset::OBJECTS);
            let subset = Subset::of(*id, glyphs, first)?;
            pdf.extend(&subset.objects);
            fonts.push(Embedded { name: format!("F{index}"), first, subset });
        }

        let (tree, mut pages) = (take(1), Vec::new());
        for marks in self.pages {
            let (page, content) = (take(1), take(1));
            pdf.page(page).parent(tree).contents(content);
            pdf.stream(content, &deflate(&paint(marks, &fonts), Compression::new(2))?).filter(Filter::FlateDecode);
            pages.push(page);
        }
        let mut all = pdf.pages(tree);
        all.count(i32::try_from(pages.len())?).kids(pages).media_box(Rect::new(0.0, 0.0, self.size.0, self.size.1));
        all.resources().fonts().pairs(fonts.iter().map(|font| (Name(font.name.as_bytes()), font.first)));
        all.finish();
        pdf.catalog(take(1)).pages(tree);
        pdf.document_info(take(1)).title(TextStr(&self.title)).subject(TextStr(&self.subject));
        Ok(pdf.finish())
    }
}

struct Embedded {
    name: String,
    first: Ref,
    subset: Arc<Subset>,
}

fn paint(marks: Vec<Mark>, fonts: &[Embedded]) -> Vec<u8> {
    // Finer than any printer, and shorter to write.
    let round = |points: f32| (points * 100.0).round() / 100.0;
    let mut page = Content::new();
    for mark in marks {
        match mark {
            Mark::Text { font, style, x, y, glyphs } => {
                let Embedded { name, subset, .. } = &fonts[font];
                let codes: Vec<u8> = glyphs.into_iter().flat_map(|glyph| subset.code(glyph)).collect();
                page.begin_text().set_fill_gray(if style.muted { 0.4 } else { 0.1 });
                page.set_font(Name(name.as_bytes()), style.size).next_line(round(x), round(y));
                page.show(Str(&codes)).end_text();
            }
            Mark::Rule { from, to, y, strong } => {
                let (grey, thickness) = if strong { (0.1, 0.75) } else { (0.85, 0.4) };
                page.set_stroke_gray(grey).set_line_width(thickness);
                page.move_to(round(from), round(y)).line_to(round(to), round(y)).stroke();
            }
        }
    }
    page.finish().into_vec()
}
