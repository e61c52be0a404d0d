//! The event loop: waking motes, and carrying their frames to those that listen.

use motesql_runtime::serial::emulation::Situation;
use motesql_runtime::{Frame, MIC_BYTES, Micros, REPORT_HEADER_BYTES, Reception};
use rand::Rng;

use super::agenda::{Event, Happening};
use super::meter::RadioState;
use super::mishap::{Disorder, Parcel};
use super::mote::{Power, Rest, Stimulus, Turn};
use super::peripherals::Board;
use super::trace::Times;
use super::witness::TraceKind;
use super::{Arrival, Simulator};
use crate::SimError;
use crate::world::{Link, World};

impl Simulator {
    /// Runs all that happens before `end`, with nobody reading the root's reports.
    pub fn run_until(&mut self, end: Micros) -> Result<(), SimError> {
        while self.next_report(end)?.is_some() {}
        Ok(())
    }

    /// Runs until a root hands the station a frame, and gives that; or else until `end`.
    /// Only emulated firmware can fail.
    pub fn next_report(&mut self, end: Micros) -> Result<Option<Arrival>, SimError> {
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
                    for link in reach_of(mote, &self.world, &self.disorder) {
                        self.antennas[link.to as usize].carrier_begins();
                    }
                }
                Happening::Timer if self.motes[mote].timer == Some(at) => {
                    self.motes[mote].timer = None;
                    self.wake(mote, Stimulus::Time)?;
                }
                // The mote has set another since.
                Happening::Timer => {}
                Happening::LateFrame => self.deliver_late(mote)?,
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
        let mut board = Board {
            world: &self.world,
            mote: index,
            key: self.key.as_ref(),
            all: &mut self.peripherals,
            nanojoules,
        };
        let mut turn = Turn::default();
        mote.brain.wake(stimulus, situation, &mut board, &mut turn)?;
        if let Some(rest) = &turn.rest {
            while let Some(moment) = self.peripherals.sampled.pop() {
                self.witness(index, || TraceKind::Sampled(moment));
            }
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
                self.ledger.traces[index].observation = self.observe(root, report.query);
            }
            let sealed = self.written_at(root, report.query);
            self.ledger.traces[index].reach_station(root, report, sealed);
        }
        let bare = self.unsealed(&frame);
        self.witness(root, || TraceKind::Answered(bare.to_vec()));
        self.uplink.push_back(Arrival { at: self.now, root: self.world.ids[root], frame });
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
        if let Some(disorder) = &mut self.disorder {
            disorder.aim(sender, &self.world.links);
        }
        if self.radio.collides {
            self.expect(self.now + self.hardware.turnaround, Happening::CarrierBegins, sender);
        }
        let ends = self.now + self.radio.airtime(frame.len());
        self.expect(ends, Happening::FrameEnds, sender);
        let bare = self.unsealed(&frame);
        self.witness(sender, || TraceKind::Sent(bare.to_vec(), ends));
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
        if self.disorder.is_none() {
            self.hand_out(sender, self.now, &frame, &hearers)?;
        } else {
            for hearer in hearers.iter().map(|link| link.to as usize) {
                let parcel = Parcel { sender, ended: self.now, bytes: frame.clone() };
                if let Some(parcel) = self.meddle(hearer, parcel) {
                    self.deliver_alone(hearer, &parcel)?;
                }
            }
        }
        self.hearers = hearers;
        self.wake(sender, Stimulus::Time).map(drop)
    }

    pub(super) fn deliver_alone(&mut self, hearer: usize, parcel: &Parcel) -> Result<(), SimError> {
        let link = Link { to: hearer as u32, loss: 0 };
        self.hand_out(parcel.sender, parcel.ended, &parcel.bytes, &[link])
    }

    /// Gives `hearers` a frame that `sender` `ended` then. It is decoded once for all.
    fn hand_out(
        &mut self,
        sender: usize,
        ended: Micros,
        frame: &[u8],
        hearers: &[Link],
    ) -> Result<(), SimError> {
        hearers.iter().for_each(|link| self.prefetch_mote(link.to as usize));
        let (mut scratch, id) = (std::mem::take(&mut self.scratch), self.world.ids[sender]);
        let bare = self.unsealed(frame);
        let mut cache = std::mem::take(&mut self.last_report);
        if let Ok(heard) = Reception::new(bare, &mut scratch) {
            let mut heard = heard.with_cache(&mut cache);
            let followed = match heard.frame() {
                Frame::Report(report) => self.ledger.trace_of(report).map(|trace| (trace, report)),
                _ => None,
            };
            if let Some((trace, report)) = followed {
                let sealed = self.written_at(sender, report.query);
                let (payload, times) =
                    (&bare[REPORT_HEADER_BYTES..], Times { sealed, heard: self.now });
                self.ledger.traces[trace].broadcast(sender, report, payload, times);
            }
            for link in hearers {
                let (hearer, before) = (link.to as usize, self.sightings.as_ref().map(Vec::len));
                if self.wake(hearer, Stimulus::Frame(frame, &mut heard))? {
                    self.witness_at(before, hearer, || TraceKind::Fused(id, ended));
                    if let Some((trace, _)) = followed {
                        self.ledger.traces[trace].fuse(link.to);
                    }
                }
            }
        }
        (self.scratch, self.last_report) = (scratch, cache);
        Ok(())
    }

    /// `frame` without any seal, right or wrong.
    fn unsealed<'a>(&self, frame: &'a [u8]) -> &'a [u8] {
        &frame[..frame.len().saturating_sub(self.key.map_or(0, |_| MIC_BYTES))]
    }

    /// A neighbour gets a frame if it has listened since that `began`, heard nothing else
    /// meanwhile, and is lucky.
    fn find_hearers(&mut self, sender: usize, began: Micros, hearers: &mut Vec<Link>) {
        hearers.clear();
        hearers.extend(reach_of(sender, &self.world, &self.disorder));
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

    pub(super) fn expect(&mut self, at: Micros, happening: Happening, mote: usize) {
        self.agenda.add(Event::new(at, happening, mote));
    }
}

/// Where the latest frame of `sender` goes.
fn reach_of<'a>(
    sender: usize,
    world: &'a World,
    disorder: &'a Option<Box<Disorder>>,
) -> &'a [Link] {
    disorder.as_ref().map_or_else(|| world.links.from(sender), |some| some.reach_of(sender))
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
