//! The fonts that there are.
//!
//! The bundled one covers Latin, Vietnamese, Greek and Cyrillic. What would only lengthen every invoice was taken
//! out with `pyftsubset --no-hinting --name-IDs=0,1,2,4,6,14`. The system's fonts are read only when a text needs more.

use std::collections::HashMap;
use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use cosmic_text::fontdb::{Database, ID, Source};
use subsetter::GlyphRemapper;

pub const FAMILY: &str = "Noto Sans";

pub static BUNDLED: LazyLock<Database> = LazyLock::new(|| {
    let mut fonts = Database::new();
    for font in
        [&include_bytes!("../../fonts/NotoSans-Regular.ttf")[..], include_bytes!("../../fonts/NotoSans-Bold.ttf")]
    {
        fonts.load_font_source(Source::Binary(Arc::new(font)));
    }
    fonts
});

/// A copy of the bundled database, so the bundled fonts have the same ids in both.
pub static WITH_SYSTEM: LazyLock<Database> = LazyLock::new(|| {
    let mut fonts = BUNDLED.clone();
    fonts.load_system_fonts();
    // Their glyphs are pictures, which a PDF's font cannot hold.
    let pictures: Vec<ID> =
        fonts.faces().filter(|face| face.post_script_name.contains("Emoji")).map(|face| face.id).collect();
    pictures.into_iter().for_each(|face| fonts.remove_face(face));
    fonts
});

static READ: LazyLock<Mutex<HashMap<ID, Option<Arc<Font>>>>> = LazyLock::new(Mutex::default);

/// One whose glyphs can be embedded singly.
pub struct Font {
    pub name: String,
    pub bytes: Vec<u8>,
    pub index: u32,
    /// The first character that each glyph stands for.
    pub characters: HashMap<u16, char>,
    /// The glyphs that every subset of a bundled font has: digits, and in the regular font the letters of ids too.
    pub usual: Vec<u16>,
}

pub fn is_bundled(id: ID) -> bool {
    BUNDLED.face(id).is_some()
}

pub fn font(id: ID) -> Option<Arc<Font>> {
    READ.lock().unwrap_or_else(PoisonError::into_inner).entry(id).or_insert_with(|| read(id).map(Arc::new)).clone()
}

fn read(id: ID) -> Option<Font> {
    let fonts = if is_bundled(id) { &BUNDLED } else { &WITH_SYSTEM };
    let (bytes, index) = fonts.with_face_data(id, |bytes, index| (bytes.to_vec(), index))?;
    subsetter::subset(&bytes, index, &GlyphRemapper::new()).ok()?;
    let face = ttf_parser::Face::parse(&bytes, index).ok()?;
    let mut characters = HashMap::new();
    for table in face.tables().cmap?.subtables.into_iter().filter(|table| table.is_unicode()) {
        table.codepoints(|code| {
            if let Some((glyph, character)) = table.glyph_index(code).zip(char::from_u32(code)) {
                characters.entry(glyph.0).or_insert(character);
            }
        });
    }
    let usual =
        ('0'..=if face.is_bold() { '9' } else { 'z' }).filter(|usual| usual.is_ascii_alphanumeric() && is_bundled(id));
    let usual = usual.filter_map(|usual| Some(face.glyph_index(usual)?.0)).collect();
    Some(Font { name: fonts.face(id)?.post_script_name.clone(), bytes, index, characters, usual })
}
