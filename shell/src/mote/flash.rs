//! A process's flash: a file, or else memory that ends with it.

use std::fs::{File, OpenOptions, TryLockError};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::Path;

use motesql_runtime::{BLOCK_WORDS, ERASED, Key, NodeId, Scope};

use crate::error::Error;
use crate::os::state;
use crate::output::say;

pub(super) const BLOCKS: u8 = 48;

/// The journal's page comes after the blocks.
pub(super) const PAGE: Range<usize> =
    BLOCKS as usize * BLOCK_WORDS..(BLOCKS as usize + 1) * BLOCK_WORDS;

/// What the file begins with. The words follow, low byte first.
const HEADING: &[u8; 16] = b"motesql flash 1\n";

pub(super) struct Flash {
    words: Vec<u32>,
    file: Option<File>,
    is_unsynced: bool,
}

impl Flash {
    pub fn open(path: Option<&Path>, id: NodeId, key: Option<Key>) -> Result<Self, Error> {
        // A keyed mote that forgot which queries are over could be made to run them again.
        let own = key.filter(|_| path.is_none()).map(|key| state::file(&own_name(id, &key)));
        let own = own.transpose().map_err(|cause| {
            Error::Setup(format!("a keyed mote needs a file to keep: {cause}; give --storage FILE"))
        })?;
        let path = path.or(own.as_deref());
        let mut flash = Self { words: vec![ERASED; PAGE.end], file: None, is_unsynced: false };
        if let Some(path) = path {
            flash
                .attach(path)
                .map_err(|cause| Error::Setup(format!("{}: {cause}", path.display())))?;
        }
        Ok(flash)
    }

    pub fn load(&self, index: usize) -> u32 {
        self.words[index]
    }

    pub fn fill(&mut self, indices: Range<usize>, word: u32) {
        self.words[indices.clone()].fill(word);
        let place = SeekFrom::Start((HEADING.len() + indices.start * size_of::<u32>()) as u64);
        self.with_file(|file| {
            file.seek(place).and_then(|_| file.write_all(&word.to_le_bytes().repeat(indices.len())))
        });
        self.is_unsynced = true;
    }

    /// Makes what was written outlast a power cut.
    pub fn sync(&mut self) {
        if std::mem::take(&mut self.is_unsynced) {
            self.with_file(|file| file.sync_data());
        }
    }

    fn attach(&mut self, path: &Path) -> io::Result<()> {
        let mut file =
            OpenOptions::new().read(true).write(true).create(true).truncate(false).open(path)?;
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            return Err(io::Error::other("another mote is using it"));
        }
        let mut bytes = Vec::new();
        let length = HEADING.len() + PAGE.end * size_of::<u32>();
        (&file).take(length as u64 + 1).read_to_end(&mut bytes)?;
        if bytes.is_empty() {
            file.write_all(&[HEADING, &*ERASED.to_le_bytes().repeat(PAGE.end)].concat())?;
        } else {
            let words = bytes.strip_prefix(HEADING).filter(|_| bytes.len() == length);
            let words = words.ok_or_else(|| {
                io::Error::other("this is not a mote's storage, or is one of a later release")
            })?;
            self.words = words.as_chunks().0.iter().map(|&word| u32::from_le_bytes(word)).collect();
        }
        self.file = Some(file);
        Ok(())
    }

    fn with_file(&mut self, change: impl FnOnce(&mut File) -> io::Result<()>) {
        if let Some(Err(cause)) = self.file.as_mut().map(change) {
            say(
                "note",
                &format!(
                    "cannot write the storage: {cause}; from now on rows last only as long as the process"
                ),
            );
            self.file = None;
        }
    }
}

/// Motes of two networks can have one id, so the name has a hash of the key, which does not give it
/// away.
fn own_name(id: NodeId, key: &Key) -> String {
    let mut mic = [0; size_of::<u64>()];
    key.sign(&mut mic, 0, Scope::AIR);
    format!("mote-{id}-{:012x}.flash", u64::from_le_bytes(mic))
}
