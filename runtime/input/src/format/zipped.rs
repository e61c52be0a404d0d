//! The formats that are zip archives: xlsx, and KMZ, which is KML.

use std::io::{self, Cursor, Read};

use zip::ZipArchive;

use super::{Decoded, text_of, workbook, xml};
use crate::context::Location;
use crate::limits::{HARMLESS_BYTES, UNPACKING_RATIO, ZIP_BYTES};
use crate::{InputError, ReadContext};

type Archive<'a> = ZipArchive<Cursor<&'a [u8]>>;

pub(super) fn decode<'a>(
    bytes: &mut dyn Read,
    sheet: Option<&str>,
    start: &Location,
    reader: &mut ReadContext<'_>,
) -> Result<Decoded<'a>, InputError> {
    // An archive's index is at its end, and a pipe cannot be read backwards.
    let mut packed = Vec::new();
    bytes.take(ZIP_BYTES + 1).read_to_end(&mut packed).map_err(InputError::io(&*start.path))?;
    check_size(packed.len() as u64, packed.len() as u64, start)?;
    let damaged = |error: io::Error| {
        start.error(format!(
            "this is not a text file, but a zip archive or a workbook that cannot be read ({error})"
        ))
    };
    let mut archive =
        ZipArchive::new(Cursor::new(&packed[..])).map_err(|error| damaged(error.into()))?;
    let entries = entries(&mut archive).map_err(damaged)?;
    let is_workbook = entries.iter().any(|(name, _)| name.ends_with("workbook.xml"));
    let is_kmz = start.path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("kmz"));
    let kml =
        entries.iter().position(|(name, _)| name == "doc.kml" || is_kmz && name.ends_with(".kml"));
    if !is_workbook && kml.is_none() {
        return Err(start.error(
            "this is not a text file, but a zip archive that is neither xlsx nor KMZ; unpack it, or save it as CSV",
        ));
    }
    let unpacked = entries.iter().fold(0, |sum: u64, &(_, bytes)| sum.saturating_add(bytes));
    check_size(unpacked, packed.len() as u64, start)?;
    check_index(&mut archive).map_err(damaged)?;
    match kml.filter(|_| !is_workbook) {
        Some(index) => {
            let entry = archive.by_index(index).map_err(|error| damaged(error.into()))?;
            xml::decode(
                &text_of(entry, reader.options).map_err(InputError::io(&*start.path))?,
                start,
                reader,
            )
        }
        None => workbook::sheets(&packed, sheet, start, reader).map(Decoded::Grids),
    }
}

/// The name of each entry in lower case, and its unpacked bytes as the index has them.
fn entries(archive: &mut Archive<'_>) -> io::Result<Vec<(String, u64)>> {
    let count = archive.len();
    let entry = |index| {
        let entry = archive.by_index_raw(index)?;
        Ok((String::from_utf8_lossy(entry.name_raw()).to_lowercase(), entry.size()))
    };
    (0..count).map(entry).collect()
}

fn check_size(unpacked: u64, packed: u64, start: &Location) -> Result<(), InputError> {
    if unpacked > ZIP_BYTES {
        return Err(start.error(format!(
            "it is a zip archive or a workbook that is larger than the limit of {} MiB, unpacked; save it as CSV",
            ZIP_BYTES >> 20
        )));
    }
    if unpacked > HARMLESS_BYTES.max(UNPACKING_RATIO * packed) {
        return Err(start.error(format!(
            "it unpacks to more than the limit of {UNPACKING_RATIO} times its size"
        )));
    }
    Ok(())
}

/// Checks that no entry unpacks to more than the index says, before a parser holds it in memory.
fn check_index(archive: &mut Archive<'_>) -> io::Result<()> {
    (0..archive.len()).try_for_each(|index| {
        let entry = archive.by_index(index)?;
        let size = entry.size();
        if io::copy(&mut entry.take(size + 1), &mut io::sink())? > size {
            return Err(io::Error::other("an entry is larger than the index says"));
        }
        Ok(())
    })
}
