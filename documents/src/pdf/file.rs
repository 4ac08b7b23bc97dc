//! Has printpdf write a document, and makes the file small.

use std::io::Write;
use std::sync::Arc;

use flate2::Compression;
use flate2::write::ZlibEncoder;
use lopdf::Object;
use printpdf::{PdfDocument, PdfSaveOptions};

use super::subset::Subset;
use crate::Result;

/// printpdf would add a random id, and dates in 1970. Without them, a paper that is drawn again is the same file.
const PROPERTIES: [&[u8]; 2] = [b"Title", b"Subject"];

/// `fonts` are those of the document, which are cut already.
pub fn write(document: &PdfDocument, fonts: &[Arc<Subset>]) -> Result<Vec<u8>> {
    let options = PdfSaveOptions { subset_fonts: false, ..PdfSaveOptions::default() };
    let mut file = document.to_lopdf_document(&options, &mut Vec::new());

    file.trailer.remove(b"ID");
    let properties = file.trailer.get(b"Info")?.as_reference()?;
    file.get_dictionary_mut(properties)?.as_hashmap_mut().retain(|name, _| PROPERTIES.contains(&&name[..]));

    // One for all streams, since making it takes longer than compressing a page.
    let mut compressor = ZlibEncoder::new(Vec::new(), Compression::new(2));
    for object in file.objects.values_mut() {
        let Object::Stream(stream) = object else { continue };
        let deflated = match fonts.iter().find(|subset| subset.font.original_bytes == stream.content) {
            Some(subset) => subset.deflated.clone(),
            None => deflate(&mut compressor, &stream.content)?,
        };
        stream.dict.set("Filter", "FlateDecode");
        stream.set_content(deflated);
    }
    let mut bytes = Vec::new();
    file.save_to(&mut bytes)?;
    Ok(bytes)
}

pub fn deflate(compressor: &mut ZlibEncoder<Vec<u8>>, bytes: &[u8]) -> std::io::Result<Vec<u8>> {
    compressor.write_all(bytes)?;
    compressor.reset(Vec::new())
}
