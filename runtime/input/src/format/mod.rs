//! Telling a file's format by its first bytes, and reading those formats that are not delimited text.
//!
//! Each of those becomes a [`Grid`] of cells, which is then read as any other table is.

mod geojson;
mod grid;
mod json;
mod keyed;
mod workbook;
mod xml;
mod zipped;

use std::io::{self, Cursor, Read};

use encoding_rs::WINDOWS_1252;

pub(super) use self::grid::{Format, Grid};
use crate::context::Location;
use crate::limits::{DOCUMENT_BYTES, LINE_BYTES};
use crate::lines::without_utf16;
use crate::source::{PEEKED_BYTES, Source, peek};
use crate::{InputError, Lines, ReadContext, ReadOptions};

const ZIP_MAGIC: &[u8] = b"PK\x03\x04";

/// What a file has in it.
pub(super) enum Decoded<'a> {
    Text(Lines<'a>),
    /// One for each sheet of a workbook, and otherwise just one.
    Grids(Vec<Grid>),
    /// XML or JSON that holds no table, with the place and the words that say what it is.
    Other(Location, String),
}

pub(super) fn decode<'a>(
    source: Source<'a>,
    reader: &mut ReadContext<'_>,
) -> Result<Decoded<'a>, InputError> {
    let (start, options) = (Location { path: source.path.into(), line: 1 }, reader.options);
    let failed = || InputError::io(source.path);
    let (first, mut bytes) = peek(source.bytes, PEEKED_BYTES).map_err(failed())?;
    if first.starts_with(ZIP_MAGIC) {
        return zipped::decode(&mut bytes, source.sheet, &start, reader);
    }
    if source.sheet.is_some() {
        return Err(start.error("this is not a workbook, so it has no sheets"));
    }
    let first = text_of(&first[..], options).map_err(failed())?;
    if xml::begins(first.trim_start()) {
        return xml::decode(&text_of(bytes, options).map_err(failed())?, &start, reader);
    }
    if !json::may_be_in(&first) {
        return Lines::new(bytes, options.encoding).map(Decoded::Text).map_err(failed());
    }
    let (first, bytes) = peek(bytes, 2 * LINE_BYTES as u64).map_err(failed())?;
    match json::Layout::of(&text_of(Cursor::new(first), options).map_err(failed())?) {
        json::Layout::Document => {
            let text = text_of(bytes, options).map_err(failed())?;
            json::decode_document(&text, source.origin, &start, reader)
        }
        json::Layout::Lines => json::decode_lines(
            Lines::new(bytes, options.encoding).map_err(failed())?,
            &start,
            reader,
        ),
        json::Layout::Table => {
            Lines::new(bytes, options.encoding).map(Decoded::Text).map_err(failed())
        }
    }
}

/// All of `bytes`, in the encodings that [`Lines`] takes.
fn text_of(bytes: impl Read, options: &ReadOptions) -> io::Result<String> {
    let mut all = Vec::new();
    without_utf16(bytes, options.encoding)?.0.take(DOCUMENT_BYTES + 1).read_to_end(&mut all)?;
    if all.len() as u64 > DOCUMENT_BYTES {
        return Err(io::Error::other(format!(
            "it is XML or JSON that is larger than the limit of {} MiB",
            DOCUMENT_BYTES >> 20
        )));
    }
    all.drain(..if all.starts_with("\u{feff}".as_bytes()) { 3 } else { 0 });
    Ok(String::from_utf8(all).unwrap_or_else(|error| {
        let legacy = options.encoding.map_or(WINDOWS_1252, |known| known.0);
        legacy.decode_without_bom_handling(error.as_bytes()).0.into()
    }))
}

/// Finds the lines of a document's byte offsets, which must not descend.
struct LineCounter<'a> {
    text: &'a str,
    offset: usize,
    place: Location,
}

impl<'a> LineCounter<'a> {
    /// For `text` that begins at `start`.
    fn new(text: &'a str, start: &Location) -> Self {
        Self { text, offset: 0, place: start.clone() }
    }

    fn place_of(&mut self, offset: usize) -> Location {
        let offset = offset.clamp(self.offset, self.text.len());
        let passed = &self.text.as_bytes()[self.offset..offset];
        self.place.line += memchr::memchr_iter(b'\n', passed).count();
        self.offset = offset;
        self.place.clone()
    }
}
