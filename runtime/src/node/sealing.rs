//! What a keyed node's frames are bound to, and what it keeps over a reboot to refuse replays.

use super::Node;
use crate::{ActiveQueries, Epoch, Frame, Key, MIC_BYTES, Micros, Scope};

impl Node {
    /// Makes a node that has just booted one of a keyed network. Its driver then passes each frame
    /// through [`open`](Self::open) or [`seal`](Self::seal).
    pub fn expect_seals(&mut self) {
        self.context.radio = self.context.radio.with_mic();
        self.stops.is_keyed = true;
    }

    /// The queries that the mote believes can still be running.
    pub fn lineup(&self) -> ActiveQueries {
        self.stops.lineup
    }

    /// The same, if it has changed since the last call. A driver keeps it where a reboot does not
    /// reach, and then hands it to [`recall`](Self::recall).
    pub fn poll_lineup(&mut self) -> Option<ActiveQueries> {
        core::mem::take(&mut self.stops.is_unsaved).then_some(self.stops.lineup)
    }

    /// Gives a node that has just booted the lineup that it had.
    pub fn recall(&mut self, lineup: ActiveQueries) {
        self.stops.lineup = lineup;
    }

    /// The frame in `sealed`, which ended `now`, if its seal is right for this time.
    #[cfg_attr(target_os = "none", inline(never))]
    pub fn verify<'a>(&self, key: &Key, now: Micros, sealed: &'a [u8]) -> Option<&'a [u8]> {
        let frame = sealed.get(..sealed.len().checked_sub(MIC_BYTES)?)?;
        key.verify(sealed, self.scope_of(frame, now))
    }

    /// Seals the frame of `len` bytes that the node has just put in `buffer`, and gives its new length.
    pub fn sign(&self, key: &Key, now: Micros, buffer: &mut [u8], len: usize) -> usize {
        let scope = self.scope_of(&buffer[..len], now);
        key.sign(buffer, len, scope.unwrap_or(Scope::AIR))
    }

    /// `None` for a frame of a query that the mote lacks, from which it takes no data.
    #[inline(never)]
    fn scope_of(&self, frame: &[u8], now: Micros) -> Option<Scope> {
        let (tag, epoch_tag) = match Frame::decode(frame).ok()?.0 {
            Frame::Report(report) => (report.query, Some(report.epoch)),
            Frame::Wake(word) => (word.host_query, None),
            Frame::Fragment(_) | Frame::Request { .. } | Frame::Stop(_) => return Some(Scope::AIR),
        };
        let query = self.table.iter().find(|query| query.id.short_id() == tag)?;
        let schedule = &query.plan.schedule;
        // A wake belongs to the epoch whose window for it is nearest, where neighbours agree best.
        let window = schedule.stop_window_of(query.place().ring, &self.context.radio);
        let about =
            Epoch((query.age(now) - window + Micros(schedule.period.0 >> 1)) / schedule.period);
        let epoch = epoch_tag.and_then(|tag| about.nearest(tag)).unwrap_or(about);
        Some(Scope::of(query.id, epoch))
    }
}
