//! How a mote that missed a flood, or has rebooted, gets the query from a neighbour.
//!
//! It hears reports for a query that it lacks. The outermost neighbours speak first, and following
//! one of them would put the mote too far out to relay for anyone. So it listens for an epoch, and
//! then asks the innermost ring that it heard.

use crate::limits::QUERIES;
use crate::units::is_inward;
use crate::{Fragment, Micros, QueryId, Report, Ring};

/// A mote that nobody hears must not ask after every report.
const REQUESTS_PER_EPOCH: u8 = 2;

/// A mote that has switched queries this often lacks several at once. It then keeps to one for as
/// long as that is heard.
const MOST_SWITCHES: u8 = 3;

/// Queries, epochs and rings are known here only by their low bytes.
pub struct PlanRequester {
    /// The query that is sought, if any.
    query: Option<u8>,
    epoch: u8,
    /// The innermost ring heard in this epoch.
    innermost: u8,
    /// The outermost ring worth following: the innermost of the epoch before.
    target: Option<u8>,
    requests: u8,
    /// How often it has switched from one query to another.
    switches: u8,
    /// A hash of the last epoch that was heard of another query, and the number of such epochs since
    /// the last report of the sought one.
    other: u8,
    other_epochs: u8,
    /// When to ask, and which ring.
    pending: Option<(Micros, u8)>,
}

impl PlanRequester {
    pub const fn new() -> Self {
        Self {
            query: None,
            epoch: 0,
            innermost: 0,
            target: None,
            requests: 0,
            switches: 0,
            other: 0,
            other_epochs: 0,
            pending: None,
        }
    }

    pub fn hear_report(&mut self, report: Report, reply_time: Micros) {
        let Report { query, epoch, ring, .. } = report;
        if self.query.is_some_and(|sought| sought != query) {
            if self.switches >= MOST_SWITCHES {
                let other = query.rotate_left(4) ^ epoch;
                self.other_epochs += u8::from(core::mem::replace(&mut self.other, other) != other);
                if usize::from(self.other_epochs) < QUERIES {
                    return;
                }
            }
            self.switches = MOST_SWITCHES.min(self.switches + 1);
        }
        self.other_epochs = 0;
        if (self.query, self.epoch) != (Some(query), epoch) {
            let target = self.seeks(query).then_some(self.innermost);
            *self = Self {
                query: Some(query),
                epoch,
                innermost: ring,
                target,
                switches: self.switches,
                ..Self::new()
            };
        }
        if is_inward(ring, self.innermost) {
            self.innermost = ring;
        }
        let is_best = ring == Ring::ROOT.short_id()
            || self.target.is_some_and(|target| !is_inward(target, ring));
        if is_best && self.pending.is_none() && self.requests < REQUESTS_PER_EPOCH {
            self.requests += 1;
            self.pending = Some((reply_time, ring));
        }
    }

    /// Notes a request, this mote's own or a neighbour's, whose answer will serve both.
    pub fn hear_request(&mut self, query: u8) {
        if self.seeks(query) {
            self.pending = None;
        }
    }

    /// Whether the sender of `fragment` is no farther out than a neighbour known to be there.
    pub fn would_follow(&self, fragment: Fragment) -> bool {
        !self.seeks(fragment.query.short_id())
            || !is_inward(self.target.unwrap_or(self.innermost), fragment.ring.short_id())
    }

    pub fn found(&mut self, query: QueryId) {
        if self.seeks(query.short_id()) {
            *self = Self::new();
        }
    }

    pub fn deadline(&self) -> Option<Micros> {
        self.pending.map(|(due, _)| due)
    }

    /// The low bytes of the query and ring to send a request for now, if any.
    pub fn poll(&self, now: Micros) -> Option<(u8, u8)> {
        let (_, ring) = self.pending.filter(|&(due, _)| due <= now)?;
        Some((self.query?, ring))
    }

    fn seeks(&self, query: u8) -> bool {
        self.query == Some(query)
    }
}
