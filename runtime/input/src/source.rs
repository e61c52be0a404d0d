//! From paths to streams of bytes: folders, tar archives and gzip, within the limits of size.

use std::cell::Cell;
use std::fs::{self, File};
use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};

use flate2::read::MultiGzDecoder;

use super::limits::{FOLDER_DEPTH, HARMLESS_BYTES, UNPACKING_RATIO, VolumeLimits};
use crate::InputError;

const GZIP_MAGIC: &[u8] = b"\x1f\x8b";
const TAR_MAGIC: (usize, &[u8]) = (257, b"ustar");

/// A tar header, and enough text to tell UTF-16 by.
pub(super) const PEEKED_BYTES: u64 = 512;

/// Formats that are easily taken for ones that can be read.
const FOREIGN: [(&[u8], &str); 4] = [
    (b"\xd0\xcf\x11\xe0", "an xls workbook, or one with a password; save it as xlsx or CSV"),
    (b"BZh9", "packed by bzip2; unpack it, or use gzip"),
    (b"\xfd7zXZ", "packed by xz; unpack it, or use gzip"),
    (b"\x28\xb5\x2f\xfd", "packed by zstd; unpack it, or use gzip"),
];

/// One file's bytes.
pub(super) struct Source<'a> {
    /// For a member of an archive, its name follows the archive's path.
    pub path: &'a Path,
    pub bytes: &'a mut dyn Read,
    pub origin: Origin,
    /// The one sheet to read, if the user has named one after the workbook's path.
    pub sheet: Option<&'a str>,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Origin {
    pub is_gzipped: bool,
    pub is_archived: bool,
    /// Whether it came with a folder or an archive, so that the user may not have meant it.
    pub is_member: bool,
    /// Whether its path ends with the name of a sheet, after that of the workbook.
    pub is_sheet: bool,
}

type Visit<'a> = dyn FnMut(Source<'_>) -> Result<(), InputError> + 'a;

/// Hands `visit` each file at `paths`. Those of a folder come in the order of their names.
pub(super) fn for_each_source(
    paths: &[PathBuf],
    volume: VolumeLimits,
    visit: &mut Visit<'_>,
) -> Result<(), InputError> {
    let mut walk = Walk { volume, files: 0, sheet: None, visit };
    paths.iter().try_for_each(|path| {
        let workbook = path.parent().filter(|parent| parent.is_file());
        walk.sheet = workbook.and(path.file_name()).map(|name| name.to_string_lossy().into());
        walk.open(workbook.unwrap_or(path), 0)
    })
}

struct Walk<'a> {
    volume: VolumeLimits,
    files: usize,
    sheet: Option<String>,
    visit: &'a mut Visit<'a>,
}

impl Walk<'_> {
    fn open(&mut self, path: &Path, depth: usize) -> Result<(), InputError> {
        let facts = fs::metadata(path).map_err(InputError::io(path))?;
        if facts.is_dir() {
            return self.folder(path, depth);
        }
        if facts.len() > self.volume.bytes {
            return Err(InputError::io(path)(too_large(self.volume.bytes)));
        }
        // A pipe that lies in a folder may never be written to.
        if depth > 0 && !facts.is_file() {
            return Ok(());
        }
        let mut file = File::open(path).map_err(InputError::io(path))?;
        self.unpack(path, &mut file, Origin { is_member: depth > 0, ..Origin::default() })
    }

    fn folder(&mut self, path: &Path, depth: usize) -> Result<(), InputError> {
        if depth == FOLDER_DEPTH {
            let cause = format!("folders are nested deeper than the limit of {FOLDER_DEPTH}");
            return Err(InputError::io(path)(io::Error::other(cause)));
        }
        let list = || fs::read_dir(path)?.map(|entry| Ok(entry?.path())).collect();
        let listed: io::Result<Vec<PathBuf>> = list();
        let mut members = listed.map_err(InputError::io(path))?;
        members.retain(|member| !is_incidental(member));
        members.sort();
        members.iter().try_for_each(|member| self.open(member, depth + 1))
    }

    fn unpack(
        &mut self,
        path: &Path,
        raw: &mut dyn Read,
        origin: Origin,
    ) -> Result<(), InputError> {
        self.files += 1;
        if self.files > self.volume.files {
            let cause = format!("there are more than the limit of {} files", self.volume.files);
            return Err(InputError::io(path)(io::Error::other(cause)));
        }
        let packed = Cell::new(0);
        let (start, raw) = peek(Counted { inner: raw, count: &packed }, PEEKED_BYTES)
            .map_err(InputError::io(path))?;
        let is_gzip = start.starts_with(GZIP_MAGIC);
        let inner: Box<dyn Read> =
            if is_gzip { Box::new(Gunzip(MultiGzDecoder::new(raw))) } else { Box::new(raw) };
        let bounded = Bounded { inner, packed: &packed, count: 0, most: self.volume.bytes };
        let (start, mut bytes) = peek(bounded, PEEKED_BYTES).map_err(InputError::io(path))?;
        let origin = Origin { is_gzipped: origin.is_gzipped || is_gzip, ..origin };

        if let Some((_, what)) = FOREIGN.iter().find(|(magic, _)| start.starts_with(magic)) {
            let cause = format!("this is not a text file, but {what}");
            return Err(InputError::File { path: path.into(), line: 1, cause });
        }
        let is_tar = start.get(TAR_MAGIC.0..).is_some_and(|rest| rest.starts_with(TAR_MAGIC.1))
            && start.contains(&0);
        if is_tar && !origin.is_archived {
            self.archive(path, &mut bytes, Origin { is_archived: true, is_member: true, ..origin })
        } else {
            (self.visit)(Source { path, bytes: &mut bytes, origin, sheet: self.sheet.as_deref() })
        }
    }

    fn archive(
        &mut self,
        path: &Path,
        tar: &mut dyn Read,
        origin: Origin,
    ) -> Result<(), InputError> {
        let mut archive = tar::Archive::new(tar);
        for entry in archive.entries().map_err(InputError::io(path))? {
            let mut entry = entry.map_err(InputError::io(path))?;
            let name = String::from_utf8_lossy(&entry.path_bytes()).into_owned();
            let member = path.join(name.trim_start_matches('/'));
            if entry.header().entry_type().is_file() && !is_incidental(&member) {
                self.unpack(&member, &mut entry, origin)?;
            }
        }
        // A gzip's checksum is at its end.
        io::copy(archive.into_inner(), &mut io::sink()).map(drop).map_err(InputError::io(path))
    }
}

/// The name of the file at `path`, without its ending.
pub(super) fn stem_of(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let name = name.trim_end_matches(".gz");
    name.rsplit_once('.').map_or(name, |(stem, _)| stem).into()
}

/// Whether a member of a folder is hidden, or by its name a document.
fn is_incidental(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let starts = [".", "~$", "readme", "license", "licence", "desktop.ini", "thumbs.db"];
    let ends = [".md", ".pdf", ".png", ".jpg", ".html", ".sql", ".toml"];
    starts.iter().any(|start| name.starts_with(start)) || ends.iter().any(|end| name.ends_with(end))
}

/// The first `count` of `bytes`, and all of them. A pipe cannot be opened twice.
pub(super) fn peek(mut bytes: impl Read, count: u64) -> io::Result<(Vec<u8>, impl Read)> {
    let mut start = Vec::new();
    bytes.by_ref().take(count).read_to_end(&mut start)?;
    Ok((start.clone(), Cursor::new(start).chain(bytes)))
}

fn too_large(most: u64) -> io::Error {
    io::Error::other(format!("it is larger than the limit of {} MiB, unpacked", most >> 20))
}

struct Counted<'a, R> {
    inner: R,
    count: &'a Cell<u64>,
}

impl<R: Read> Read for Counted<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.inner.read(buffer).inspect(|&read| self.count.update(|count| count + read as u64))
    }
}

/// Says in plain words that a gzip is broken.
struct Gunzip<R>(MultiGzDecoder<R>);

impl<R: Read> Read for Gunzip<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(|error| match error.kind() {
            io::ErrorKind::UnexpectedEof | io::ErrorKind::InvalidInput => {
                io::Error::other(format!("the gzip is damaged or cut short ({error})"))
            }
            _ => error,
        })
    }
}

/// Fails once too much has come out, in all or for what went in.
struct Bounded<'a, R> {
    inner: R,
    packed: &'a Cell<u64>,
    count: u64,
    most: u64,
}

impl<R: Read> Read for Bounded<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.inner.read(buffer)?;
        self.count += read as u64;
        if self.count > self.most {
            return Err(too_large(self.most));
        }
        if self.count > HARMLESS_BYTES.max(UNPACKING_RATIO * self.packed.get()) {
            return Err(io::Error::other(format!(
                "it unpacks to more than the limit of {UNPACKING_RATIO} times its size; unpack it first if that is right"
            )));
        }
        Ok(read)
    }
}
