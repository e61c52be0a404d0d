//! The event loop: waking motes, and carrying their frames to those that listen.

use motesql_runtime::serial::emulation::Situation;
use motesql_runtime::{Frame, MIC_BYTES, Micros, Reception, SniffRate};

use super::{Arrival, Simulator};
use crate::channel::InFlightFrame;
use crate::event_queue::{Event, EventKind};
use crate::mote::{Board, Input, Output, Power, RadioState, SleepRequest, Transmission};
use crate::observer::ReportTimes;
use crate::world::Link;
use crate::{SimError, TraceKind};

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
            let Some(event) = self.queue.take_before(end) else {
                self.now = self.now.max(end);
                break;
            };
            if let Some(coming) = self.queue.coming() {
                self.prefetch_mote(coming.mote());
            }
            let (at, mote) = (event.at(), event.mote());
            self.now = at;
            match event.kind() {
                EventKind::FrameEnds => self.deliver(mote)?,
                EventKind::CarrierBegins => {
                    self.begin_carrier(mote);
                    if self.has_chips {
                        self.begin_signal_at_chips(mote)?;
                    }
                }
                EventKind::Timer if self.motes[mote].timer == Some(at) => {
                    self.motes[mote].timer = None;
                    self.wake(mote, Input::Time)?;
                }
                // The mote has set another since.
                EventKind::Timer => {}
                EventKind::LateFrame => self.deliver_late(mote)?,
                EventKind::Sniff => self.end_sniff(mote)?,
            }
        }
        Ok(self.uplink.pop_front())
    }

    /// Gives a mote its turn, and tells whether it fused a report.
    #[inline(always)]
    pub(crate) fn wake(&mut self, index: usize, input: Input<'_, '_>) -> Result<bool, SimError> {
        if self.powers[index] != Power::On {
            return Ok(false);
        }
        if self.is_chip(index) {
            return self.wake_chip(index, input).map(|()| false);
        }
        let is_busy = self.is_channel_busy(index);
        let has_sensed = self.senses[index].take_carrier(self.rx_states[index], self.now);
        let has_carrier = match input {
            Input::Sniff => true,
            Input::Frame(..) => false,
            Input::Time | Input::Command(_) => has_sensed,
        };
        let mote = &mut self.motes[index];
        let situation = Situation {
            now: mote.crystal.shows(self.now),
            is_sending: mote.sending.is_some(),
            is_busy,
        };
        let mut board = Board {
            world: &self.world,
            mote: index,
            key: self.key.as_ref(),
            all: &mut self.peripherals,
            meter: &mut self.meters[index],
            time_to_wake: self.rx_states[index].time_to_wake(self.now),
            has_carrier,
            power_ons: mote.power_ons,
            reboots: mote.power_ons + mote.resets,
            now: self.now,
        };
        let mut output = Output::default();
        mote.backend.wake(input, situation, &mut board, &mut output)?;
        if let Some(rest) = &output.sleep {
            while let Some(moment) = self.peripherals.sampled.pop() {
                self.record(index, || TraceKind::Sampled(moment));
            }
            if let Some(frame) = output.for_air.take() {
                self.send(index, frame);
            }
            if let Some(frame) = output.for_station.take() {
                self.hand_to_station(index, frame);
            }
            self.let_rest(index, rest);
        }
        Ok(output.fused)
    }

    /// Wakes a sleeping mote whose sniff has sensed a signal.
    fn end_sniff(&mut self, mote: usize) -> Result<(), SimError> {
        if self.rx_states[mote].is_off() {
            self.wake(mote, Input::Sniff)?;
        }
        if let Some(next) = self.senses[mote].sniff_after(self.now) {
            self.expect(next, EventKind::Sniff, mote);
        }
        Ok(())
    }

    pub(super) fn hand_to_station(&mut self, root: usize, frame: Vec<u8>) {
        let Ok((Frame::Report(report), _)) = Frame::decode(&frame) else { return };
        if let Some(index) = self.statistics.tracker_of(report) {
            if self.statistics.trackers[index].observation.is_none() {
                self.statistics.trackers[index].observation = self.observe(root, report.query);
            }
            let written = self.written_at(root, report.query);
            self.statistics.trackers[index].reach_station(root, report, written);
        }
        let bare = self.without_mic(&frame);
        self.record(root, || TraceKind::Answered(bare.to_vec()));
        self.uplink.push_back(Arrival { at: self.now, root: self.world.ids[root], frame });
    }

    fn let_rest(&mut self, index: usize, rest: &SleepRequest) {
        let sending = self.motes[index].sending.is_some();
        let listening = rest.is_listening && !(sending && self.radio.collides);
        self.switch_radio(index, RadioState { listening, sending }, rest.sniff_rate);
        if let Some(deadline) = rest.until {
            self.set_timer(index, self.motes[index].crystal.reaches(deadline, self.now));
        }
    }

    fn send(&mut self, sender: usize, transmission: Transmission) {
        if self.radio.collides {
            self.expect(self.now + self.hardware.turnaround, EventKind::CarrierBegins, sender);
        }
        let ends = self.now + self.duration_of(&transmission);
        self.put_on_air(sender, transmission, ends);
    }

    pub(super) fn put_on_air(&mut self, sender: usize, transmission: Transmission, ends: Micros) {
        self.world.links.advance(sender, self.now);
        self.prefetch_links(sender);
        if let Some(fault_state) = &mut self.fault_state {
            fault_state.aim(sender, &self.world.links);
        }
        let frame = &transmission.frame;
        self.expect(ends, EventKind::FrameEnds, sender);
        let bare = self.without_mic(frame);
        self.record(sender, || TraceKind::Sent(bare.to_vec(), ends));
        self.statistics.count_frame(frame.len());
        self.meters[sender].totals.frames += 1;
        if let Some(capture) = &mut self.capture {
            capture.record(self.now, frame);
        }
        self.motes[sender].sending = Some(transmission);
        if !self.radio.collides {
            self.spread_signal(sender, self.now);
        }
    }

    /// Ends a transmission.
    fn deliver(&mut self, sender: usize) -> Result<(), SimError> {
        let Some(Transmission { frame, preamble }) = self.motes[sender].sending.take() else {
            return Ok(());
        };
        let mut hearers = std::mem::take(&mut self.hearers);
        self.find_hearers(sender, frame.len(), &mut hearers);
        if self.has_chips {
            self.end_signal_at_chips(sender, &frame, &mut hearers)?;
        }
        if preamble.is_some() {
            // Its fillers say nothing, and its signal has been sensed.
        } else if self.fault_state.is_none() {
            self.hand_out(sender, self.now, &frame, &hearers)?;
        } else {
            for hearer in hearers.iter().map(|link| link.to as usize) {
                let copy = InFlightFrame { sender, ended: self.now, bytes: frame.clone() };
                if let Some(frame) = self.apply_frame_faults(hearer, copy) {
                    self.deliver_alone(hearer, &frame)?;
                }
            }
        }
        self.hearers = hearers;
        self.wake(sender, Input::Time).map(drop)
    }

    pub(crate) fn deliver_alone(
        &mut self,
        hearer: usize,
        frame: &InFlightFrame,
    ) -> Result<(), SimError> {
        let link = Link { to: hearer as u32, loss: 0, milliwatts: 0.0 };
        self.hand_out(frame.sender, frame.ended, &frame.bytes, &[link])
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
        let bare = self.without_mic(frame);
        let mut cache = std::mem::take(&mut self.last_report);
        if let Ok(heard) = Reception::new(bare, &mut scratch) {
            let mut heard = heard.with_cache(&mut cache);
            let followed = heard.frame().synopses().and_then(|(report, payload)| {
                Some((self.statistics.tracker_of(report)?, report, payload))
            });
            if let Some((tracker, report, payload)) = followed {
                let times =
                    ReportTimes { written: self.written_at(sender, report.query), heard: self.now };
                self.statistics.trackers[tracker].broadcast(sender, report, payload, times);
            }
            for link in hearers {
                let (hearer, before) = (link.to as usize, self.trace.as_ref().map(Vec::len));
                heard.rssi = link.rssi();
                if self.wake(hearer, Input::Frame(frame, &mut heard))? {
                    self.record_at(before, hearer, || TraceKind::Fused(id, ended));
                    if let Some((tracker, ..)) = followed {
                        self.statistics.trackers[tracker].fuse(link.to);
                    }
                }
            }
        }
        (self.scratch, self.last_report) = (scratch, cache);
        Ok(())
    }

    /// `frame` without any MIC, right or wrong.
    pub(super) fn without_mic<'a>(&self, frame: &'a [u8]) -> &'a [u8] {
        &frame[..frame.len().saturating_sub(self.key.map_or(0, |_| MIC_BYTES))]
    }

    pub(crate) fn switch_radio(
        &mut self,
        mote: usize,
        state: RadioState,
        sniff_rate: Option<SniffRate>,
    ) {
        self.meters[mote].switch(state, self.now);
        self.meters[mote].set_sniff_rate(sniff_rate);
        self.senses[mote].rate = sniff_rate;
        self.rx_states[mote].switch(state, self.now);
    }

    pub(crate) fn set_timer(&mut self, mote: usize, at: Micros) {
        if self.motes[mote].timer.replace(at) != Some(at) {
            self.expect(at, EventKind::Timer, mote);
        }
    }

    pub(crate) fn expect(&mut self, at: Micros, kind: EventKind, mote: usize) {
        self.queue.add(Event::new(at, kind, mote));
    }
}
