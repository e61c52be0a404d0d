//! The observer's books for one epoch: what was sent, and whose readings got through.

use motesql_runtime::{Epoch, Micros, QueryId, Report};

use super::EpochStats;
use super::observer::Observation;

/// One bit for each page of a plan.
type Pages = u8;

#[derive(Default)]
pub(super) struct Ledger {
    /// The tags of the query and epoch whose reports are followed.
    followed: Option<(u8, u8)>,
    /// In order of time.
    broadcasts: Vec<Broadcast>,
    /// The motes that fused each of those, one broadcast after another.
    hearers: Vec<u32>,
    /// The root, and the pages that it gave the station.
    delivered: (usize, Pages),
    /// Under a baseline, how things stood when the root answered.
    pub observation: Option<Observation>,
    frames: u64,
    bytes: u64,
}

struct Broadcast {
    sender: u32,
    /// Where its hearers begin.
    first_hearer: usize,
    page: Pages,
    times: Times,
}

/// When a report's synopses were written, and when they were heard.
#[derive(Clone, Copy)]
pub(super) struct Times {
    /// `None` if it holds all that its sender will fuse in the epoch.
    pub sealed: Option<Micros>,
    pub heard: Micros,
}

impl Ledger {
    pub fn follow(&mut self, query: QueryId, epoch: Epoch) {
        self.followed = Some((query.tag(), epoch.tag()));
    }

    pub fn follows(&self, report: Report) -> bool {
        self.followed == Some((report.query, report.epoch))
    }

    pub fn count_frame(&mut self, bytes: usize) {
        self.frames += 1;
        self.bytes += bytes as u64;
    }

    /// Notes a report that is followed.
    pub fn broadcast(&mut self, sender: usize, report: Report, times: Times) {
        let (sender, first_hearer) = (sender as u32, self.hearers.len());
        self.broadcasts.push(Broadcast { sender, first_hearer, page: 1 << report.page, times });
    }

    /// Notes that `hearer` fused the latest broadcast.
    pub fn fuse(&mut self, hearer: u32) {
        self.hearers.push(hearer);
    }

    pub fn reach_station(&mut self, root: usize, report: Report) {
        if self.follows(report) {
            self.delivered = (root, self.delivered.1 | 1 << report.page);
        }
    }

    /// The frames, bytes and contributors so far; then the books start afresh.
    pub fn close(&mut self, motes: usize) -> EpochStats {
        let Self {
            mut broadcasts,
            mut hearers,
            delivered: (root, all_pages),
            observation,
            frames,
            bytes,
            ..
        } = std::mem::take(self);
        let Observation { sealed, known, consensus } = observation.unwrap_or_default();
        // Going back in time, a page got through if it was fused in time into one that did.
        let mut through: Vec<Pages> = vec![0; motes];
        let mut in_time_until = vec![Micros(i64::MIN); motes];
        let or_never = |sealed: Option<Micros>| sealed.unwrap_or(Micros(i64::MAX));
        (through[root], in_time_until[root]) = (all_pages, or_never(sealed));
        while let Some(Broadcast { sender, first_hearer, page, times }) = broadcasts.pop() {
            let sender = sender as usize;
            for hearer in hearers.drain(first_hearer..).map(|hearer| hearer as usize) {
                if times.heard <= in_time_until[hearer] {
                    through[sender] |= through[hearer] & page;
                    in_time_until[sender] = in_time_until[sender].max(or_never(times.sealed));
                }
            }
        }
        // Their room serves the next epoch.
        (self.broadcasts, self.hearers) = (broadcasts, hearers);
        known
            .into_iter()
            .for_each(|(mote, is_in)| through[mote] = if is_in { all_pages } else { 0 });
        let contributing =
            through.iter().filter(|&&pages| pages == all_pages && pages != 0).count() as u64;
        EpochStats { contributing, frames, bytes, consensus, ..EpochStats::default() }
    }
}
