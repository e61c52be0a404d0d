//! A frame off the air, checked once and then used as a plain value.

use crate::{Frame, Page, WireError};

/// A received frame.
pub struct Reception<'a> {
    pub(super) frame: Frame,
    pub(super) payload: &'a [u8],
    pub(super) len: usize,
    scratch: &'a mut [u32],
    is_shared: bool,
    /// The digest of the plan by which a shared `scratch` holds the payload.
    decoded_for: Option<u64>,
    #[cfg(feature = "baselines")]
    pub(super) decoded: super::baseline::Decoded,
}

impl<'a> Reception<'a> {
    /// Checks the header of `bytes`, which one node is to hear. `scratch` is room to decode a report
    /// in: [`page_words`](crate::limits::page_words) of it, or none for other frames.
    pub fn new(bytes: &'a [u8], scratch: &'a mut [u32]) -> Result<Self, WireError> {
        let (frame, payload) = Frame::decode(bytes)?;
        Ok(Self {
            frame,
            payload,
            len: bytes.len(),
            scratch,
            is_shared: false,
            decoded_for: None,
            #[cfg(feature = "baselines")]
            decoded: None,
        })
    }

    /// The same for many nodes: its synopses are decoded once for all that run the same plan.
    pub fn shared(self) -> Self {
        Self { is_shared: true, ..self }
    }

    /// The frame's header.
    pub fn frame(&self) -> Frame {
        self.frame
    }

    /// Fuses the payload into the `state` of `page`, of the plan with `digest`. If it is malformed
    /// anywhere, the state stays as it was.
    pub(super) fn fuse_into(
        &mut self,
        state: &mut [u32],
        page: Page<'_>,
        digest: u64,
    ) -> Option<()> {
        let scratch = self.scratch.get_mut(..state.len())?;
        if !self.is_shared {
            page.read(self.payload, scratch, Some(state)).ok()?;
            state.copy_from_slice(scratch);
            return Some(());
        }
        if self.decoded_for != Some(digest) {
            self.decoded_for = None;
            page.read(self.payload, scratch, None).ok()?;
            self.decoded_for = Some(digest);
        }
        page.fuse(state, scratch);
        Some(())
    }
}
