//! Listening in a cell, and acknowledging what comes.
//!
//! A cell closes after a short silence. While the radio senses a carrier, a frame or its retry may be
//! on its way, and so the cell stays open, up to a limit.

use crate::{Micros, QueryId, Receipt, Unicast};

pub struct Receiver {
    cell: Option<OpenCell>,
    /// Until when it waits for the next frame of a sender that has more.
    transfer_until: Option<Micros>,
    pub ack: Option<PendingAck>,
}

#[derive(Clone, Copy)]
struct OpenCell {
    /// When the present wait began, and when it ends.
    since: Micros,
    until: Micros,
    /// How much longer the cell stays open after a carrier.
    extension: Micros,
    limit: Micros,
}

/// An acknowledgement that has yet to be sent.
#[derive(Clone, Copy)]
pub struct PendingAck {
    pub query: QueryId,
    /// Of the frame that it acknowledges.
    pub unicast: Unicast,
    pub receipt: Receipt,
    pub cell: Option<u8>,
    /// From then on its receiver no longer waits for it.
    pub expires: Micros,
}

impl Receiver {
    pub const fn new() -> Self {
        Self { cell: None, transfer_until: None, ack: None }
    }

    pub fn is_listening(&self) -> bool {
        self.cell.is_some() || self.transfer_until.is_some()
    }

    pub fn deadline(&self) -> Option<Micros> {
        self.cell.map(|cell| cell.until).or(self.transfer_until)
    }

    /// Listens `until` then, and by an `extension` for each carrier up to the `limit`.
    pub fn open(&mut self, now: Micros, until: Micros, extension: Micros, limit: Micros) {
        let old = self.cell.unwrap_or(OpenCell { since: now, until, extension, limit });
        self.cell = Some(OpenCell {
            until: until.max(old.until),
            extension: extension.max(old.extension),
            limit: limit.max(old.limit),
            ..old
        });
    }

    /// Notes a frame for this mote. Another may follow `until` then, or a retry if the acknowledgement
    /// is lost. Only synopses move the `limit`, so that replayed probes cannot keep the cell open.
    pub fn hear(&mut self, now: Micros, until: Micros, limit: Option<Micros>) {
        if self.transfer_until.is_some() {
            self.open(now, until, until - now, until);
        }
        if let Some(cell) = &mut self.cell {
            cell.limit = limit.unwrap_or(cell.limit).max(cell.limit);
            (cell.since, cell.until) = (now, until.max(cell.until).min(cell.limit));
        }
    }

    /// Listens for a sender's next frame `until` then, or for none. The sender may have to wait for a
    /// carrier that this mote cannot sense, so a silence does not end that.
    pub fn expect_more(&mut self, until: Option<Micros>) {
        self.transfer_until = until;
    }

    /// Closes or extends a cell whose time is up. The radio last sensed a carrier at `carrier_at`.
    pub fn handle_timeout(&mut self, now: Micros, carrier_at: Micros) {
        self.ack.take_if(|ack| ack.expires < now);
        self.transfer_until.take_if(|until| *until <= now);
        if let Some(cell) = self.cell.take_if(|cell| cell.until <= now)
            && carrier_at > cell.since
            && now < cell.limit
        {
            self.cell = Some(OpenCell { since: now, until: now + cell.extension, ..cell });
        }
    }
}
