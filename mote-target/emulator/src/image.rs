//! The firmware's ELF file, as a probe would write it to flash.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use elf::ElfBytes;
use elf::abi::PT_LOAD;
use elf::endian::LittleEndian;

use crate::peripherals::{FLASH_BYTES, PAGE_BYTES, RAM};

/// The firmware calls the function of this name with the address and length of a notice.
const NOTICE_SYMBOL: &str = "motesql_notice";

pub struct Image {
    /// The flash from address 0, in whole pages.
    pub program: Vec<u8>,
    /// The end of the variables in RAM.
    pub variables_end: u32,
    /// The address of the function that takes notices, if there is one.
    pub notice: Option<u32>,
}

impl Image {
    pub fn read(path: &Path) -> Result<Self> {
        let image = std::fs::read(path).map_err(Into::into).and_then(|file| Self::parse(&file));
        image.with_context(|| path.display().to_string())
    }

    fn parse(file: &[u8]) -> Result<Self> {
        let elf = ElfBytes::<LittleEndian>::minimal_parse(file)?;
        let (mut program, mut variables_end) = (Vec::new(), RAM.start);
        for segment in elf.segments().into_iter().flatten().filter(|one| one.p_type == PT_LOAD) {
            if RAM.contains(&(segment.p_vaddr as u32)) {
                variables_end = variables_end.max((segment.p_vaddr + segment.p_memsz) as u32);
            }
            let (start, bytes) = (segment.p_paddr as usize, elf.segment_data(&segment)?);
            if !bytes.is_empty() {
                let end = start + bytes.len();
                ensure!(end <= FLASH_BYTES, "its bytes at {start:#x} are not in the chip's flash");
                program.resize(program.len().max(end.next_multiple_of(PAGE_BYTES)), u8::MAX);
                program[start..end].copy_from_slice(bytes);
            }
        }
        ensure!(!program.is_empty(), "it has no program");
        let notice = elf.symbol_table()?.and_then(|(symbols, names)| {
            let is_wanted = |name| names.get(name).is_ok_and(|name| name == NOTICE_SYMBOL);
            let symbol = symbols.iter().find(|symbol| is_wanted(symbol.st_name as usize))?;
            // The lowest bit only says that it is Thumb code.
            Some(symbol.st_value as u32 & !1)
        });
        Ok(Self { program, variables_end, notice })
    }

    /// The entry of the vector table at `index`.
    pub fn vector(&self, index: usize) -> u32 {
        u32::from_le_bytes(std::array::from_fn(|byte| self.program[4 * index + byte]))
    }
}
