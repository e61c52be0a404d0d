//! A plan: what the station asks of every mote. It says when to sample, what to compute, and which
//! synopses to send. A mote keeps it encoded, and decodes each piece as it needs it.

mod accumulator;
mod buffer;
mod diagnostics;
mod extra;
mod groups;
mod id_map;
mod page;
mod program;
mod rounds;
mod schedule;

use motesql_synopsis::{AnySynopsis, SplitMix, Synopsis};
use serde::{Deserialize, Serialize};

pub use self::accumulator::{Accumulator, Fold};
pub use self::buffer::Buffer;
pub use self::diagnostics::diagnostic;
pub(crate) use self::diagnostics::{Diagnostics, LinkQuality};
pub use self::extra::{EpochRun, Extra};
use self::groups::WORDS_BEFORE_FIRST;
pub use self::groups::{Grouping, Groups, Written};
pub use self::id_map::IdMap;
pub use self::page::{Page, Part};
pub use self::program::{Attribute, Comparison, LOG_BITS, Load, Op, Program};
pub use self::rounds::{Rounds, Taper};
pub use self::schedule::Schedule;
use crate::limits::{MIN_FRAME_BYTES, MOST_STATE_WORDS, PAGES, page_words};
use crate::{Epoch, NodeId, Packed, REPORT_HEADER_BYTES, WireError};

/// A compiled query. Its state on a mote is the states of all its parts, one after another, and
/// then its *retained state*, which outlasts an epoch.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Plan<'a> {
    /// When to sample and send.
    pub schedule: Schedule,
    /// The longest frame to send.
    pub frame_bytes: u8,
    /// What the salt of each synopsis and epoch derives from.
    pub seed: u32,
    /// What stands for each mote in the synopses.
    #[serde(borrow)]
    pub id_map: IdMap<'a>,
    /// The WHERE clause.
    #[serde(borrow)]
    pub filter: Program<'a>,
    /// Whatever else it asks for.
    #[serde(borrow)]
    pub extras: Packed<'a, Extra<'a>>,
    /// The frames to send in each epoch.
    #[serde(borrow)]
    pub pages: Packed<'a, Page<'a>>,
}

/// What became of a mote's row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// It is in the synopses.
    Passed,
    /// The WHERE clause left it out of all but the presence sample.
    Filtered,
    /// It passed, but its id or a value lies outside what the plan has room for.
    OutOfRange,
}

impl<'a> Plan<'a> {
    /// Reads a plan, and checks that a mote can run it within its frames and its memory.
    pub fn decode(bytes: &'a [u8]) -> Result<Self, WireError> {
        postcard::from_bytes(bytes).ok().filter(Self::is_sound).ok_or(WireError::Malformed)
    }

    fn is_sound(&self) -> bool {
        let payload_bits = 8 * usize::from(self.frame_bytes).saturating_sub(REPORT_HEADER_BYTES);
        let part_is_sound = |part: &Part| part.synopsis.is_valid() && part.input.is_sound();
        let page_is_sound = |page: &Page| {
            page.all(part_is_sound)
                && page.max_bits() <= payload_bits
                && page.words() <= page_words(self.frame_bytes)
        };
        let pages = self.pages.iter().count();
        let groups_fit = |groups: Groups| {
            let bits: usize = self.pages.iter().map(|page| page.max_bits()).sum();
            pages == 2 && bits + groups.overhead_bits() <= payload_bits
        };
        self.schedule.is_valid()
            && self.rounds().is_none_or(|rounds| rounds.fit(&self.schedule))
            && self.frame_bytes >= MIN_FRAME_BYTES
            && self.filter.is_sound()
            && self.extras.all(Extra::is_sound)
            && self.pages.all(page_is_sound)
            && (1..=PAGES).contains(&pages)
            && self.groups().is_none_or(groups_fit)
            && self.words() + self.retained_words() <= MOST_STATE_WORDS
    }

    /// How the synopses are kept by key, if they are.
    pub fn groups(&self) -> Option<Groups<'a>> {
        let groups = self.extras.iter().filter_map(|extra| match extra {
            Extra::Groups(groups) => Some(groups),
            _ => None,
        });
        groups.last()
    }

    /// Its rounds, if it runs on the `reliable` engine.
    pub fn rounds(&self) -> Option<Rounds> {
        self.extras.iter().find_map(|extra| match extra {
            Extra::Rounds(rounds) => Some(rounds),
            _ => None,
        })
    }

    /// The length of the synopses' state.
    pub fn words(&self) -> usize {
        let add = |(earlier, last), page: Page| (earlier + last, page.words());
        let (earlier, last) = self.pages.iter().fold((0, 0), add);
        earlier + self.groups().map_or(last, |groups| groups.words(last))
    }

    /// The length of the retained state.
    pub fn retained_words(&self) -> usize {
        self.extras.iter().map(|extra| extra.words()).sum()
    }

    /// Makes `state` the synopses of one mote's readings, which it gets through `load`.
    pub fn generate(
        &self,
        state: &mut [u32],
        mote: NodeId,
        epoch: Epoch,
        load: &mut Load<'_>,
    ) -> Verdict {
        state.fill(0);
        let (passes, groups) = (self.filter.holds(load), self.groups());
        let (mote, mut salts) = (self.id_map.number_of(mote), Self::salts(self.seed, epoch));
        let (mut rest, mut pages) = (&mut *state, 0);
        let fits = self.pages.all(|page| {
            pages += 1;
            if let Some(groups) = groups.filter(|_| pages == 2) {
                if !passes {
                    return true;
                }
                let key = groups.key.run(load).and_then(|key| u32::try_from(key).ok());
                let Some(key) = key.filter(|&key| key <= groups.last_key) else { return false };
                if let Some([count, first]) = rest.split_off_mut(..WORDS_BEFORE_FIRST) {
                    (*count, *first) = (1, key);
                }
            }
            page.all(|part @ Part { synopsis, .. }| {
                let is_asked = passes || matches!(synopsis, AnySynopsis::PresenceSample(_));
                let salt = salts.next().filter(|_| is_asked);
                let reading = salt.and_then(|salt| part.reading(mote, salt, load));
                let (Some(reading), Some(own)) = (reading, rest.split_off_mut(..synopsis.words()))
                else {
                    return true;
                };
                synopsis.generate(own, reading);
                synopsis.covers(reading)
            })
        });
        if !fits {
            // Counted in one synopsis and not in another, the mote would skew a mean.
            state.fill(0);
        }
        match (passes, fits) {
            (false, _) => Verdict::Filtered,
            (true, true) => Verdict::Passed,
            (true, false) => Verdict::OutOfRange,
        }
    }

    /// The salts of the parts in `epoch`, in order.
    pub fn salts(seed: u32, epoch: Epoch) -> impl Iterator<Item = u64> {
        let mut salts = SplitMix::new(seed.into(), epoch.0.into());
        core::iter::repeat_with(move || salts.draw())
    }
}
