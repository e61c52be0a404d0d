//! What a mote works out once from a plan, whose bytes stay in its table.

use core::ops::Range;

use heapless::Vec;
use motesql_synopsis::SplitMix;

use crate::limits::PAGES;
use crate::{Micros, Page, Plan, REPORT_HEADER_BYTES, RadioProfile, Schedule};

#[derive(Clone)]
pub(super) struct StoredPlan {
    pub schedule: Schedule,
    /// The age at which the query is over.
    pub end: Micros,
    /// The air time of one mote's reports, at most.
    pub burst: Micros,
    /// Tells this plan from others.
    pub digest: u64,
    pub frame_bytes: u8,
    len: u16,
    pages: Vec<PageIndex, PAGES, u8>,
}

/// Where a page lies in the plan's bytes, and where it ends in the query's state.
#[derive(Clone)]
struct PageIndex {
    bytes: Range<u16>,
    words_end: u16,
}

impl StoredPlan {
    /// `None` if the bytes are not a plan that a mote with `radio` can run.
    #[inline(never)]
    pub fn new(bytes: &[u8], radio: &RadioProfile) -> Option<Self> {
        let (plan, mut burst) = (Plan::decode(bytes), Micros::ZERO);
        #[cfg(feature = "baselines")]
        let plan = plan.or_else(|_| {
            let baseline = crate::baseline::BaselinePlan::decode(bytes)?;
            burst = baseline.burst;
            Ok::<_, crate::WireError>(baseline.plan)
        });
        let (plan, mut pages, mut words_end) = (plan.ok()?, Vec::new(), 0);
        for page in plan.pages.iter() {
            let start = (page.bytes().as_ptr().addr() - bytes.as_ptr().addr()) as u16;
            words_end += page.words() as u16;
            burst += radio.airtime(REPORT_HEADER_BYTES + page.max_bits().div_ceil(8));
            let bytes = start..start + page.bytes().len() as u16;
            pages.push(PageIndex { bytes, words_end }).ok()?;
        }
        (plan.frame_bytes <= radio.max_frame_bytes).then(|| Self {
            schedule: plan.schedule,
            end: plan.schedule.start_of(plan.schedule.end()),
            burst,
            digest: bytes.iter().fold(0, |digest, &byte| SplitMix::new(digest, byte.into()).draw()),
            frame_bytes: plan.frame_bytes,
            len: bytes.len() as u16,
            pages,
        })
    }

    /// The length of the plan's bytes.
    pub fn len(&self) -> usize {
        self.len.into()
    }

    /// The length of the query's state.
    pub fn words(&self) -> usize {
        self.pages.last().map_or(0, |last| last.words_end.into())
    }

    pub fn page_count(&self) -> u8 {
        self.pages.len() as u8
    }

    /// A page out of the plan's `bytes`, and its place in the query's state.
    pub fn page<'a>(&self, page: u8, bytes: &'a [u8]) -> Option<(Page<'a>, Range<usize>)> {
        let [earlier @ .., index] = self.pages.get(..=usize::from(page))? else { return None };
        let words = earlier.last().map_or(0, |last| last.words_end.into())..index.words_end.into();
        Some((Page::new(&bytes[index.bytes.start.into()..index.bytes.end.into()]), words))
    }
}
