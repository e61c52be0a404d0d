//! The firmware that emulated motes boot: the user's, with the run's key in it or none.

use std::fs::File;
use std::io::{Read, Write};
use std::path::Path;

use motesql_runtime::Key;
use tempfile::NamedTempFile;

use crate::SimError;

pub(super) const HOW_TO_BUILD: &str =
    "`mote-target/build qemu` or `mote-target/build nrf52840` makes firmware for --emulate";

/// How an ELF file begins, and its machine field for ARM.
const ELF_MAGIC: &[u8] = b"\x7fELF";
const ELF_MACHINE_ARM: &[u8] = &[40, 0];

/// Where the nRF52840's RAM ends. The board that QEMU emulates has far less.
const CHIP_RAM_END: usize = 0x2004_0000;

/// Far more than firmware with all its debugging data takes.
const MOST_BYTES: u64 = 64 << 20;

/// As `mote-target/src/key.rs` has them.
const SLOT_MARK: &[u8] = b"motesql key slot";
const EMPTY_SLOT: [u8; 16] = [0xff; 16];

pub(super) struct Image {
    /// Whether it is for the nRF52840, and not for QEMU.
    pub is_for_chip: bool,
    /// A private copy with the key in its slot, unless it is so already.
    pub copy: Option<NamedTempFile>,
}

/// The firmware at `path`, to be run with `key`.
pub(super) fn with_key(path: &Path, key: Option<Key>) -> Result<Image, SimError> {
    let refused = |cause| SimError::Scenario(format!("{} {cause}; {HOW_TO_BUILD}", path.display()));
    let mut image = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MOST_BYTES).read_to_end(&mut image))
        .map_err(SimError::io(path))?;
    if !image.starts_with(ELF_MAGIC) || image.get(18..20) != Some(ELF_MACHINE_ARM) {
        return Err(refused("is not an ELF file for ARM"));
    }
    let is_for_chip = stack_top(&image) == Some(CHIP_RAM_END);
    let wanted = key.map_or(EMPTY_SLOT, |key| *key.reveal());
    let mark = image.windows(SLOT_MARK.len()).position(|bytes| bytes == SLOT_MARK);
    match mark.and_then(|mark| image[mark + SLOT_MARK.len()..].first_chunk_mut()) {
        Some(slot) if *slot != wanted => *slot = wanted,
        None if key.is_some() => return Err(refused("has no slot for a key")),
        _ => return Ok(Image { is_for_chip, copy: None }),
    }
    let written = NamedTempFile::new().and_then(|mut copy| copy.write_all(&image).map(|()| copy));
    Ok(Image { is_for_chip, copy: Some(written.map_err(SimError::io(std::env::temp_dir()))?) })
}

/// The first word of an image's first segment, which is the vector table.
fn stack_top(image: &[u8]) -> Option<usize> {
    let word = |at: usize| Some(u32::from_le_bytes(*image.get(at..)?.first_chunk()?) as usize);
    let segments = word(28)?;
    word(word(segments + 4)?)
}
