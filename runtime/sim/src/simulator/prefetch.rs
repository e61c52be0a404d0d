//! Asking for memory before it is needed. A large network is far larger than a processor's cache,
//! and would spend most of its time waiting for one mote after another. No result depends on this.

use std::mem::offset_of;

use motesql_runtime::Node;

use super::Simulator;
use crate::mote::Mote;

const CACHE_LINE: usize = 64;

/// A bit for each line of a mote that waking it is likely to use.
const BUSIEST_LINES: u128 = {
    let (mut lines, mut index) = (1, 0);
    while index < Node::BUSIEST_BYTES.len() {
        let bytes = &Node::BUSIEST_BYTES[index];
        let first = (offset_of!(Mote, backend) + bytes.start) / CACHE_LINE;
        let end = (offset_of!(Mote, backend) + bytes.end).div_ceil(CACHE_LINE);
        lines |= (1 << end) - (1 << first);
        index += 1;
    }
    lines
};

/// The same as offsets, which compile to one instruction each.
const BUSIEST_OFFSETS: [usize; BUSIEST_LINES.count_ones() as usize] = {
    let (mut offsets, mut lines, mut index) =
        ([0; BUSIEST_LINES.count_ones() as usize], BUSIEST_LINES, 0);
    while lines != 0 {
        offsets[index] = lines.trailing_zeros() as usize * CACHE_LINE;
        (lines, index) = (lines & (lines - 1), index + 1);
    }
    offsets
};

impl Simulator {
    pub(crate) fn prefetch_mote(&self, mote: usize) {
        prefetch(&raw const self.meters[mote]);
        prefetch(&raw const self.rx_states[mote]);
        prefetch(&raw const self.senses[mote]);
        let start = &raw const self.motes[mote];
        for offset in BUSIEST_OFFSETS {
            prefetch(start.wrapping_byte_add(offset));
        }
    }

    pub(crate) fn prefetch_links(&self, sender: usize) {
        prefetch(self.world.links.from(sender).as_ptr());
    }
}

fn prefetch<T>(address: *const T) {
    const INTO_NEAREST_CACHE: i32 = 0;
    branches::prefetch_read_data::<T, INTO_NEAREST_CACHE>(address);
}
