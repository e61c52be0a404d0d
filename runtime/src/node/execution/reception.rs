//! A received frame, with its header decoded and room to decode its payload.

use crate::{AnyFrame, Page, Rssi, WireError};

/// A received frame.
pub struct Reception<'a> {
    /// Its strength, if the radio has measured that.
    pub rssi: Option<Rssi>,
    pub(in crate::node) frame: AnyFrame<'a>,
    pub(in crate::node) payload: &'a [u8],
    pub(in crate::node) len: usize,
    pub(super) scratch: &'a mut [u32],
    pub(in crate::node) cache: Option<&'a mut dyn DecodeCache>,
}

/// A driver that hands one report to many nodes implements this, so that it is decoded only once.
pub trait DecodeCache {
    /// The state that `payload` encodes for `page`, unless it is malformed.
    fn decode(&mut self, page: Page<'_>, payload: &[u8]) -> Option<&[u32]>;

    /// Fuses that state into `ours`.
    fn fuse(&mut self, page: Page<'_>, payload: &[u8], ours: &mut [u32]) -> Option<()>;
}

impl<'a> Reception<'a> {
    /// Checks the header of `bytes`. `scratch` is room to decode a report in:
    /// [`page_words`](crate::limits::page_words) of it.
    pub fn new(bytes: &'a [u8], scratch: &'a mut [u32]) -> Result<Self, WireError> {
        let frame = AnyFrame::decode(bytes)?;
        let payload = match frame {
            AnyFrame::Basic(_, payload) => payload,
            AnyFrame::Link(_) => frame.synopses().map_or(&[][..], |(_, synopses)| synopses),
        };
        Ok(Self { rssi: None, frame, payload, len: bytes.len(), scratch, cache: None })
    }

    /// The same frame, with its synopses decoded through `cache`.
    pub fn with_cache(self, cache: &'a mut dyn DecodeCache) -> Self {
        Self { cache: Some(cache), ..self }
    }

    /// The decoded frame.
    pub fn frame(&self) -> AnyFrame<'a> {
        self.frame
    }

    /// Fuses the payload into the `state` of a `page`. If it is malformed anywhere, the state stays
    /// as it was.
    pub(super) fn fuse_into(&mut self, state: &mut [u32], page: Page<'_>) -> Option<()> {
        if let Some(cache) = &mut self.cache {
            return cache.fuse(page, self.payload, state);
        }
        let scratch = self.scratch.get_mut(..state.len())?;
        page.read(self.payload, scratch, Some(state)).ok()?;
        state.copy_from_slice(scratch);
        Some(())
    }
}
