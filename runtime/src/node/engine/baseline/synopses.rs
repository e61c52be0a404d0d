//! A baseline's synopses on one mote.

use alloc::borrow::Cow;
use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

use motesql_synopsis::papers::{Bins, Paper};
use motesql_synopsis::{AnySynopsis, Reading, SplitMix, Synopsis};

use super::wire::Label;
use crate::{DecodeCache, Epoch, Load, NodeId, Page, Part, Plan, Ring, Verdict};

/// A whole message of this epoch.
pub struct Message<'a, 'c> {
    /// Its sender's ring.
    pub ring: Ring,
    pub label: Label,
    pub body: &'a [u8],
    pub cache: &'a mut Option<&'c mut dyn DecodeCache>,
}

pub struct SynopsisState {
    /// The mote's own readings, and all that it has fused.
    pub current: Vec<u32>,
    page: Vec<u8>,
    parts: Vec<(AnySynopsis, Range<usize>)>,
    /// What the mote adds to each part in this epoch.
    readings: Vec<Option<Reading>>,
}

impl SynopsisState {
    pub fn new(page: Page<'_>) -> Self {
        Self {
            current: vec![0; page.words()],
            page: page.bytes().to_vec(),
            parts: page.parts().map(|(part, words)| (part.synopsis, words)).collect(),
            readings: Vec::new(),
        }
    }

    /// Starts afresh with the mote's own readings, as [`Plan::generate`] does for pages.
    pub fn generate(
        &mut self,
        plan: &Plan<'_>,
        mote: NodeId,
        epoch: Epoch,
        load: &mut Load<'_>,
    ) -> Verdict {
        self.readings.clear();
        let mut verdict = Verdict::Filtered;
        if plan.filter.holds(load) {
            let mut salts = SplitMix::new(plan.seed.into(), epoch.0.into());
            let reading = |part: Part| part.reading(mote, salts.draw(), load);
            self.readings.extend(Page::new(&self.page).iter().map(reading));
            verdict = Verdict::Passed;
        }
        if self.own_readings().any(|(synopsis, _, reading)| !synopsis.covers(reading)) {
            self.readings.clear();
            verdict = Verdict::OutOfRange;
        }
        self.current = self.own();
        verdict
    }

    /// Whether the mote's row passed the filter, and has any value.
    pub fn has_row(&self) -> bool {
        self.readings.iter().any(Option::is_some)
    }

    /// The synopses of the mote's own readings alone.
    pub fn own(&self) -> Vec<u32> {
        let mut state = self.empty();
        for (synopsis, words, reading) in self.own_readings() {
            synopsis.generate(&mut state[words], reading);
        }
        state
    }

    pub fn empty(&self) -> Vec<u32> {
        vec![0; self.current.len()]
    }

    /// The most bytes that a state takes on the air.
    pub fn max_bytes(&self) -> usize {
        self.parts
            .iter()
            .map(|(synopsis, _)| synopsis.max_bits() as usize)
            .sum::<usize>()
            .div_ceil(8)
    }

    pub fn write(&self, state: &[u32]) -> Vec<u8> {
        let mut body = vec![0; self.max_bytes()];
        let length = Page::new(&self.page).write(state, &mut body);
        body.truncate(length);
        body
    }

    /// The state in a message, unless that is malformed.
    pub fn read<'a>(&self, message: &'a mut Message<'_, '_>) -> Option<Cow<'a, [u32]>> {
        let page = Page::new(&self.page);
        if let Some(cache) = message.cache {
            return cache.decode(page, message.body).map(Cow::Borrowed);
        }
        let mut state = self.empty();
        page.read(message.body, &mut state, None).ok()?;
        Some(Cow::Owned(state))
    }

    pub fn fuse(&mut self, other: &[u32]) {
        let mut state = core::mem::take(&mut self.current);
        self.fuse_into(&mut state, other);
        self.current = state;
    }

    pub fn fuse_into(&self, state: &mut [u32], other: &[u32]) {
        for (synopsis, words) in &self.parts {
            synopsis.fuse(&mut state[words.clone()], &other[words.clone()]);
        }
    }

    /// Whether `whole` would be no different with `part` fused into it.
    pub fn includes(&self, whole: &[u32], part: &[u32]) -> bool {
        let mut both = whole.to_vec();
        self.fuse_into(&mut both, part);
        both == whole
    }

    /// One parent's share of `state`.
    pub fn half(&self, state: &[u32], is_first: bool) -> Vec<u32> {
        let mut half = state.to_vec();
        self.papers().for_each(|(paper, words)| paper.halve(&mut half[words], is_first));
        half
    }

    /// The mote's state, less as much of `known` as its synopses can leave out.
    pub fn news_since(&self, known: &[u32]) -> Vec<u32> {
        let mut news = self.current.clone();
        for (paper, words) in self.papers() {
            paper.forget(&mut news[words.clone()], &known[words]);
        }
        news
    }

    /// Takes the mote's readings out of all bins, to wait for the first phase's outcome.
    pub fn hold_back_bins(&mut self) {
        for (synopsis, words) in &self.parts {
            if matches!(synopsis, AnySynopsis::Paper(Paper::Bins(_))) {
                self.current[words.clone()].fill(0);
            }
        }
    }

    /// Throws the mote's balls, each with the chance that the minima before its bins suggest.
    pub fn throw_balls(&mut self) {
        for index in 1..self.parts.len() {
            if let [
                (AnySynopsis::Paper(Paper::Kmv(kmv)), minima),
                (AnySynopsis::Paper(Paper::Bins(bins)), words),
            ] = &mut self.parts[index - 1..=index]
            {
                *bins = Bins {
                    chance: kmv.chance_for(&self.current[minima.clone()], bins.bins),
                    ..*bins
                };
                if let Some(&Some(reading)) = self.readings.get(index) {
                    bins.generate(&mut self.current[words.clone()], reading);
                }
            }
        }
    }

    fn own_readings(&self) -> impl Iterator<Item = (&AnySynopsis, Range<usize>, Reading)> {
        let pairs = self.parts.iter().zip(&self.readings);
        pairs
            .filter_map(|((synopsis, words), reading)| Some((synopsis, words.clone(), (*reading)?)))
    }

    fn papers(&self) -> impl Iterator<Item = (&Paper, Range<usize>)> {
        self.parts.iter().filter_map(|(synopsis, words)| match synopsis {
            AnySynopsis::Paper(paper) => Some((paper, words.clone())),
            _ => None,
        })
    }
}
