//! How long a baseline's messages get, and whether motes can carry that.

use motesql_runtime::baseline::{MESSAGE_FRAMES, MESSAGE_WORDS, Routing, frames_for};
use motesql_runtime::{Micros, REPORT_HEADER_BYTES, RadioProfile};
use motesql_synopsis::Synopsis;

use super::{Baseline, id_bytes};
use crate::synopses::SynopsisChoice;

/// A slot has time for a message of this many times the usual length. The most that a compressed
/// synopsis can take is far more than it ever does.
const LONGEST_OVER_USUAL: usize = 3;

/// The sizes of one mote's message, label included.
pub(crate) struct MessageSize {
    pub usual_bytes: usize,
    pub most_bytes: usize,
    words: usize,
    frame_bytes: u8,
}

impl MessageSize {
    pub fn of(baseline: Baseline, page: &[SynopsisChoice]) -> Self {
        let Baseline { method, motes, frame_bytes } = baseline;
        let bytes = |bits: fn(&SynopsisChoice) -> u32| {
            page.iter().map(|choice| bits(choice) as usize).sum::<usize>().div_ceil(8)
        };
        let (mut usual, mut most) = (
            bytes(|choice| choice.model().usual_bits()),
            bytes(|choice| choice.synopsis.max_bits()),
        );
        if method.routing == Routing::List {
            // Ids go as distances, each of which takes a further byte for every seven bits.
            let count = motes.count as usize;
            most = count * (most + 1)
                + (count * (id_bytes(motes) - 1)).min(motes.ids.max as usize / 128);
            usual = most.div_ceil(LONGEST_OVER_USUAL);
        }
        let words = page.iter().map(|choice| choice.synopsis.words()).sum();
        let label = usize::from(baseline.label_bytes());
        Self {
            usual_bytes: label + usual,
            most_bytes: label + most.min(LONGEST_OVER_USUAL * usual),
            words,
            frame_bytes,
        }
    }

    pub fn frames(&self, bytes: usize) -> usize {
        frames_for(bytes, self.frame_bytes)
    }

    /// The air time of a usual message and of a long one; or why there can be none.
    pub fn bursts(&self, radio: &RadioProfile) -> Result<[Micros; 2], String> {
        let frames = self.frames(self.most_bytes);
        if frames > MESSAGE_FRAMES {
            return Err(format!(
                "a mote's message could take {frames} frames of {} bytes, and the limit is {MESSAGE_FRAMES}",
                self.frame_bytes
            ));
        }
        if self.words > MESSAGE_WORDS {
            return Err(format!(
                "these synopses take {} bytes of memory, and the limit is {}",
                4 * self.words,
                4 * MESSAGE_WORDS
            ));
        }
        let airtime = |bytes| match self.frames(bytes) {
            1 => radio.airtime(REPORT_HEADER_BYTES + bytes),
            frames => radio.airtime(self.frame_bytes.into()) * frames as u32,
        };
        Ok([self.usual_bytes, self.most_bytes].map(airtime))
    }
}
