//! Finding out whether a mote's only upstream neighbour hears it. Times are ages.
//!
//! A mote ranks itself by whom it hears, which a link that works in one direction defeats. So a mote
//! that hears just one upstream neighbour, and hears it well, asks it for an echo. If none comes in
//! many tries, the mote ignores that ring and all inside it. With several upstream neighbours, the
//! others carry its readings anyway.

use crate::node::deadline::NextDeadline;
use crate::node::state::NodeState;
use crate::{EchoRequest, LinkFrame, Micros, Nonce, Report, Ring};

/// The probes in a row that must hear one sender from the same ring, and no other from there.
const STEADY_PROBES: u8 = 6;

/// A link that works both ways with a chance of 0.7 fails this often in a row for one mote in 3,000.
const MOST_REQUESTS: u8 = 12;

/// Among more neighbours than this, the requests would collide, and no mote depends on one.
const GREATEST_CROWD: u16 = 48;

/// The epochs for which a ring is ignored. The link may have been mended by then.
const EPOCHS_IGNORED: u16 = 1000;

#[derive(Default)]
pub struct LinkCheck {
    /// The innermost ring that has been heard in this epoch, and its senders' reports.
    innermost: Option<(Ring, u8)>,
    /// The ring that the last so many probes have heard as the innermost, from one sender.
    steady: Option<(Ring, u8)>,
    /// The ring that has answered.
    confirmed: Option<Ring>,
    requests: u8,
    /// The ring that has not, and for how many more epochs it is ignored.
    ignored: Option<(Ring, u16)>,
    /// The frame to send, and when.
    pending: Option<(Micros, LinkFrame<'static>)>,
    /// The nonce of the last request, and until when its reply may come.
    awaited: Option<(Nonce, Micros)>,
}

impl LinkCheck {
    /// Whether reports from `ring` say nothing of the mote's way to the root.
    pub fn ignores(&self, ring: Ring) -> bool {
        self.ignored.is_some_and(|(ignored, _)| ring <= ignored)
    }

    /// Notes the last report of a mote in an inner `ring`, which has ended at `age`, heard by a mote with this `crowd`.
    /// Tells whether that calls for a request.
    pub fn hear(
        &mut self,
        report: Report,
        ring: Ring,
        age: Micros,
        crowd: u16,
        node: &mut NodeState,
    ) -> bool {
        let reports = match self.innermost {
            Some((innermost, reports)) if innermost == ring => reports,
            Some((innermost, _)) if innermost < ring => return false,
            _ => 0,
        };
        self.innermost = Some((ring, reports.saturating_add(1)));
        let is_due =
            self.steady.is_some_and(|(steady, probes)| steady == ring && probes >= STEADY_PROBES);
        let asks = is_due
            && reports == 0
            && self.confirmed != Some(ring)
            && crowd <= GREATEST_CROWD
            && node.uses_preambles();
        if asks {
            let nonce = Nonce(node.control_jitter(Micros(1 << u16::BITS)).0 as u16);
            let request = EchoRequest { query: report.query, ring: report.ring, nonce };
            self.pending = Some((
                age + node.control_jitter(node.radio.brief_window()),
                LinkFrame::EchoRequest(request),
            ));
        }
        asks
    }

    /// Takes stock of an epoch, in which the mote `has_probed` or not.
    pub fn end_epoch(&mut self, has_probed: bool, is_disconnected: bool) {
        let innermost = self.innermost.take();
        (self.pending, self.awaited) = (None, None);
        match (innermost, self.steady) {
            _ if !has_probed => {}
            (Some((ring, 1)), Some((steady, probes))) if ring == steady => {
                self.steady = Some((ring, probes.saturating_add(1)));
            }
            // Once the mote asks, a report that is lost now and then changes nothing.
            (_, Some((_, STEADY_PROBES..)))
                if innermost.is_none_or(|(_, reports)| reports == 1) && self.requests > 0 => {}
            _ => (self.steady, self.requests) = (innermost.filter(|&(_, reports)| reports == 1), 0),
        }
        self.ignored = self.ignored.and_then(|(ring, epochs)| Some((ring, epochs.checked_sub(1)?)));
        if self.requests >= MOST_REQUESTS {
            (self.ignored, self.requests) =
                (self.steady.take().map(|(ring, _)| (ring, EPOCHS_IGNORED)), 0);
        }
        // The neighbour may only be too old to answer, and is better than none.
        if let Some((ring, _)) = self.ignored.take_if(|_| is_disconnected) {
            self.confirmed = Some(ring);
        }
    }

    /// Plans the reply to a request that has ended at `age`.
    pub fn reply(&mut self, nonce: Nonce, age: Micros) {
        self.pending = Some((age, LinkFrame::EchoReply(nonce)));
    }

    pub fn hear_reply(&mut self, nonce: Nonce) {
        if self.awaited.take_if(|(awaited, _)| *awaited == nonce).is_some() {
            (self.confirmed, self.requests) = (self.steady.map(|(ring, _)| ring), 0);
        }
    }

    /// The frame to send at `age`, if any.
    pub fn poll(&self, age: Micros) -> Option<LinkFrame<'static>> {
        self.pending.filter(|&(due, _)| due <= age).map(|(_, frame)| frame)
    }

    /// Notes that it has gone out. A reply would come by `until`.
    pub fn sent(&mut self, until: Micros) {
        if let Some((_, LinkFrame::EchoRequest(request))) = self.pending.take() {
            (self.awaited, self.requests) =
                (Some((request.nonce, until)), self.requests.saturating_add(1));
        }
    }

    pub fn is_listening(&self, age: Micros) -> bool {
        self.pending.is_some() || self.awaited.is_some_and(|(_, until)| age < until)
    }

    pub fn add_deadlines(&self, next: &mut NextDeadline) {
        let (due, until) = (self.pending.map(|(due, _)| due), self.awaited.map(|(_, until)| until));
        due.into_iter().chain(until).for_each(|time| next.consider(time));
    }
}
