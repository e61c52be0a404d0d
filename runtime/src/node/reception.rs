//! A frame off the air, checked once and then used as a plain value.

use crate::limits::STATE_WORDS;
use crate::{Frame, Page, WireError};

/// A received frame. One can be handed to many nodes, and its synopses are then decoded once for
/// all those that run the same plan.
pub struct Reception<'a> {
    pub(super) frame: Frame,
    pub(super) payload: &'a [u8],
    pub(super) len: usize,
    scratch: &'a mut [u32; STATE_WORDS],
    /// The digest of the plan by which `scratch` holds the payload.
    decoded_for: Option<u64>,
}

impl<'a> Reception<'a> {
    /// Checks the header of `bytes`. `scratch` is room to decode synopses in.
    pub fn new(bytes: &'a [u8], scratch: &'a mut [u32; STATE_WORDS]) -> Result<Self, WireError> {
        let (frame, payload) = Frame::decode(bytes)?;
        Ok(Self { frame, payload, len: bytes.len(), scratch, decoded_for: None })
    }

    /// The frame's header.
    pub fn frame(&self) -> Frame {
        self.frame
    }

    /// The payload as the state of `page`, of the plan with `digest`.
    pub(super) fn state(&mut self, digest: u64, page: Page<'_>) -> Result<&[u32], WireError> {
        if self.decoded_for != Some(digest) {
            self.decoded_for = None;
            page.read(self.payload, self.scratch)?;
            self.decoded_for = Some(digest);
        }
        Ok(self.scratch)
    }
}
