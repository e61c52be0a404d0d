//! Signing and verifying frames on a network with a key, and what a node keeps over a reboot to
//! refuse replays.

use super::Node;
use crate::{ActiveQueries, AnyFrame, Frame, Key, MIC_BYTES, Micros, Scope};

impl Node {
    /// Tells a node that has just booted that its network has a key. Its driver then passes each frame
    /// through [`verify`](Self::verify) or [`sign`](Self::sign).
    pub fn require_authentication(&mut self) {
        self.state.radio = self.state.radio.with_mic();
        self.stops.is_authenticated = true;
    }

    /// The queries that the mote believes can still be running.
    pub fn active_queries(&self) -> ActiveQueries {
        self.stops.active
    }

    /// The same, if it has changed since the last call. A driver keeps it where a reboot does not
    /// reach, and then hands it to [`restore`](Self::restore).
    pub fn poll_active_queries(&mut self) -> Option<ActiveQueries> {
        core::mem::take(&mut self.stops.is_unsaved).then_some(self.stops.active)
    }

    /// Gives a node that has just booted the active queries that it had.
    pub fn restore(&mut self, queries: ActiveQueries) {
        self.stops.active = queries;
    }

    /// The frame in `signed`, which ended `now`, if its MIC is right for this time.
    pub fn verify<'a>(&self, key: &Key, now: Micros, signed: &'a [u8]) -> Option<&'a [u8]> {
        let frame = signed.get(..signed.len().checked_sub(MIC_BYTES)?)?;
        key.verify(signed, self.scope_of(frame, now))
    }

    /// Signs the frame of `len` bytes that the node has just put in `buffer`, and gives its new length.
    pub fn sign(&self, key: &Key, now: Micros, buffer: &mut [u8], len: usize) -> usize {
        let scope = self.scope_of(&buffer[..len], now);
        key.sign(buffer, len, scope.unwrap_or(Scope::AIR))
    }

    /// `None` for a frame of a query that the mote lacks, from which it takes no data.
    fn scope_of(&self, frame: &[u8], now: Micros) -> Option<Scope> {
        let (short_id, short_epoch) = match AnyFrame::decode(frame).ok()? {
            AnyFrame::Basic(Frame::Wake(wake), _) => (wake.host_query, None),
            other => match other.synopses() {
                Some((report, _)) => (report.query, Some(report.epoch)),
                None => return Some(Scope::AIR),
            },
        };
        let query = self.table.iter().find(|query| query.id.short_id() == short_id)?;
        let about = query.engine.epoch_at(query.age(now), &query.plan.schedule, &self.state.radio);
        let epoch = short_epoch.and_then(|short| about.nearest(short)).unwrap_or(about);
        Some(Scope::of(query.id, epoch))
    }
}
