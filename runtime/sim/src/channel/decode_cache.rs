//! Decoding a report once for all the simulated motes that hear it.

use std::ops::Range;

use motesql_runtime::{DecodeCache, Page};
use motesql_synopsis::{AnySynopsis, Synopsis};

/// The last payload that was decoded, and the page that it was decoded by.
#[derive(Default)]
pub(crate) struct LastReport {
    page: Vec<u8>,
    /// The page's synopses, each with its place in the state.
    parts: Vec<(AnySynopsis, Range<usize>)>,
    payload: Vec<u8>,
    state: Vec<u32>,
    /// Whether `state` is what `payload` decodes to.
    is_valid: bool,
}

impl DecodeCache for LastReport {
    fn decode(&mut self, page: Page<'_>, payload: &[u8]) -> Option<&[u32]> {
        if self.page != page.bytes() {
            page.bytes().clone_into(&mut self.page);
            self.parts = page.parts().map(|(part, words)| (part.synopsis, words)).collect();
            self.state = vec![0; page.words()];
            self.is_valid = false;
        }
        if !self.is_valid || self.payload != payload {
            payload.clone_into(&mut self.payload);
            self.is_valid = page.read(payload, &mut self.state, None).is_ok();
        }
        self.is_valid.then_some(&self.state)
    }

    fn fuse(&mut self, page: Page<'_>, payload: &[u8], ours: &mut [u32]) -> Option<()> {
        self.decode(page, payload)?;
        for (synopsis, words) in &self.parts {
            synopsis.fuse(&mut ours[words.clone()], &self.state[words.clone()]);
        }
        Some(())
    }
}
