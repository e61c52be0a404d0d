//! Whose readings got through in one epoch of one query.

use std::collections::BTreeMap;
use std::ops::Range;

use motesql_runtime::limits::STATE_WORDS;
use motesql_runtime::{Epoch, Grouping, Micros, Plan, Report};

use super::{Consensus, Observation};

/// One bit for each page of a plan.
type Pages = u8;

#[derive(Default)]
pub(crate) struct ContributorTracker {
    /// The short id of the epoch whose reports are followed.
    pub epoch: Option<u8>,
    /// The plan's bytes, if the reports are frames of groups.
    grouped_plan: Option<Vec<u8>>,
    /// In order of time.
    broadcasts: Vec<Broadcast>,
    /// The motes that fused each of those, one broadcast after another.
    hearers: Vec<u32>,
    /// For each root, the pages that it gave the station, and under a baseline when it wrote them.
    delivered: BTreeMap<usize, (Pages, Option<Micros>)>,
    /// Under a baseline, how things stood when the root answered.
    pub observation: Option<Observation>,
}

struct Broadcast {
    sender: u32,
    /// Where its hearers begin.
    first_hearer: usize,
    /// As the report has it.
    page: u8,
    /// The keys that a frame of groups speaks for.
    keys: Range<u32>,
    times: ReportTimes,
}

/// When a report's synopses were written, and when they were heard.
#[derive(Clone, Copy)]
pub(crate) struct ReportTimes {
    /// `None` if it holds all that its sender will fuse in the epoch.
    pub written: Option<Micros>,
    pub heard: Micros,
}

impl ContributorTracker {
    pub fn follow(&mut self, epoch: Epoch, plan: &[u8]) {
        self.epoch = Some(epoch.short_id());
        self.grouped_plan =
            Plan::decode(plan).ok().and_then(|decoded| decoded.groups()).map(|_| plan.into());
    }

    pub fn broadcast(&mut self, sender: usize, report: Report, payload: &[u8], times: ReportTimes) {
        let (sender, first_hearer) = (sender as u32, self.hearers.len());
        let keys = self.grouped_plan.as_ref().and_then(|plan| keys_in(plan, report.page, payload));
        self.broadcasts.push(Broadcast {
            sender,
            first_hearer,
            page: report.page,
            keys: keys.unwrap_or(0..0),
            times,
        });
    }

    /// Notes that `hearer` fused the latest broadcast.
    pub fn fuse(&mut self, hearer: u32) {
        self.hearers.push(hearer);
    }

    pub fn reach_station(&mut self, root: usize, report: Report, written: Option<Micros>) {
        self.delivered.entry(root).or_insert((0, written)).0 |= 1 << report.page;
    }

    /// Which of so many `motes` got through, and how far they agree. `keys` has each mote whose
    /// group the station got, and its key.
    pub fn close(
        &mut self,
        motes: usize,
        keys: impl Iterator<Item = (usize, u32)>,
    ) -> (Vec<usize>, Option<Consensus>) {
        let Observation { known, consensus } = self.observation.take().unwrap_or_default();
        let through = if self.grouped_plan.is_some() {
            self.groups_through(motes, keys)
        } else {
            self.pages_through(motes, known)
        };
        (self.epoch, self.delivered) = (None, BTreeMap::new());
        (through, consensus)
    }

    /// Going back in time, a page got through if it was fused in time into one that did.
    fn pages_through(&mut self, motes: usize, known: Vec<(usize, bool)>) -> Vec<usize> {
        let mut through: Vec<Pages> = vec![0; motes];
        let mut in_time_until = vec![Micros(i64::MIN); motes];
        let or_never = |written: Option<Micros>| written.unwrap_or(Micros(i64::MAX));
        let mut all_pages = 0;
        for (&root, &(pages, written)) in &self.delivered {
            (through[root], in_time_until[root]) = (pages, or_never(written));
            all_pages |= pages;
        }
        while let Some(Broadcast { sender, first_hearer, page, times, .. }) = self.broadcasts.pop()
        {
            let sender = sender as usize;
            for hearer in self.hearers.drain(first_hearer..).map(|hearer| hearer as usize) {
                if times.heard <= in_time_until[hearer] {
                    through[sender] |= through[hearer] & 1 << page;
                    in_time_until[sender] = in_time_until[sender].max(or_never(times.written));
                }
            }
        }
        known
            .into_iter()
            .for_each(|(mote, is_in)| through[mote] = if is_in { all_pages } else { 0 });
        (0..motes).filter(|&mote| through[mote] == all_pages && all_pages != 0).collect()
    }

    /// The same for keys.
    fn groups_through(
        &mut self,
        motes: usize,
        keys: impl Iterator<Item = (usize, u32)>,
    ) -> Vec<usize> {
        let mut through = vec![Vec::<Range<u32>>::new(); motes];
        self.delivered.keys().for_each(|&root| through[root].push(0..u32::MAX));
        while let Some(Broadcast { sender, first_hearer, keys: sent, .. }) = self.broadcasts.pop() {
            let sender = sender as usize;
            for hearer in self.hearers.drain(first_hearer..).map(|hearer| hearer as usize) {
                let carried: Vec<_> = through[hearer]
                    .iter()
                    .map(|keys| keys.start.max(sent.start)..keys.end.min(sent.end))
                    .collect();
                through[sender].extend(carried.into_iter().filter(|keys| !keys.is_empty()));
            }
            merge(&mut through[sender]);
        }
        keys.filter(|(mote, key)| through[*mote].iter().any(|keys| keys.contains(key)))
            .map(|(mote, _)| mote)
            .collect()
    }
}

/// The keys that a frame of groups speaks for. A mote's last frame has all from its first on.
fn keys_in(plan: &[u8], flags: u8, payload: &[u8]) -> Option<Range<u32>> {
    if flags & Grouping::MORE == 0 {
        return Some(Grouping::first_key(payload).ok()?.0..u32::MAX);
    }
    let plan: Plan<'_> = postcard::from_bytes(plan).ok()?;
    let mut pages = plan.pages.iter();
    let grouping = Grouping::new(pages.next()?, pages.next()?);
    grouping.fuse(payload, flags, &mut vec![0; plan.words()], &mut [0; STATE_WORDS]).ok()
}

fn merge(ranges: &mut Vec<Range<u32>>) {
    ranges.sort_by_key(|range| range.start);
    ranges.dedup_by(|later, earlier| {
        let touches = later.start <= earlier.end;
        if touches {
            earlier.end = earlier.end.max(later.end);
        }
        touches
    });
}
