//! The observer's books for one epoch: what was sent, and whose readings got through.

use motesql_runtime::{QueryId, Report};

use super::EpochStats;

/// One bit for each page of a plan.
type Pages = u8;

#[derive(Default)]
pub(super) struct Ledger {
    /// The tag of the query whose reports are followed.
    query: Option<u8>,
    /// Sender, hearer and page of each fusion, in order of time.
    fusions: Vec<(u32, u32, Pages)>,
    /// The root, and the pages that it gave the station.
    delivered: (usize, Pages),
    frames: u64,
    bytes: u64,
}

impl Ledger {
    pub fn follow(&mut self, query: QueryId) {
        self.query = Some(query.tag());
    }

    pub fn count_frame(&mut self, bytes: usize) {
        self.frames += 1;
        self.bytes += bytes as u64;
    }

    pub fn fuse(&mut self, sender: usize, hearer: usize, report: Report) {
        if self.query == Some(report.query) {
            self.fusions.push((sender as u32, hearer as u32, 1 << report.page));
        }
    }

    pub fn reach_station(&mut self, root: usize, report: Report) {
        if self.query == Some(report.query) {
            self.delivered = (root, self.delivered.1 | 1 << report.page);
        }
    }

    /// The frames, bytes and contributors so far; then the books start afresh.
    pub fn close(&mut self, motes: usize) -> EpochStats {
        let Self { fusions, delivered: (root, all_pages), frames, bytes, .. } =
            std::mem::take(self);
        // Going back in time, a page got through if it was fused into one that did.
        let mut through: Vec<Pages> = vec![0; motes];
        through[root] = all_pages;
        for &(sender, hearer, page) in fusions.iter().rev() {
            through[sender as usize] |= through[hearer as usize] & page;
        }
        let contributing =
            through.iter().filter(|&&pages| pages == all_pages && pages != 0).count() as u64;
        EpochStats { contributing, frames, bytes, ..EpochStats::default() }
    }
}
