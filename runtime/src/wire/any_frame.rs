//! A frame of either version, as it comes off the air.

use super::{Frame, LINK_VERSION, LinkFrame, Report, WireError};

/// A decoded frame of any version that this release speaks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AnyFrame<'a> {
    /// A header of version 1, and its payload.
    Basic(Frame, &'a [u8]),
    /// A frame of version 2.
    Link(LinkFrame<'a>),
}

impl<'a> AnyFrame<'a> {
    /// Reads a whole frame.
    pub fn decode(bytes: &'a [u8]) -> Result<Self, WireError> {
        match bytes.first() {
            Some(first) if first >> 4 == LINK_VERSION => LinkFrame::decode(bytes).map(Self::Link),
            _ => Frame::decode(bytes).map(|(frame, payload)| Self::Basic(frame, payload)),
        }
    }

    /// The synopses of a report or a data frame, with the header that says what they are.
    pub fn synopses(&self) -> Option<(Report, &'a [u8])> {
        match *self {
            Self::Basic(Frame::Report(report), payload) => Some((report, payload)),
            Self::Link(LinkFrame::Data(data)) => Some((data.report(), data.synopses)),
            _ => None,
        }
    }
}
