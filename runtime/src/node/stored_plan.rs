//! What a mote works out once from a plan, whose bytes stay in its table.

use core::ops::Range;

use heapless::Vec;
use motesql_synopsis::SplitMix;

use crate::limits::PAGES;
use crate::{Micros, Packed, Page, Plan, REPORT_HEADER_BYTES, RadioProfile, Schedule};

#[derive(Clone)]
pub(super) struct StoredPlan {
    pub schedule: Schedule,
    /// The age at which the query is over.
    pub end: Micros,
    /// The air time of one mote's reports, at most.
    pub burst: Micros,
    /// Tells this plan from others.
    pub digest: u32,
    pub frame_bytes: u8,
    len: u16,
    /// Where the pages begin in the plan's bytes.
    first_page: u16,
    /// Where each page ends in the query's state.
    page_ends: Vec<u16, PAGES, u8>,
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
        let (plan, mut page_ends, mut words) = (plan.ok()?, Vec::new(), 0);
        for page in plan.pages.iter() {
            words += page.words() as u16;
            burst += radio.airtime(REPORT_HEADER_BYTES + page.max_bits().div_ceil(8));
            page_ends.push(words).ok()?;
        }
        let digest =
            bytes.iter().fold(0, |digest, &byte| SplitMix::new(digest, byte.into()).draw());
        (plan.frame_bytes <= radio.max_frame_bytes).then(|| Self {
            schedule: plan.schedule,
            end: plan.schedule.start_of(plan.schedule.end()),
            burst,
            digest: digest as u32,
            frame_bytes: plan.frame_bytes,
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
        self.page_ends.last().map_or(0, |&end| end.into())
    }

    pub fn page_count(&self) -> u8 {
        self.page_ends.len() as u8
    }

    /// A page out of the plan's `bytes`, and its place in the query's state.
    pub fn page<'a>(&self, page: u8, bytes: &'a [u8]) -> Option<(Page<'a>, Range<usize>)> {
        let [earlier @ .., end] = self.page_ends.get(..=usize::from(page))? else { return None };
        let words = earlier.last().map_or(0, |&start| start.into())..usize::from(*end);
        let pages = Packed::new(&bytes[self.first_page.into()..]);
        Some((pages.iter().nth(page.into())?, words))
    }
}
