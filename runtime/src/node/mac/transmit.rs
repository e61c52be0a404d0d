//! A frame that a node wants to send, and what it is for.

use crate::QueryId;

/// A frame to broadcast now, if the channel is clear.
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
}

impl Transmit {
    pub(in crate::node) fn new(len: usize, purpose: Purpose) -> Self {
        Self { len, purpose }
    }

    /// Whether the frame also goes to the station, given whether it `was_sent` on the air.
    pub fn is_for_station(self, was_sent: bool) -> bool {
        matches!(self.purpose, Purpose::Answer { is_overdue, .. } if was_sent || is_overdue)
    }
}
