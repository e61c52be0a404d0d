//! A frame that a node wants to send, and what it is for.

use crate::{Address, Micros, QueryId};

/// A frame to send now. Most go on the air, if the channel is clear.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Transmit {
    /// Its length, at the start of the buffer.
    pub len: usize,
    pub(in crate::node) purpose: Purpose,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// `next_group` is not 0 if more of the groups follow.
    Report {
        query: QueryId,
        next_group: u16,
    },
    /// The root's report. If it `is_overdue`, the station gets it even if the air cannot.
    Answer {
        query: QueryId,
        next_group: u16,
        is_overdue: bool,
    },
    Fragment {
        query: QueryId,
        next_offset: Option<u16>,
    },
    Request {
        query: u8,
    },
    Stop(QueryId),
    Wake,
    /// A data frame or a probe in a neighbour's cell.
    Try {
        query: QueryId,
        next_group: u16,
    },
    /// A root's report that is only for the station.
    Handover {
        query: QueryId,
        next_group: u16,
    },
    Ack,
    /// A probe of a neighbour that is awake after its beacon.
    Probe {
        query: QueryId,
        to: Address,
    },
    PlanRequest,
    /// A request for an echo, or the reply.
    Echo {
        query: QueryId,
    },
    /// The filler of a preamble that lasts for this much longer.
    Preamble(Micros),
    /// The frame of an announcement that has this place among its frames.
    Announcement(u8),
}

impl Transmit {
    pub(in crate::node) fn new(len: usize, purpose: Purpose) -> Self {
        Self { len, purpose }
    }

    /// Whether the frame also goes to the station, given whether it `was_sent` on the air.
    pub fn is_for_station(self, was_sent: bool) -> bool {
        matches!(self.purpose, Purpose::Answer { is_overdue, .. } if was_sent || is_overdue)
            || !self.is_for_air()
    }

    /// Whether the frame goes on the air. If not, it counts as sent when the station has it.
    pub fn is_for_air(self) -> bool {
        !matches!(self.purpose, Purpose::Handover { .. })
    }

    /// If the frame is a filler: for how long to repeat it, whether or not the channel is clear.
    pub fn preamble(self) -> Option<Micros> {
        if let Purpose::Preamble(lasts) = self.purpose { Some(lasts) } else { None }
    }
}
