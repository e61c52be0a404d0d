//! The laws of fusion on cells that readings set too seldom for `tests/laws.rs` to meet them: freak
//! levels, gaps, and rows of any density in any order.

use std::vec;
use std::vec::Vec;

use proptest::collection::vec as vec_of;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::code::PLAIN_HEADER_BITS;
use super::grid::cells_below;
use crate::{BitReader, BitWriter, Pcsa, Synopsis};

/// Levels, each with the cells to set there.
type Rows = Vec<(u32, u64)>;

fn sketches() -> impl Strategy<Value = Pcsa> {
    (1..=64u16, 1..12u16).prop_map(|(bitmaps, bits_each)| Pcsa {
        bitmaps,
        budget_bits: PLAIN_HEADER_BITS as u16 + bitmaps * bits_each,
    })
}

fn rows() -> impl Strategy<Value = Rows> {
    let level = prop_oneof![12 => 0..20u32, 2 => 0..40u32, 1 => 0..101u32];
    let one = || (0..64u32).prop_map(|bitmap| 1u64 << bitmap);
    let cells = prop_oneof![6 => one(), 1 => any::<u64>(), 1 => one().prop_map(|cell| !cell)];
    vec_of((level, cells), 0..24)
}

fn of<'a>(pcsa: Pcsa, rows: impl IntoIterator<Item = &'a (u32, u64)>) -> Vec<u32> {
    let mut state = vec![0; pcsa.words()];
    for &(level, cells) in rows {
        for (index, word) in [cells as u32, (cells >> 32) as u32].into_iter().enumerate() {
            pcsa.set(&mut state, level, index, word & cells_below(pcsa.row_cells(), index));
        }
    }
    state
}

fn fused(pcsa: Pcsa, mut state: Vec<u32>, other: &[u32]) -> Vec<u32> {
    pcsa.fuse(&mut state, other);
    state
}

fn sent(pcsa: Pcsa, state: &[u32]) -> Vec<u8> {
    let mut bytes = [0; 128];
    let mut out = BitWriter::new(&mut bytes);
    pcsa.encode(state, &mut out);
    assert!(out.bit_len() <= pcsa.max_bits());
    let length = out.byte_len();
    bytes[..length].to_vec()
}

fn heard(pcsa: Pcsa, state: &[u32]) -> Vec<u32> {
    let (bytes, mut back) = (sent(pcsa, state), vec![0; pcsa.words()]);
    let mut input = BitReader::new(&bytes);
    pcsa.decode(&mut input, &mut back).and(input.finish()).unwrap();
    back
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 5000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn the_state_depends_only_on_the_cells(pcsa in sketches(), a in rows(), b in rows()) {
        let whole = of(pcsa, a.iter().chain(&b));
        prop_assert_eq!(&of(pcsa, a.iter().chain(&b).rev()), &whole);
        prop_assert_eq!(&fused(pcsa, of(pcsa, &a), &of(pcsa, &b)), &whole);
    }

    #[test]
    fn what_a_part_cuts_the_whole_cuts_too(pcsa in sketches(), a in rows(), b in rows()) {
        let [heard_a, heard_b] = [&a, &b].map(|rows| heard(pcsa, &of(pcsa, rows)));
        let whole = of(pcsa, a.iter().chain(&b));
        prop_assert_eq!(sent(pcsa, &fused(pcsa, heard_a, &heard_b)), sent(pcsa, &whole));
    }
}
