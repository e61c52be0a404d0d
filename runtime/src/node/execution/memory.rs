//! One query's share of a mote's memory, and moving its synopses to and from reports.

use super::{Reception, StoredPlan};
use crate::Written;

pub struct Memory<'a> {
    /// The plan, as it came over the air.
    pub plan: &'a [u8],
    /// The synopses, and then the retained state.
    pub state: &'a mut [u32],
}

impl Memory<'_> {
    /// Fuses the payload of a report for `page`. Gives `None` if that is malformed.
    pub fn fuse(&mut self, stored: &StoredPlan, page: u8, heard: &mut Reception<'_>) -> Option<()> {
        if let Some(grouping) = stored.grouping(self.plan) {
            let synopses = &mut self.state[..stored.synopsis_words()];
            return grouping.fuse(heard.payload, page, synopses, heard.scratch).ok().map(drop);
        }
        let (page, words) = stored.page(page, self.plan)?;
        heard.fuse_into(&mut self.state[words], page)
    }

    /// Writes the payload of a report: a `page`, or if the plan has groups, those from
    /// `first_group` on.
    pub fn write(
        &self,
        stored: &StoredPlan,
        page: u8,
        first_group: u16,
        out: &mut [u8],
    ) -> Option<Written> {
        if let Some(grouping) = stored.grouping(self.plan) {
            return grouping.write(self.state, first_group, stored.groups_per_frame, out);
        }
        let (parts, words) = stored.page(page, self.plan)?;
        Some(Written { len: parts.write(&self.state[words], out), flags: page, next: 0 })
    }
}
