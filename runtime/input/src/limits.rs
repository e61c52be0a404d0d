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

/// Tables shrink about tenfold. A gzip that has grown by more than this is refused long before
/// the limit of size, once it is too large to be harmless.
pub(super) const GZIP_RATIO: u64 = 200;
pub(super) const HARMLESS_BYTES: u64 = 32 << 20;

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
