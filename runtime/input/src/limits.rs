//! How much the readers take. `docs/limits.md` states each of these.

pub(super) const LINE_BYTES: usize = 1 << 20;

/// As many as a spreadsheet has.
pub(super) const COLUMNS: usize = 16_384;

/// A sensor's id is one byte, and the position takes some of them.
pub(super) const ATTRIBUTES: usize = 250;

pub(super) const NAME_CHARS: usize = 100;

/// The header must be among this many lines, which also show the separator and the kind of times.
pub(super) const HEAD_LINES: usize = 200;

/// The lines that a cell in quotes may span.
pub(super) const QUOTED_LINES: usize = 20;

pub(super) const FOLDER_DEPTH: usize = 16;

/// Tables shrink about tenfold. A gzip or a zip archive that grows by more than this is refused
/// long before the limit of size, once it is too large to be harmless.
pub(super) const UNPACKING_RATIO: u64 = 200;
pub(super) const HARMLESS_BYTES: u64 = 32 << 20;

/// Of a workbook or a KMZ, unpacked. A sheet of a million rows and ten columns fits.
pub(super) const ZIP_BYTES: u64 = 512 << 20;

pub(super) const SHEETS: usize = 1000;

/// Of XML, or of JSON other than JSON Lines. Those are held in memory.
pub(super) const DOCUMENT_BYTES: u64 = 128 << 20;

/// Of elements in XML, and of objects and arrays in JSON.
pub(super) const NESTING_DEPTH: usize = 32;

/// Of a key in JSON, with those of the objects around it.
pub(super) const KEY_BYTES: usize = 1024;

/// The limits that are too high for a test to reach, and that it can therefore lower.
#[derive(Clone, Copy)]
pub(super) struct VolumeLimits {
    /// Of one file or archive, unpacked.
    pub bytes: u64,
    /// For one option, as are the rest.
    pub files: usize,
    pub rows: usize,
    pub values: usize,
}

impl Default for VolumeLimits {
    fn default() -> Self {
        Self { bytes: 2 << 30, files: 250_000, rows: 50_000_000, values: 200_000_000 }
    }
}
