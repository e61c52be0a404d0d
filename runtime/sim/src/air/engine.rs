//! The event loop: waking motes, and carrying their frames to those that listen.

use motesql_runtime::link::bench::Situation;
use motesql_runtime::{Frame, Micros, REPORT_HEADER_BYTES, Reception};
use rand::Rng;

use super::Simulator;
use super::agenda::{Event, Happening};
use super::meter::RadioState;
use super::mote::{Power, Rest, Stimulus, Turn};
use super::peripherals::Board;
use super::trace::Times;
use crate::SimError;
use crate::world::Link;

impl Simulator {
    /// Runs all that happens before `end`, with nobody reading the root's reports.
    pub fn run_until(&mut self, end: Micros) -> Result<(), SimError> {
        while self.next_report(end)?.is_some() {}
        Ok(())
    }

    /// Runs until the root hands the station a frame, and gives that with its time; or else until
    /// `end`. Only emulated firmware can fail.
    pub fn next_report(&mut self, end: Micros) -> Result<Option<(Micros, Vec<u8>)>, SimError> {
        while self.uplink.is_empty() {
            let Some(event) = self.agenda.take_before(end) else {
                self.now = self.now.max(end);
                break;
            };
            if let Some(coming) = self.agenda.coming() {
                self.prefetch_mote(coming.mote());
            }
            let (at, mote) = (event.at(), event.mote());
            self.now = at;
            match event.happening() {
                Happening::FrameEnds => self.deliver(mote)?,
                Happening::CarrierBegins => {
                    for link in self.world.links.from(mote) {
                        self.antennas[link.to as usize].carrier_begins();
                    }
                }
                Happening::Timer if self.motes[mote].timer == Some(at) => {
                    self.motes[mote].timer = None;
                    self.wake(mote, Stimulus::Time)?;
                }
                // The mote has set another since.
                Happening::Timer => {}
            }
        }
        Ok(self.uplink.pop_front())
    }

    /// Gives a mote its turn, and tells whether it fused a report.
    #[inline(always)]
    pub(super) fn wake(
        &mut self,
        index: usize,
        stimulus: Stimulus<'_, '_>,
    ) -> Result<bool, SimError> {
        if self.powers[index] != Power::On {
            return Ok(false);
        }
        let mote = &mut self.motes[index];
        let situation = Situation {
            now: mote.crystal.shows(self.now),
            is_sending: mote.sending.is_some(),
            is_busy: self.antennas[index].is_busy(),
        };
        let nanojoules = &mut self.meters[index].drawn_nanojoules;
        let mut board =
            Board { world: &self.world, mote: index, all: &mut self.peripherals, nanojoules };
        let mut turn = Turn::default();
        mote.brain.wake(stimulus, situation, &mut board, &mut turn)?;
        if let Some(rest) = &turn.rest {
            if let Some(frame) = turn.for_air.take() {
                self.send(index, frame);
            }
            if let Some(frame) = turn.for_station.take() {
                self.hand_to_station(index, frame);
            }
            self.let_rest(index, rest);
        }
        Ok(turn.fused)
    }

    fn hand_to_station(&mut self, root: usize, frame: Vec<u8>) {
        let Ok((Frame::Report(report), _)) = Frame::decode(&frame) else { return };
        if let Some(index) = self.ledger.trace_of(report) {
            if self.ledger.traces[index].observation.is_none() {
                self.ledger.traces[index].observation = self.observe(report.query);
            }
            self.ledger.traces[index].reach_station(root, report);
        }
        self.uplink.push_back((self.now, frame));
    }

    fn let_rest(&mut self, index: usize, rest: &Rest) {
        let sending = self.motes[index].sending.is_some();
        let listening = rest.is_listening && !(sending && self.radio.collides);
        self.switch_radio(index, RadioState { listening, sending });
        if let Some(deadline) = rest.until {
            self.set_timer(index, self.motes[index].crystal.reaches(deadline, self.now));
        }
    }

    fn send(&mut self, sender: usize, frame: Vec<u8>) {
        self.prefetch_links(sender);
        if self.radio.collides {
            self.expect(self.now + self.hardware.turnaround, Happening::CarrierBegins, sender);
        }
        self.expect(self.now + self.radio.airtime(frame.len()), Happening::FrameEnds, sender);
        self.ledger.count_frame(frame.len());
        if let Some(capture) = &mut self.capture {
            capture.record(self.now, &frame);
        }
        self.motes[sender].sending = Some(frame);
    }

    /// Ends a transmission.
    fn deliver(&mut self, sender: usize) -> Result<(), SimError> {
        self.world.advance(self.now);
        let frame = self.motes[sender].sending.take().unwrap_or_default();
        let began = self.now - self.radio.airtime(frame.len()) + self.hardware.turnaround;
        let mut hearers = std::mem::take(&mut self.hearers);
        self.find_hearers(sender, began, &mut hearers);
        hearers.iter().for_each(|link| self.prefetch_mote(link.to as usize));
        let mut scratch = std::mem::take(&mut self.scratch);
        if let Ok(mut heard) = Reception::new(&frame, &mut scratch).map(Reception::shared) {
            let followed = match heard.frame() {
                Frame::Report(report) => self.ledger.trace_of(report).map(|trace| (trace, report)),
                _ => None,
            };
            if let Some((trace, report)) = followed {
                let sealed = self.sealed_at(sender, report.query);
                let (payload, times) =
                    (&frame[REPORT_HEADER_BYTES..], Times { sealed, heard: self.now });
                self.ledger.traces[trace].broadcast(sender, report, payload, times);
            }
            for link in &hearers {
                let fused = self.wake(link.to as usize, Stimulus::Frame(&frame, &mut heard))?;
                if fused && let Some((trace, _)) = followed {
                    self.ledger.traces[trace].fuse(link.to);
                }
            }
        }
        (self.hearers, self.scratch) = (hearers, scratch);
        self.wake(sender, Stimulus::Time).map(drop)
    }

    /// A neighbour gets a frame if it has listened since that `began`, heard nothing else
    /// meanwhile, and is lucky.
    fn find_hearers(&mut self, sender: usize, began: Micros, hearers: &mut Vec<Link>) {
        hearers.clear();
        hearers.extend(self.world.links.from(sender));
        let collides = self.radio.collides;
        keep(hearers, |link| {
            let antenna = &mut self.antennas[link.to as usize];
            (!collides || antenna.carrier_ends()) & antenna.has_listened_since(began)
        });
        keep(hearers, |link| self.link_dice.next_u32() >= link.loss);
    }

    pub(super) fn switch_radio(&mut self, mote: usize, state: RadioState) {
        self.meters[mote].switch(state, self.now);
        self.antennas[mote].listen(state.listening, self.now);
    }

    pub(super) fn set_timer(&mut self, mote: usize, at: Micros) {
        if self.motes[mote].timer.replace(at) != Some(at) {
            self.expect(at, Happening::Timer, mote);
        }
    }

    fn expect(&mut self, at: Micros, happening: Happening, mote: usize) {
        self.agenda.add(Event::new(at, happening, mote));
    }
}

/// `Vec::retain` without a branch for each link, which chance would keep a processor from predicting.
fn keep(links: &mut Vec<Link>, mut wanted: impl FnMut(Link) -> bool) {
    let (all, mut kept) = (&mut links[..], 0);
    for index in 0..all.len() {
        let link = all[index];
        all[kept] = link;
        kept += usize::from(wanted(link));
    }
    links.truncate(kept);
}
