//! A plan as a mote keeps it: the bytes that it passes on, and an index into them.

use core::ops::Range;

use heapless::Vec;
use motesql_synopsis::SplitMix;

use crate::limits::{PAGES, PLAN_BYTES};
use crate::{Page, Plan, Schedule};

pub(super) struct StoredPlan {
    pub schedule: Schedule,
    pub frame_bytes: usize,
    /// Tells this plan from others.
    pub digest: u64,
    pages: Vec<PageIndex, PAGES>,
    bytes: Vec<u8, PLAN_BYTES>,
}

/// Where a page lies in the plan's bytes, and in the query's state.
struct PageIndex {
    bytes: Range<u16>,
    words: Range<u16>,
}

impl StoredPlan {
    /// `None` if the bytes are not a plan that a mote can run.
    pub fn new(bytes: &[u8]) -> Option<Self> {
        let plan = Plan::decode(bytes).ok()?;
        let mut words = 0..0;
        let index = |page: Page<'_>| {
            let start = page.bytes().as_ptr().addr() - bytes.as_ptr().addr();
            words = words.end..words.end + page.words() as u16;
            PageIndex {
                bytes: start as u16..(start + page.bytes().len()) as u16,
                words: words.clone(),
            }
        };
        Some(Self {
            schedule: plan.schedule,
            frame_bytes: plan.frame_bytes.into(),
            digest: bytes.iter().fold(0, |digest, &byte| SplitMix::new(digest, byte.into()).draw()),
            pages: plan.pages.iter().map(index).collect(),
            bytes: Vec::from_slice(bytes).ok()?,
        })
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    pub fn view(&self) -> Plan<'_> {
        postcard::from_bytes(&self.bytes).expect("the plan was checked when it was stored")
    }

    pub fn page_count(&self) -> u8 {
        self.pages.len() as u8
    }

    /// A page, and its place in the query's state.
    pub fn page(&self, page: u8) -> Option<(Page<'_>, Range<usize>)> {
        let widen = |range: &Range<u16>| range.start.into()..range.end.into();
        let index = self.pages.get(usize::from(page))?;
        Some((Page::new(&self.bytes[widen(&index.bytes)]), widen(&index.words)))
    }

    /// The length of the query's state.
    pub fn words(&self) -> usize {
        self.pages.last().map_or(0, |last| last.words.end.into())
    }
}
