//! The part of a font that a file embeds.
//!
//! Cutting and compressing a font takes longer than all the rest of an invoice. So every subset includes digits and
//! Latin letters, used or not. Most invoices then need the same subset, and the latest subsets are cached.

use std::collections::BTreeSet;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use anyhow::{Context, anyhow};
use cosmic_text::fontdb::ID;
use flate2::Compression;
use flate2::write::ZlibEncoder;
use hashlink::LruCache;
use printpdf::{Codepoint, ParsedFont, TextItem};
use subsetter::GlyphRemapper;

use super::file::deflate;
use super::fonts::{self, Font};
use super::typesetter::Glyph;
use crate::Result;

const CACHED_MAX: usize = 64;

type Key = (ID, BTreeSet<u16>);

static CACHE: LazyLock<Mutex<LruCache<Key, Arc<Subset>>>> = LazyLock::new(|| Mutex::new(LruCache::new(CACHED_MAX)));

pub struct Subset {
    pub font: ParsedFont,
    /// The font's bytes, compressed.
    pub deflated: Vec<u8>,
    whole: Arc<Font>,
    /// From a glyph's id in the whole font to its id here.
    ids: GlyphRemapper,
}

impl Subset {
    pub fn of(id: ID, mut glyphs: BTreeSet<u16>) -> Result<Arc<Self>> {
        let whole = fonts::font(id).context("a font cannot be embedded")?;
        glyphs.extend(&whole.usual);
        let (key, cache) = ((id, glyphs), || CACHE.lock().unwrap_or_else(PoisonError::into_inner));
        if let Some(cached) = cache().get(&key) {
            return Ok(cached.clone());
        }
        let subset = Arc::new(Self::cut(whole, &key.1)?);
        cache().insert(key, subset.clone());
        Ok(subset)
    }

    /// Draws `glyphs`, and tells a reader which text they stand for.
    pub fn text(&self, glyphs: &[Glyph]) -> TextItem {
        let character = |glyph: &Glyph| self.whole.characters.get(&glyph.id).copied();
        let is_plain = |glyph: &Glyph| glyph.text.as_ref().is_some_and(|text| text.chars().eq(character(glyph)));
        // printpdf writes plain text as one string, and glyph ids as a string each.
        if glyphs.iter().all(is_plain) {
            return TextItem::Text(glyphs.iter().filter_map(character).collect());
        }
        let codepoint = |glyph: &Glyph| {
            let text = glyph.text.as_deref().map(str::to_owned).or(character(glyph).map(String::from));
            let text = text.filter(|_| glyph.id != 0).unwrap_or_default();
            Codepoint::with_cid(self.ids.get(glyph.id).unwrap_or(0), 0.0, text)
        };
        TextItem::GlyphIds(glyphs.iter().map(codepoint).collect())
    }

    fn cut(whole: Arc<Font>, glyphs: &BTreeSet<u16>) -> Result<Self> {
        let mut ids = GlyphRemapper::new();
        let characters = glyphs.iter().filter_map(|glyph| {
            let id = ids.remap(*glyph);
            Some((u32::from(*whole.characters.get(glyph)?), id))
        });
        let characters = characters.collect();
        let bytes =
            subsetter::subset(&whole.bytes, whole.index, &ids).map_err(|error| anyhow!("{}: {error}", whole.name))?;

        let mut font = ParsedFont::from_bytes(&bytes, 0, &mut Vec::new())
            .with_context(|| format!("the subset of {} cannot be read", whole.name))?;
        font.font_name = Some(format!("{}+{}", tag(glyphs), whole.name));
        font.codepoint_to_glyph = characters;
        let deflated = deflate(&mut ZlibEncoder::new(Vec::new(), Compression::best()), &bytes)?;
        Ok(Self { font, deflated, whole, ids })
    }
}

/// Six capitals that tell this subset from others of its font.
fn tag(glyphs: &impl Hash) -> String {
    let mut hasher = DefaultHasher::new();
    glyphs.hash(&mut hasher);
    Hasher::finish(&hasher).to_le_bytes()[..6].iter().map(|byte| char::from(b'A' + byte % 26)).collect()
}
