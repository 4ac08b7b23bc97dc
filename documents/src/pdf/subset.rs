//! The part of a font that a file embeds.
//!
//! Cutting and compressing one takes longer than all the rest of an invoice. So each includes the usual
//! glyphs whether or not they are used, which makes most invoices' the same, and the latest are kept.

use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::Write;
use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use anyhow::{Context, anyhow};
use cosmic_text::fontdb::ID;
use flate2::Compression;
use flate2::write::ZlibEncoder;
use hashlink::LruCache;
use pdf_writer::types::{CidFontType, FontFlags, SystemInfo, UnicodeCmap};
use pdf_writer::{Chunk, Filter, Finish, Name, Rect, Ref, Str};
use subsetter::GlyphRemapper;
use ttf_parser::{Face, GlyphId};

use super::fonts;
use crate::Result;

/// The objects that one font takes in a file.
pub const OBJECTS: i32 = 5;
const KEPT: usize = 64;
const IDENTITY: SystemInfo<'_> = SystemInfo { registry: Str(b"Adobe"), ordering: Str(b"Identity"), supplement: 0 };

/// Each with the text that it stands for, where that is clear.
pub type Glyphs = BTreeMap<u16, Option<Arc<str>>>;

/// The font, its first object's number, and its glyphs with the characters that they are read as.
type Key = (ID, Ref, Vec<(u16, Vec<char>)>);

static LATEST: LazyLock<Mutex<LruCache<Key, Arc<Subset>>>> = LazyLock::new(|| Mutex::new(LruCache::new(KEPT)));

pub struct Subset {
    pub objects: Chunk,
    codes: GlyphRemapper,
}

impl Subset {
    /// Its objects are numbered from `first`, by which pages refer to it.
    pub fn of(id: ID, used: &Glyphs, first: Ref) -> Result<Arc<Self>> {
        let font = fonts::font(id).context("a font cannot be embedded")?;
        let mut glyphs: BTreeMap<u16, Vec<char>> =
            font.usual.iter().map(|(glyph, usual)| (*glyph, vec![*usual])).collect();
        for (glyph, text) in used {
            let by_font = || font.characters.get(glyph).copied().into_iter().collect();
            glyphs.insert(*glyph, text.as_ref().map_or_else(by_font, |text| text.chars().collect()));
        }
        let key = (id, first, glyphs.into_iter().collect());
        let latest = || LATEST.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = latest().get(&key) {
            return Ok(known.clone());
        }
        let subset = Arc::new(Self::cut(&font, &key)?);
        latest().insert(key, subset.clone());
        Ok(subset)
    }

    /// What a page shows a glyph by.
    pub fn code(&self, glyph: u16) -> [u8; 2] {
        self.codes.get(glyph).unwrap_or(0).to_be_bytes()
    }

    fn cut(font: &fonts::Font, (_, first, glyphs): &Key) -> Result<Self> {
        let (mut codes, mut texts) = (GlyphRemapper::new(), UnicodeCmap::new(Name(b"Custom"), IDENTITY));
        for (glyph, text) in glyphs {
            let code = codes.remap(*glyph);
            if code != 0 && !text.is_empty() {
                texts.pair_with_multiple(code, text.iter().copied());
            }
        }
        let file =
            subsetter::subset(&font.bytes, font.index, &codes).map_err(|error| anyhow!("{}: {error}", font.name))?;
        let face = Face::parse(&font.bytes, font.index)?;
        let has_cff = face.tables().glyf.is_none();
        let scaled = |units: f32| units * 1000.0 / f32::from(face.units_per_em());
        let [glyph_set, descriptor, text_map, outlines] = [1, 2, 3, 4].map(|offset| Ref::new(first.get() + offset));
        let name = format!("{}+{}", tag(glyphs), font.name);
        let (name, mut objects) = (Name(name.as_bytes()), Chunk::with_settings(COMPACT));

        let mut whole = objects.type0_font(*first);
        whole.base_font(name).encoding_predefined(Name(b"Identity-H")).descendant_font(glyph_set).to_unicode(text_map);
        whole.finish();

        let mut set = objects.cid_font(glyph_set);
        set.subtype(if has_cff { CidFontType::Type0 } else { CidFontType::Type2 });
        set.base_font(name).system_info(IDENTITY).font_descriptor(descriptor);
        if !has_cff {
            set.cid_to_gid_map_predefined(Name(b"Identity"));
        }
        let width = |glyph| scaled(face.glyph_hor_advance(GlyphId(glyph)).unwrap_or(0).into());
        set.widths().consecutive(0, codes.remapped_gids().map(width));
        set.finish();

        let bounds = face.global_bounding_box();
        let [left, bottom, right, top, ascent, descent] =
            [bounds.x_min, bounds.y_min, bounds.x_max, bounds.y_max, face.ascender(), face.descender()]
                .map(|units| scaled(units.into()));
        let mut metrics = objects.font_descriptor(descriptor);
        metrics.name(name).flags(FontFlags::SYMBOLIC).bbox(Rect::new(left, bottom, right, top)).italic_angle(0.0);
        metrics.ascent(ascent).descent(descent).cap_height(ascent).stem_v(80.0);
        if has_cff {
            metrics.font_file3(outlines)
        } else {
            metrics.font_file2(outlines)
        };
        metrics.finish();

        objects.stream(text_map, &deflate(&texts.finish(), Compression::best())?).filter(Filter::FlateDecode);
        let file = deflate(&file, Compression::best())?;
        let mut stream = objects.stream(outlines, &file);
        stream.filter(Filter::FlateDecode);
        if has_cff {
            stream.pair(Name(b"Subtype"), Name(b"OpenType"));
        }
        stream.finish();
        Ok(Self { objects, codes })
    }
}

/// Six capitals that tell this subset from others of its font.
fn tag(glyphs: &impl Hash) -> String {
    let mut hasher = DefaultHasher::new();
    glyphs.hash(&mut hasher);
    Hasher::finish(&hasher).to_le_bytes()[..6].iter().map(|byte| char::from(b'A' + byte % 26)).collect()
}

pub const COMPACT: pdf_writer::Settings = pdf_writer::Settings { pretty: false };

pub fn deflate(bytes: &[u8], level: Compression) -> std::io::Result<Vec<u8>> {
    let mut deflated = ZlibEncoder::new(Vec::new(), level);
    deflated.write_all(bytes)?;
    deflated.finish()
}
