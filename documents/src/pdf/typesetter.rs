//! Turns text into positioned glyphs: shaped, wrapped, and in the right direction.
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use cosmic_text::fontdb::{Database, ID};
use cosmic_text::{Align, Attrs, Buffer, Family, FeatureTag, FontFeatures, FontSystem, Metrics, Shaping, Weight};
use hashlink::LruCache;
use unicode_properties::UnicodeEmoji;
use unicode_segmentation::UnicodeSegmentation;

use super::fonts::{self, BUNDLED, FAMILY, WITH_SYSTEM, is_bundled};

const LINE_SPACING: f32 = 1.4;
const BLOCKS_KEPT: usize = 1024;

/// A context takes far longer to make than a page takes to set, so they are pooled.
static IDLE: Mutex<Vec<FontContext>> = Mutex::new(Vec::new());

#[derive(Clone, Copy)]
pub struct Style {
    pub size: f32,
    pub bold: bool,
    pub muted: bool,
    pub right: bool,
}

impl Style {
    pub const fn sized(size: f32) -> Self {
        Self { size, bold: false, muted: false, right: false }
    }

    pub const fn bold(self) -> Self {
        Self { bold: true, ..self }
    }

    pub const fn muted(self) -> Self {
        Self { muted: true, ..self }
    }

    pub const fn right(self) -> Self {
        Self { right: true, ..self }
    }
}

#[derive(Clone)]
pub struct Glyph {
    pub id: u16,
    /// What it stands for, unless it shares that with other glyphs.
    pub text: Option<Arc<str>>,
}

/// Glyphs of one font that follow each other at their own widths.
pub struct Run {
    pub font: ID,
    pub x: f32,
    pub baseline: f32,
    pub glyphs: Vec<Glyph>,
}

pub struct Block {
    pub style: Style,
    pub runs: Vec<Run>,
    pub height: f32,
    missing: Vec<char>,
}

/// Borrows a [`FontContext`] until it is dropped.
pub struct Typesetter(Option<FontContext>);

struct FontContext {
    bundled: FontSystem,
    with_system: Option<FontSystem>,
    /// Recent blocks of text. One invoice differs from the next in only a few of them.
    latest: LruCache<(String, [u32; 2], [bool; 3]), Arc<Block>>,
}

impl Typesetter {
    pub fn new() -> Self {
        Self(idle().pop())
    }

    pub fn set(&mut self, text: &str, width: f32, style: Style) -> Arc<Block> {
        let open =
            || FontContext { bundled: system_of(&BUNDLED), with_system: None, latest: LruCache::new(BLOCKS_KEPT) };
        let context = self.0.get_or_insert_with(open);
        let key = (text.into(), [width, style.size].map(f32::to_bits), [style.bold, style.muted, style.right]);
        if let Some(block) = context.latest.get(&key) {
            return block.clone();
        }
        let block = Arc::new(context.set(text, width, style));
        context.latest.insert(key, block.clone());
        block
    }
}

impl Drop for Typesetter {
    fn drop(&mut self) {
        idle().extend(self.0.take().filter(|_| !std::thread::panicking()));
    }
}

fn idle() -> MutexGuard<'static, Vec<FontContext>> {
    IDLE.lock().unwrap_or_else(PoisonError::into_inner)
}

impl FontContext {
    fn set(&mut self, text: &str, width: f32, style: Style) -> Block {
        let text = &without_emoji(text);
        let block = lay_out(&mut self.bundled, text, width, style);
        if block.missing.is_empty() {
            return block;
        }
        let block = lay_out(self.with_system.get_or_insert_with(|| system_of(&WITH_SYSTEM)), text, width, style);
        if !block.missing.is_empty() {
            let code_points: Vec<String> =
                block.missing.iter().map(|missing| format!("U+{:04X}", u32::from(*missing))).collect();
            tracing::warn!(?code_points, "no installed font has these glyphs, so boxes are drawn in their place");
        }
        block
    }
}

/// Digits and a few signs count as emoji too, and stay.
fn without_emoji(text: &str) -> String {
    let is_text = |c: char| c.is_ascii() || "©®™".contains(c);
    let is_emoji = |c: char| !is_text(c) && (c.is_emoji_char() || matches!(c, '\u{fe0f}' | '\u{20e3}'));
    let kept = text.graphemes(true).flat_map(|sign| {
        let is_emoji = sign.chars().any(is_emoji);
        sign.chars().filter(move |c| !is_emoji || is_text(*c))
    });
    kept.collect()
}

fn system_of(fonts: &Database) -> FontSystem {
    FontSystem::new_with_locale_and_db("en-US".into(), fonts.clone())
}

fn lay_out(fonts: &mut FontSystem, text: &str, width: f32, style: Style) -> Block {
    // Without kerning and ligatures, a word is one run and reads back letter for letter.
    let mut features = FontFeatures::new();
    features.disable(FeatureTag::KERNING).disable(FeatureTag::STANDARD_LIGATURES);
    let attrs = Attrs::new()
        .family(Family::Name(FAMILY))
        .weight(if style.bold { Weight::BOLD } else { Weight::NORMAL })
        .font_features(features);
    let mut buffer = Buffer::new_empty(Metrics::new(style.size, style.size * LINE_SPACING));
    buffer.set_size(Some(width), None);
    buffer.set_text(text, &attrs, Shaping::Advanced, Some(if style.right { Align::Right } else { Align::Left }));
    buffer.shape_until_scroll(fonts, false);

    let mut block = Block { style, runs: Vec::new(), height: 0.0, missing: Vec::new() };
    for line in buffer.layout_runs() {
        block.height = line.line_top + line.line_height;
        let mut pen = None;
        for glyph in line.glyphs {
            let cluster = line.text.get(glyph.start..glyph.end).unwrap_or_default();
            let (mut font, mut id) = (glyph.font_id, glyph.glyph_id);
            if id == 0 || (!is_bundled(font) && fonts::font(font).is_none()) {
                block.missing.extend(cluster.chars());
                // Glyph 0 is the box.
                (font, id) = (BUNDLED.faces().next().map_or(font, |face| face.id), 0);
            }
            let is_whole_cluster =
                cluster.len() == 1 || line.glyphs.iter().filter(|other| other.start == glyph.start).count() == 1;
            let drawn = Glyph { id, text: is_whole_cluster.then(|| cluster.into()) };
            let (x, baseline) =
                (glyph.x + glyph.x_offset * style.size, line.line_y + glyph.y - glyph.y_offset * style.size);
            match block.runs.last_mut() {
                Some(run)
                    if run.font == font
                        && run.baseline == baseline
                        && pen.is_some_and(|pen: f32| (pen - x).abs() < 0.01) =>
                {
                    run.glyphs.push(drawn)
                }
                _ => block.runs.push(Run { font, x, baseline, glyphs: vec![drawn] }),
            }
            // Other fonts' shaping may change a glyph's width, so each of theirs is placed by itself.
            pen = (is_bundled(font) && id != 0 && is_whole_cluster).then_some(x + glyph.w);
        }
    }
    block
}
