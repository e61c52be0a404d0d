//! A frame off the air, checked once and then used as a plain value.

#[cfg(feature = "baselines")]
mod shared;

use super::stored_plan::StoredPlan;
use crate::{Frame, Page, WireError};

/// A received frame.
pub struct Reception<'a> {
    pub(super) frame: Frame,
    pub(super) payload: &'a [u8],
    pub(super) len: usize,
    scratch: &'a mut [u32],
    #[cfg(feature = "baselines")]
    shared: Option<shared::Shared>,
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
            #[cfg(feature = "baselines")]
            shared: None,
            #[cfg(feature = "baselines")]
            decoded: None,
        })
    }

    /// The same for many nodes: its synopses are decoded once for all that run the same plan.
    #[cfg(feature = "baselines")]
    pub fn shared(self) -> Self {
        Self { shared: Some(shared::Shared::default()), ..self }
    }

    /// The frame's header.
    pub fn frame(&self) -> Frame {
        self.frame
    }

    /// The room to decode in, for groups, which each mote decodes for itself.
    pub(super) fn scratch(&mut self) -> &mut [u32] {
        self.scratch
    }

    /// Fuses the payload into the `state` of a `page` of `plan`. If it is malformed
    /// anywhere, the state stays as it was.
    #[cfg_attr(not(feature = "baselines"), expect(unused_variables))]
    pub(super) fn fuse_into(
        &mut self,
        state: &mut [u32],
        page: Page<'_>,
        plan: &StoredPlan,
    ) -> Option<()> {
        let scratch = self.scratch.get_mut(..state.len())?;
        #[cfg(feature = "baselines")]
        if let Some(shared) = &mut self.shared {
            shared.read_once(self.payload, scratch, page, plan.digest)?;
            shared.fuse(state, scratch);
            return Some(());
        }
        page.read(self.payload, scratch, Some(state)).ok()?;
        state.copy_from_slice(scratch);
        Some(())
    }
}
