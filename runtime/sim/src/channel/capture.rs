//! Recording frames in a classic pcap file, which Wireshark and tcpdump read.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use motesql_runtime::Micros;
use motesql_runtime::limits::MAX_FRAME_BYTES;

use crate::SimError;

const MAGIC_MICROSECONDS: u32 = 0xa1b2_c3d4;
/// Major 2 and minor 4, as two little-endian halves.
const VERSION: u32 = 2 | 4 << 16;
const LINKTYPE_USER0: u32 = 147;

pub(crate) struct Capture {
    path: PathBuf,
    file: BufWriter<File>,
    /// The first failure, kept until someone can be told.
    status: io::Result<()>,
}

impl Capture {
    pub fn create(path: &Path) -> Result<Self, SimError> {
        let file = BufWriter::new(File::create(path).map_err(SimError::io(path))?);
        let mut capture = Self { path: path.into(), file, status: Ok(()) };
        capture.write(
            &[MAGIC_MICROSECONDS, VERSION, 0, 0, MAX_FRAME_BYTES as u32, LINKTYPE_USER0],
            &[],
        );
        Ok(capture)
    }

    pub fn record(&mut self, at: Micros, frame: &[u8]) {
        let (seconds, micros, length) = (at.0 / 1_000_000, at.0 % 1_000_000, frame.len() as u32);
        self.write(&[seconds as u32, micros as u32, length, length], frame);
    }

    pub fn flush(&mut self) -> Result<(), SimError> {
        let status = std::mem::replace(&mut self.status, Ok(()));
        status.and_then(|()| self.file.flush()).map_err(SimError::io(&self.path))
    }

    fn write(&mut self, header: &[u32], body: &[u8]) {
        if self.status.is_ok() {
            let header =
                header.iter().try_for_each(|field| self.file.write_all(&field.to_le_bytes()));
            self.status = header.and_then(|()| self.file.write_all(body));
        }
    }
}
