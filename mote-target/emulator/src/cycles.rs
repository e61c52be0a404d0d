//! The cycles that a run of Thumb instructions takes on a Cortex-M4.
//!
//! The counts are those of Arm's technical reference manual, at the dear end where it gives a range.
//! Flash is taken to be always in the cache.

/// Refilling the pipeline after a branch that is taken.
pub const BRANCH_CYCLES: u32 = 2;

/// Entering an interrupt's handler, or leaving it.
pub const EXCEPTION_CYCLES: u32 = 12;

const SEV: u16 = 0xbf40;
const WFE: u16 = 0xbf20;

/// Instructions that run from the first to the last.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Block {
    pub bytes: u32,
    pub cycles: u32,
    pub sends_event: bool,
    pub ends_in_wfe: bool,
}

impl Block {
    pub fn of(code: &[u8]) -> Self {
        let mut block = Self { bytes: code.len() as u32, ..Self::default() };
        let mut halves = code.as_chunks().0.iter().map(|&half| u16::from_le_bytes(half));
        while let Some(first) = halves.next() {
            block.cycles += match first {
                0xe800.. => wide_cycles(first, halves.next().unwrap_or(0)),
                _ => narrow_cycles(first),
            };
            block.sends_event |= first == SEV;
            block.ends_in_wfe = first == WFE;
        }
        block
    }
}

fn narrow_cycles(instruction: u16) -> u32 {
    match instruction {
        // One load or store.
        0x4800..0xa000 => 2,
        // Push and pop.
        0xb400..0xb600 | 0xbc00..0xbe00 => 1 + (instruction & 0x1ff).count_ones(),
        // Several loads or stores.
        0xc000..0xd000 => 1 + (instruction & 0xff).count_ones(),
        _ => 1,
    }
}

fn wide_cycles(first: u16, second: u16) -> u32 {
    match first {
        // Several loads or stores, and then two or an exclusive one.
        0xe800..0xea00 if first & 0x40 == 0 => 1 + second.count_ones(),
        0xe800..0xea00 => 3,
        // One load or store.
        0xf800..0xfa00 => 2,
        // Division.
        0xfb90..0xfba0 | 0xfbb0..0xfbc0 => 12,
        _ => 1,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn block(halves: &[u16]) -> Block {
        Block::of(&Vec::from_iter(halves.iter().flat_map(|half| half.to_le_bytes())))
    }

    #[test]
    fn loads_lists_and_divisions_cost_more_than_a_cycle() {
        let cases: [(&str, &[u16], u32); 6] = [
            ("adds r0, #1", &[0x3001], 1),
            ("ldr r0, [r1]", &[0x6808], 2),
            ("push {r4-r7, lr}", &[0xb5f0], 6),
            ("push.w {r8-r11}", &[0xe92d, 0x0f00], 5),
            ("ldrd r0, r1, [r2]", &[0xe9d2, 0x0100], 3),
            ("udiv r0, r0, r1", &[0xfbb0, 0xf0f1], 12),
        ];
        for (name, halves, cycles) in cases {
            assert_eq!(block(halves).cycles, cycles, "{name}");
        }
    }

    #[test]
    fn the_second_half_of_an_instruction_is_not_taken_for_another() {
        assert!(block(&[0x3001, WFE]).ends_in_wfe && !block(&[0xf8d0, WFE]).ends_in_wfe);
    }
}
