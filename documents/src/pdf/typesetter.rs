//! Turns text into positioned glyphs: shaped, wrapped, and in the right direction.
//!
//! The bundled font covers Latin, Vietnamese, Greek and Cyrillic. The system's fonts are searched
//! only when a text needs more.

use std::collections::HashMap;
use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use cosmic_text::fontdb::{Database, ID, Source};
use cosmic_text::{Align, Attrs, Buffer, Family, FeatureTag, FontFeatures, FontSystem, Metrics, Shaping, Weight};
use printpdf::ParsedFont;
use unicode_properties::UnicodeEmoji;
use unicode_segmentation::UnicodeSegmentation;

const FAMILY: &str = "Noto Sans";
const LINE_SPACING: f32 = 1.4;

static BUNDLED: LazyLock<Database> = LazyLock::new(|| {
    let mut fonts = Database::new();
    for font in
        [&include_bytes!("../../fonts/NotoSans-Regular.ttf")[..], include_bytes!("../../fonts/NotoSans-Bold.ttf")]
    {
        fonts.load_font_source(Source::Binary(Arc::new(font)));
    }
    fonts
});

/// A copy of the bundled database, so the bundled fonts have the same ids in both.
static WITH_SYSTEM: LazyLock<Database> = LazyLock::new(|| {
    let mut fonts = BUNDLED.clone();
    fonts.load_system_fonts();
    // Their glyphs are pictures, which cannot be taken singly: all 10 MB would be embedded.
    let pictures: Vec<ID> =
        fonts.faces().filter(|face| face.post_script_name.contains("Emoji")).map(|face| face.id).collect();
    pictures.into_iter().for_each(|face| fonts.remove_face(face));
    fonts
});

/// Parsing a font takes far longer than drawing a page.
static PARSED: LazyLock<Mutex<HashMap<ID, Option<Arc<ParsedFont>>>>> = LazyLock::new(Mutex::default);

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

/// Glyphs of one font that follow each other at their own widths.
pub struct Run {
    pub font: ID,
    pub x: f32,
    pub baseline: f32,
    /// Each with the text that it stands for, where that is clear.
    pub glyphs: Vec<(u16, Option<String>)>,
}

pub struct Block {
    pub style: Style,
    pub runs: Vec<Run>,
    pub height: f32,
    missing: Vec<char>,
}

pub struct Typesetter {
    bundled: FontSystem,
    with_system: Option<FontSystem>,
}

impl Typesetter {
    pub fn new() -> Self {
        Self { bundled: system_of(&BUNDLED), with_system: None }
    }

    pub fn set(&mut self, text: &str, width: f32, style: Style) -> Block {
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

pub fn parsed(font: ID) -> Option<Arc<ParsedFont>> {
    let parse = || {
        let fonts = if is_bundled(font) { &BUNDLED } else { &WITH_SYSTEM };
        fonts
            .with_face_data(font, |bytes, index| ParsedFont::from_bytes(bytes, index as usize, &mut Vec::new()))?
            .map(Arc::new)
    };
    PARSED.lock().unwrap_or_else(PoisonError::into_inner).entry(font).or_insert_with(parse).clone()
}

fn is_bundled(font: ID) -> bool {
    BUNDLED.face(font).is_some()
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
            if id == 0 || (!is_bundled(font) && parsed(font).is_none()) {
                block.missing.extend(cluster.chars());
                // Glyph 0 is the box.
                (font, id) = (BUNDLED.faces().next().map_or(font, |face| face.id), 0);
            }
            let is_whole_cluster =
                cluster.len() == 1 || line.glyphs.iter().filter(|other| other.start == glyph.start).count() == 1;
            let drawn = (id, is_whole_cluster.then(|| cluster.to_owned()));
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
