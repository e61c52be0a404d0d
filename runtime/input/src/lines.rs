//! From bytes to lines of text, in any encoding and with any line ending.

use std::io::{self, BufRead, BufReader, Read};

use encoding_rs::{UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::Encoding;
use super::limits::LINE_BYTES;

const BUFFER_BYTES: usize = 1 << 16;

/// The lines of a user's text. Each is given as soon as it has arrived.
///
/// UTF-8 and UTF-16 are known by their looks. What is neither is taken for Windows-1252.
pub struct Lines<'a> {
    source: Box<dyn BufRead + 'a>,
    bytes: Vec<u8>,
    legacy: Option<Encoding>,
    is_utf16: bool,
    is_after_return: bool,
    number: usize,
    first_legacy: Option<usize>,
}

impl<'a> Lines<'a> {
    /// Begins to read `source`. With `legacy`, text that is not Unicode is in that encoding.
    pub fn new(source: impl Read + 'a, legacy: Option<Encoding>) -> io::Result<Self> {
        let (source, is_utf16) = without_utf16(source, legacy)?;
        Ok(Self {
            source,
            bytes: Vec::new(),
            legacy,
            is_utf16,
            is_after_return: false,
            number: 0,
            first_legacy: None,
        })
    }

    /// Adds the next line to `text`, without its ending, and tells whether there was one.
    pub fn read_into(&mut self, text: &mut String) -> io::Result<bool> {
        self.number += 1;
        if !self.read_bytes()? {
            return Ok(false);
        }
        // Files that were joined have a byte-order mark on later lines too.
        let bytes = self.bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&self.bytes);
        if let Ok(line) = str::from_utf8(bytes) {
            text.push_str(line);
            return Ok(true);
        }
        self.first_legacy.get_or_insert(self.number);
        match self.legacy {
            Some(Encoding(legacy)) => text.push_str(&legacy.decode_without_bom_handling(bytes).0),
            None => bytes.utf8_chunks().for_each(|chunk| {
                text.push_str(chunk.valid());
                text.push_str(&WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0);
            }),
        }
        Ok(true)
    }

    /// The number, from 1, of the line that was read last or that failed.
    pub fn number(&self) -> usize {
        self.number
    }

    /// The first line so far whose encoding had to be guessed.
    pub(super) fn first_guess(&self) -> Option<usize> {
        self.first_legacy.filter(|_| self.legacy.is_none())
    }

    pub(super) fn encoding(&self) -> &'static str {
        match self.first_legacy {
            _ if self.is_utf16 => "UTF-16",
            Some(_) => self.legacy.map_or(WINDOWS_1252, |known| known.0).name(),
            None => "UTF-8",
        }
    }

    fn read_bytes(&mut self) -> io::Result<bool> {
        self.bytes.clear();
        loop {
            let buffer = match self.source.fill_buf() {
                Ok([]) => return Ok(!self.bytes.is_empty()),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                other => other?,
            };
            if std::mem::take(&mut self.is_after_return) && buffer[0] == b'\n' {
                self.source.consume(1);
                continue;
            }
            let found = memchr::memchr3(b'\n', b'\r', 0, buffer);
            let (length, ending) = (found.unwrap_or(buffer.len()), found.map(|at| buffer[at]));
            if ending == Some(0) {
                return Err(io::Error::other("this is not a text file: it has a NUL byte"));
            }
            if self.bytes.len() + length > LINE_BYTES {
                return Err(io::Error::other("a line is longer than the limit of 1 MiB"));
            }
            self.bytes.extend_from_slice(&buffer[..length]);
            self.source.consume(length + usize::from(ending.is_some()));
            if ending.is_some() {
                self.is_after_return = ending == Some(b'\r');
                return Ok(true);
            }
        }
    }
}

/// `source`, with UTF-16 turned into UTF-8, and whether it was UTF-16.
pub(super) fn without_utf16<'a>(
    source: impl Read + 'a,
    legacy: Option<Encoding>,
) -> io::Result<(Box<dyn BufRead + 'a>, bool)> {
    let mut source = BufReader::with_capacity(BUFFER_BYTES, source);
    let utf16 = match *source.fill_buf()? {
        [0xff, 0xfe, ..] | [1..=0x7f, 0, 1..=0x7f, 0, ..] => Some(UTF_16LE),
        [0xfe, 0xff, ..] | [0, 1..=0x7f, 0, 1..=0x7f, ..] => Some(UTF_16BE),
        _ => legacy.map(|known| known.0).filter(|known| [UTF_16LE, UTF_16BE].contains(known)),
    };
    let source: Box<dyn BufRead> = match utf16 {
        Some(_) => {
            Box::new(BufReader::new(DecodeReaderBytesBuilder::new().encoding(utf16).build(source)))
        }
        None => Box::new(source),
    };
    Ok((source, utf16.is_some()))
}
