//! The event loop: driving nodes, and carrying their frames to those that listen.
//!
//! The medium is ideal: frames take time, but never collide, and a mote can hear while it sends.

use std::cmp::Reverse;

use motesql_runtime::limits::MAX_FRAME_BYTES;
use motesql_runtime::{Frame, Micros, Reception};
use rand::Rng;

use super::Simulator;
use super::meter::RadioState;
use super::mote::Power;

/// At one instant, frames arrive before timers fire.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Happening {
    FrameEnds,
    Timer,
}

impl Simulator {
    /// Runs all that happens before `end`.
    pub fn run_until(&mut self, end: Micros) {
        while let Some(&Reverse((at, happening, mote))) =
            self.agenda.peek().filter(|next| next.0.0 < end)
        {
            self.agenda.pop();
            self.now = at;
            let mote = mote as usize;
            // Entries that a mote has since replaced stay in the agenda, and are passed over here.
            match happening {
                Happening::FrameEnds if self.motes[mote].sending_until == Some(at) => {
                    self.deliver(mote)
                }
                Happening::Timer if self.motes[mote].timer == Some(at) => {
                    self.motes[mote].timer = None;
                    self.drive(mote);
                }
                Happening::FrameEnds | Happening::Timer => {}
            }
        }
        self.now = self.now.max(end);
    }

    /// Gives a mote its turn, in the order that [`Node`](motesql_runtime::Node) asks for.
    fn drive(&mut self, index: usize) {
        let mote = &mut self.motes[index];
        if mote.power != Power::On {
            return;
        }
        let clock = mote.clock(self.now);
        mote.node.handle_timeout(clock, &mut |sensor| self.world.read(index, sensor, self.moment));
        let mut frame = [0; MAX_FRAME_BYTES];
        if mote.sending_until.is_none()
            && let Some(transmit) = mote.node.poll_transmit(clock, &mut frame)
        {
            self.send(index, &frame[..transmit.len], transmit.to_station);
        }
        let mote = &self.motes[index];
        let state = RadioState {
            listening: mote.node.is_listening(clock),
            sending: mote.sending_until.is_some(),
        };
        self.meters[index].switch(state, self.now);
        if let Some(deadline) = mote.node.poll_timeout(clock) {
            self.set_timer(index, self.now + (deadline - clock));
        }
    }

    fn send(&mut self, sender: usize, frame: &[u8], to_station: bool) {
        let end = self.now + Self::RADIO.airtime(frame.len());
        let mote = &mut self.motes[sender];
        frame.clone_into(&mut mote.frame);
        mote.sending_until = Some(end);
        self.agenda.push(Reverse((end, Happening::FrameEnds, sender as u32)));
        self.ledger.count_frame(frame.len());
        if let Some(capture) = &mut self.capture {
            capture.record(self.now, frame);
        }
        if to_station && let Ok((Frame::Report(report), _)) = Frame::decode(frame) {
            self.ledger.reach_station(sender, report);
            self.uplink.push(frame.to_vec());
        }
    }

    /// Ends a transmission: each neighbour that listened throughout, and is lucky, gets the frame.
    fn deliver(&mut self, sender: usize) {
        let frame = std::mem::take(&mut self.motes[sender].frame);
        let began = self.now - Self::RADIO.airtime(frame.len());
        let mut roused = Vec::new();
        if let Ok(mut heard) = Reception::new(&frame, &mut self.scratch) {
            for link in self.world.links.from(sender) {
                let hearer = link.to as usize;
                if !self.meters[hearer].has_listened_since(began)
                    || self.link_dice.next_u32() < link.loss
                {
                    continue;
                }
                let mote = &mut self.motes[hearer];
                match (mote.node.handle_frame(mote.clock(self.now), &mut heard), heard.frame()) {
                    (Some(_), Frame::Report(report)) => self.ledger.fuse(sender, hearer, report),
                    _ => roused.push(hearer),
                }
            }
        }
        (self.motes[sender].frame, self.motes[sender].sending_until) = (frame, None);
        roused.into_iter().chain([sender]).for_each(|mote| self.drive(mote));
    }

    pub(super) fn set_timer(&mut self, mote: usize, at: Micros) {
        if self.motes[mote].timer.replace(at) != Some(at) {
            self.agenda.push(Reverse((at, Happening::Timer, mote as u32)));
        }
    }
}
