//! Whose readings got through in one epoch of one query.

use std::collections::BTreeMap;
use std::ops::Range;

use motesql_runtime::{Epoch, Grouping, Micros, Report};

use super::{Consensus, Observation};

/// One bit for each page of a plan.
type Pages = u8;

#[derive(Default)]
pub(crate) struct ContributorTracker {
    /// The short id of the epoch whose reports are followed.
    pub epoch: Option<u8>,
    /// Whether the reports are frames of groups.
    is_grouped: bool,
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
    /// The least key that a frame of groups speaks for.
    first_key: u32,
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
    pub fn follow(&mut self, epoch: Epoch, is_grouped: bool) {
        (self.epoch, self.is_grouped) = (Some(epoch.short_id()), is_grouped);
    }

    pub fn broadcast(&mut self, sender: usize, report: Report, payload: &[u8], times: ReportTimes) {
        let (sender, first_hearer) = (sender as u32, self.hearers.len());
        let first_key = if self.is_grouped {
            Grouping::first_key(payload).map_or(0, |(key, _)| key)
        } else {
            0
        };
        self.broadcasts.push(Broadcast {
            sender,
            first_hearer,
            page: report.page,
            first_key,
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
        let through = if self.is_grouped {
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

    /// The same for keys, of which each frame has those up to the first of its sender's next.
    fn groups_through(
        &mut self,
        motes: usize,
        keys: impl Iterator<Item = (usize, u32)>,
    ) -> Vec<usize> {
        let (mut through, mut next_key) = (vec![Vec::<Range<u32>>::new(); motes], vec![0; motes]);
        self.delivered.keys().for_each(|&root| through[root].push(0..u32::MAX));
        while let Some(Broadcast { sender, first_hearer, page, first_key, .. }) =
            self.broadcasts.pop()
        {
            let (sender, later) =
                (sender as usize, std::mem::replace(&mut next_key[sender as usize], first_key));
            let end = if page & Grouping::MORE == 0 { u32::MAX } else { later };
            for hearer in self.hearers.drain(first_hearer..).map(|hearer| hearer as usize) {
                let carried: Vec<_> = through[hearer]
                    .iter()
                    .map(|keys| keys.start.max(first_key)..keys.end.min(end))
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
