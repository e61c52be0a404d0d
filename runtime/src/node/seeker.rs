//! How a mote that missed a flood, or has rebooted, gets the query from a neighbour.
//!
//! It hears reports for a query that it lacks. The outermost neighbours speak first, and following
//! one of them would put the mote too far out to relay for anyone. So it listens for an epoch, and
//! then asks the innermost ring that it heard.

use crate::units::is_inward;
use crate::{Fragment, Frame, Micros, QueryId, Report, Ring};

/// A mote that nobody hears must not ask after every report.
const REQUESTS_PER_EPOCH: u8 = 2;

#[derive(Default)]
pub(super) struct Seeker {
    search: Option<Search>,
}

/// Queries, epochs and rings are known here only by their tags.
struct Search {
    query: u8,
    epoch: u8,
    /// The innermost ring heard in this epoch.
    innermost: u8,
    /// The outermost ring worth following: the innermost of the epoch before.
    target: Option<u8>,
    requests: u8,
    /// When to ask, and which ring.
    pending: Option<(Micros, u8)>,
}

impl Seeker {
    pub fn hear_report(&mut self, report: Report, reply_time: Micros) {
        let Report { query, epoch, ring, .. } = report;
        let fresh =
            |target| Search { query, epoch, innermost: ring, target, requests: 0, pending: None };
        let previous = self.search.take();
        let search = self.search.insert(match previous {
            Some(same) if same.query == query && same.epoch == epoch => same,
            Some(older) if older.query == query => fresh(Some(older.innermost)),
            _ => fresh(None),
        });
        if is_inward(ring, search.innermost) {
            search.innermost = ring;
        }
        let is_best = ring == Ring::ROOT.tag()
            || search.target.is_some_and(|target| !is_inward(target, ring));
        if is_best && search.pending.is_none() && search.requests < REQUESTS_PER_EPOCH {
            search.requests += 1;
            search.pending = Some((reply_time, ring));
        }
    }

    /// The answer to a neighbour's request will serve this mote too.
    pub fn hear_request(&mut self, query: u8) {
        if let Some(search) = self.search.as_mut().filter(|search| search.query == query) {
            search.pending = None;
        }
    }

    /// Whether the sender of `fragment` is no farther out than a neighbour known to be there.
    pub fn would_follow(&self, fragment: Fragment) -> bool {
        let search = self.search.as_ref().filter(|search| search.query == fragment.query.tag());
        search.is_none_or(|search| {
            !is_inward(search.target.unwrap_or(search.innermost), fragment.ring.tag())
        })
    }

    pub fn found(&mut self, query: QueryId) {
        self.search.take_if(|search| search.query == query.tag());
    }

    pub fn deadline(&self) -> Option<Micros> {
        Some(self.search.as_ref()?.pending?.0)
    }

    pub fn poll(&mut self, now: Micros) -> Option<Frame> {
        let search = self.search.as_mut()?;
        let (_, ring) = search.pending.take_if(|(due, _)| *due <= now)?;
        Some(Frame::Request { query: search.query, ring })
    }
}
