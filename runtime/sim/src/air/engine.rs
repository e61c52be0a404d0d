//! The event loop: waking motes, and carrying their frames to those that listen.

use motesql_runtime::link::bench::Situation;
use motesql_runtime::{Frame, Micros, Reception};
use rand::Rng;

use super::Simulator;
use super::agenda::{Event, Happening};
use super::ledger::Times;
use super::meter::RadioState;
use super::mote::{Power, Stimulus};
use crate::SimError;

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
                self.prefetch_for(coming);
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
        let mut sensors = |sensor, moment| self.world.read(index, sensor, moment);
        let turn = mote.brain.wake(stimulus, situation, &mut sensors)?;
        let Some(rest) = turn.rest else { return Ok(turn.fused) };

        if let Some(frame) = turn.for_air {
            self.send(index, frame);
        }
        if let Some(frame) = turn.for_station
            && let Ok((Frame::Report(report), _)) = Frame::decode(&frame)
        {
            self.ledger.reach_station(index, report);
            if self.ledger.follows(report) && self.ledger.observation.is_none() {
                self.ledger.observation = self.observe(report.query);
            }
            self.uplink.push_back((self.now, frame));
        }
        let sending = self.motes[index].sending.is_some();
        let listening = rest.is_listening && !(sending && self.radio.collides);
        self.switch_radio(index, RadioState { listening, sending });
        if let Some(deadline) = rest.until {
            self.set_timer(index, self.motes[index].crystal.reaches(deadline, self.now));
        }
        Ok(turn.fused)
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

    /// Ends a transmission. A neighbour gets the frame if it listened throughout, heard nothing
    /// else meanwhile, and is lucky.
    fn deliver(&mut self, sender: usize) -> Result<(), SimError> {
        let frame = self.motes[sender].sending.take().unwrap_or_default();
        let began = self.now - self.radio.airtime(frame.len()) + self.hardware.turnaround;
        let mut hearers = std::mem::take(&mut self.hearers);
        for link in self.world.links.from(sender) {
            let hearer = link.to as usize;
            let antenna = &mut self.antennas[hearer];
            if (!self.radio.collides || antenna.carrier_ends())
                && antenna.has_listened_since(began)
                && self.link_dice.next_u32() >= link.loss
            {
                self.prefetch_mote(hearer);
                hearers.push(hearer);
            }
        }
        let mut scratch = std::mem::take(&mut self.scratch);
        if let Ok(mut heard) = Reception::new(&frame, &mut scratch).map(Reception::shared) {
            let report =
                if let Frame::Report(report) = heard.frame() { Some(report) } else { None };
            let sealed = report.and_then(|report| self.sealed_at(sender, report.query));
            for &hearer in &hearers {
                if self.wake(hearer, Stimulus::Frame(&frame, &mut heard))?
                    && let Some(report) = report
                {
                    self.ledger.fuse(sender, hearer, report, Times { sealed, heard: self.now });
                }
            }
        }
        hearers.clear();
        (self.hearers, self.scratch) = (hearers, scratch);
        self.wake(sender, Stimulus::Time).map(drop)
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
