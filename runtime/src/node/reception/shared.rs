//! Reading a report, and the plan's page for it, once for all the simulated motes that hear it.

use alloc::vec::Vec;
use core::ops::Range;

use motesql_synopsis::{AnySynopsis, Synopsis};

use crate::Page;

#[derive(Default)]
pub(super) struct Shared {
    /// The digest of the plan by which the payload was read.
    read_for: Option<u32>,
    /// The page's synopses, each with its place in the state.
    parts: Vec<(AnySynopsis, Range<usize>)>,
}

impl Shared {
    /// Reads `payload` into `theirs`, unless that was last done by the plan with `digest`.
    pub fn read_once(
        &mut self,
        payload: &[u8],
        theirs: &mut [u32],
        page: Page<'_>,
        digest: u32,
    ) -> Option<()> {
        if self.read_for != Some(digest) {
            self.read_for = None;
            page.read(payload, theirs, None).ok()?;
            self.parts = page.parts().map(|(part, words)| (part.synopsis, words)).collect();
            self.read_for = Some(digest);
        }
        Some(())
    }

    pub fn fuse(&self, state: &mut [u32], theirs: &[u32]) {
        for (synopsis, words) in &self.parts {
            synopsis.fuse(&mut state[words.clone()], &theirs[words.clone()]);
        }
    }
}
