//! What a mote works out once from a plan, whose bytes stay in its table.

use core::ops::Range;

use heapless::Vec;
use motesql_synopsis::SplitMix;

use crate::limits::{PAGES, QUERIES};
use crate::{
    Extra, Grouping, Micros, Packed, Page, Plan, QueryId, REPORT_HEADER_BYTES, RadioProfile,
    Schedule,
};

pub struct StoredPlan {
    /// Its `epochs` are those that take place, which takes a division to find.
    pub schedule: Schedule,
    /// The air time of one mote's reports, at most.
    pub burst: Micros,

    pub frame_bytes: u8,
    /// The most groups in a frame, or 0 if the plan has none.
    pub groups_per_frame: u8,
    /// Whether a mote may send more than one frame in an epoch.
    pub has_several_frames: bool,
    /// Whether it writes rows to a buffer.
    pub logs: bool,
    len: u16,
    /// The length of the query's state, with what it retains.
    words: u16,
    /// The length of one group's synopses, if the plan has groups.
    group_words: u16,
    /// Where the pages begin in the plan's bytes.
    first_page: u16,
    /// Where each page ends in the query's state.
    page_ends: Vec<u16, PAGES>,
}

impl StoredPlan {
    /// For the `plan` that was decoded from `bytes`, unless its frames are too long for `radio`.
    /// `burst` is the air time of what a mote sends beside the plan's pages.
    pub fn new(
        plan: &Plan<'_>,
        mut burst: Micros,
        bytes: &[u8],
        radio: &RadioProfile,
    ) -> Option<Self> {
        let (mut page_ends, mut words) = (Vec::new(), 0);
        for page in plan.pages.iter() {
            words += page.words() as u16;
            burst += radio.airtime(REPORT_HEADER_BYTES + page.max_bits().div_ceil(8));
            let _checked = page_ends.push(words);
        }
        let mut groups_per_frame = 0;
        let group_words = words - page_ends.first().unwrap_or(&0);
        if let (Some(groups), Some(end)) = (plan.groups(), page_ends.last_mut()) {
            (*end, groups_per_frame) = (plan.words() as u16, groups.per_frame.max(1));
            burst = radio.airtime(plan.frame_bytes.into()) * groups.frames.into();
        }
        (plan.frame_bytes <= radio.max_frame_bytes).then(|| Self {
            schedule: Schedule { epochs: Some(plan.schedule.end().0), ..plan.schedule },
            burst,

            frame_bytes: plan.frame_bytes,
            groups_per_frame,
            has_several_frames: plan
                .groups()
                .map_or(page_ends.len(), |groups| groups.frames.into())
                > 1,
            logs: plan.extras.iter().any(|extra| matches!(extra, Extra::Write(..))),
            words: (plan.words() + plan.retained_words()) as u16,
            group_words,
            len: bytes.len() as u16,
            first_page: (plan.pages.bytes().as_ptr().addr() - bytes.as_ptr().addr()) as u16,
            page_ends,
        })
    }

    /// The length of the plan's bytes.
    pub fn len(&self) -> usize {
        self.len.into()
    }

    /// The length of the query's state.
    pub fn words(&self) -> usize {
        self.words.into()
    }

    /// The length of its synopses, which the retained state follows.
    pub fn synopsis_words(&self) -> usize {
        self.page_ends.last().map_or(0, |&end| end.into())
    }

    /// The reports of an epoch, where all frames of the groups count as one.
    pub fn page_count(&self) -> u8 {
        if self.groups_per_frame > 0 { 1 } else { self.page_ends.len() as u8 }
    }

    /// Whether another frame follows one whose report has this `page`.
    pub fn has_frame_after(&self, page: u8) -> bool {
        match self.groups_per_frame {
            0 => page < self.page_count() - 1,
            _ => page & Grouping::MORE != 0,
        }
    }

    /// The groups' pages out of the plan's `bytes`, if it has groups.
    pub fn grouping<'a>(&self, bytes: &'a [u8]) -> Option<Grouping<'a>> {
        let (head, words) = (self.groups_per_frame > 0).then(|| self.page(0, bytes))??;
        let (group, _) = self.page(1, bytes)?;
        Some(Grouping::with_words([(head, words.len()), (group, self.group_words.into())]))
    }

    /// A page out of the plan's `bytes`, and its place in the query's state.
    pub fn page<'a>(&self, page: u8, bytes: &'a [u8]) -> Option<(Page<'a>, Range<usize>)> {
        let [earlier @ .., end] = self.page_ends.get(..=usize::from(page))? else { return None };
        let words = earlier.last().map_or(0, |&start| start.into())..usize::from(*end);
        let pages = Packed::new(&bytes[self.first_page.into()..]);
        Some((pages.iter().nth(page.into())?, words))
    }
}

/// A hash of the plan in `bytes`.
pub fn digest(bytes: &[u8]) -> u32 {
    bytes.iter().fold(0, |digest, &byte| SplitMix::new(digest, byte.into()).draw()) as u32
}

/// The `own` id of the plan in `bytes`, then those of its peers, and then its own again.
pub fn queries_in(bytes: &[u8], own: QueryId) -> [QueryId; QUERIES] {
    let mut queries = [own; _];
    for extra in postcard::from_bytes::<Plan>(bytes).iter().flat_map(|plan| plan.extras.iter()) {
        if let Extra::Peers(ids) = extra {
            let mut ids = Packed::new(ids).iter();
            queries[1..].fill_with(|| ids.next().unwrap_or(own));
        }
    }
    queries
}
