//! Emulated chips on the air: their turns, and the signals that reach them.

use motesql_query::{listed, printable};
use motesql_runtime::serial::{Message, PACKET_BYTES, ToGateway};
use motesql_runtime::{AnyFrame, Micros, Name, ieee802154};

use super::Simulator;
use super::medium::{GREATEST_SENSED_LOSS, reach_of};
use crate::event_queue::EventKind;
use crate::fault::Action;
use crate::mote::{
    Backend, Board, ChipInput, ChipTimes, HeardFrame, Input, Power, RadioState, Signal,
    Transmission, measures,
};
use crate::observer::ReportTimes;
use crate::world::Link;
use crate::{Fault, Mac, Scenario, SimError, TraceKind, World};

/// The strength of a link that has none of its own. It is above the channel check's threshold.
const USUAL_DBM: f32 = -60.0;

/// Refuses what emulated chips cannot do, and what only they can. It `notes` what they cannot measure.
pub(super) fn check(
    scenario: &Scenario,
    has_chips: bool,
    faults: &[Fault],
    world: &World,
    notes: &mut Vec<String>,
) -> Result<(), SimError> {
    let has_fault = |action| faults.iter().any(|fault| fault.action == action);
    let refuse = |cause: &str| Err(SimError::Scenario(cause.into()));
    if !has_chips {
        let hint = "only firmware for the nRF52840 can hang; give it with --emulate";
        return if has_fault(Action::Hang) { refuse(hint) } else { Ok(()) };
    } else if has_fault(Action::Fire) {
        return refuse("firmware for the nRF52840 fires its event only by the action `evtTest`");
    } else if scenario.mac != Mac::Csma || !scenario.hardware.is_nrf52840() {
        return refuse("firmware for the nRF52840 needs its own radio, and --mac csma");
    }
    let lacking = world.sensors().filter(|sensor| !measures(Name::of(&sensor.name)));
    let names = Vec::from_iter(lacking.map(|sensor| format!("`{}`", printable(&sensor.name))));
    if !names.is_empty() {
        notes.push(format!("the nRF52840 lacks {}, and reads NULL", listed("attribute", names)));
    }
    Ok(())
}

impl Simulator {
    /// For how long the parts of emulated chips have been on, if there are any. Roots are left out.
    pub fn chip_times(&self) -> Option<ChipTimes> {
        let mut times = self.chip_times;
        for (index, mote) in self.motes.iter().enumerate() {
            if let Backend::Chip(chip) = &mote.backend {
                times.elapsed += self.now * u32::from(!self.world.is_root(index));
                times.acks = times.acks.and(chip.recent.acks);
                times.watchdog_resets += chip.watchdog_resets();
            }
        }
        self.has_chips.then_some(times)
    }

    pub(super) fn is_chip(&self, mote: usize) -> bool {
        self.has_chips && matches!(self.motes[mote].backend, Backend::Chip(_))
    }

    /// Gives a chip the turn that another mote would get for `input`.
    pub(super) fn wake_chip(&mut self, mote: usize, input: Input<'_, '_>) -> Result<(), SimError> {
        let input = match input {
            Input::Command(frame) => {
                let mut packet = [0; PACKET_BYTES];
                let bytes = ToGateway::Frame(frame).pack(self.key.as_ref(), &mut packet);
                Some(ChipInput::Serial(bytes.to_vec()))
            }
            // A chip finds these out for itself.
            Input::Time | Input::Sniff | Input::Frame(..) => None,
        };
        self.run_chip(mote, input)
    }

    pub(super) fn run_chip(
        &mut self,
        index: usize,
        input: Option<ChipInput>,
    ) -> Result<(), SimError> {
        let mote = &mut self.motes[index];
        let (Backend::Chip(chip), Power::On) = (&mut mote.backend, self.powers[index]) else {
            return Ok(());
        };
        let mut board = Board {
            world: &self.world,
            mote: index,
            key: None,
            all: &mut self.peripherals,
            meter: &mut self.meters[index],
            time_to_wake: Micros::ZERO,
            has_carrier: false,
            power_ons: 0,
            reboots: 0,
            now: self.now,
        };
        let (turn, due) = (chip.take_turn(input, mote.crystal, &mut board)?, chip.due());
        if !self.world.is_root(index) {
            self.chip_times.add(turn.activity);
        }
        // The chip knows when it listens. The air only has to tell which frames have come whole.
        self.rx_states[index].switch(RadioState { listening: true, sending: false }, self.now);
        while let Some(moment) = self.peripherals.sampled.pop() {
            self.record(index, || TraceKind::Sampled(moment));
        }
        turn.fused.iter().for_each(|frame| self.note_fused(index, frame));
        turn.for_station.into_iter().for_each(|frame| self.hand_to_station(index, frame));
        due.into_iter().for_each(|due| self.set_timer(index, due));
        turn.for_air.into_iter().for_each(|bytes| self.send_from_chip(index, &bytes));
        Ok(())
    }

    fn send_from_chip(&mut self, sender: usize, bytes: &[u8]) {
        // A reset has cut its last frame short, and that is still taken to be on the air.
        if self.motes[sender].sending.is_some() {
            return;
        }
        // It has turned its radio round already.
        let ends = self.now + self.radio.airtime(bytes.len()) - self.hardware.turnaround;
        let frame = ieee802154::frame_in(bytes).unwrap_or_default().to_vec();
        let bare = self.without_mic(&frame);
        if let Backend::Chip(chip) = &mut self.motes[sender].backend {
            chip.recent.note_sent(bare, self.now);
        }
        self.expect(self.now, EventKind::CarrierBegins, sender);
        self.put_on_air(sender, Transmission { frame, preamble: None }, ends);
    }

    /// Tells the chips in reach of `sender` that its signal has begun.
    pub(super) fn begin_signal_at_chips(&mut self, sender: usize) -> Result<(), SimError> {
        let is_frame =
            self.motes[sender].sending.as_ref().is_some_and(|one| one.preamble.is_none());
        for link in self.links_to_chips(sender) {
            let signal = Signal {
                sender: sender as u32,
                // A chip cannot follow a simulated preamble, which stands for many frames.
                began: self.now.0 - i64::from(!is_frame),
                dbm: link.rssi().map_or(USUAL_DBM, |rssi| rssi.0.into()),
                is_recognisable: self.signals.is_none() || link.loss < GREATEST_SENSED_LOSS,
            };
            if let Backend::Chip(chip) = &mut self.motes[link.to as usize].backend {
                chip.signals.push(signal);
                if chip.is_receiving() {
                    self.run_chip(link.to as usize, None)?;
                }
            }
        }
        Ok(())
    }

    /// Tells them that it has ended, and takes those that it has brought `frame` out of its `hearers`.
    pub(super) fn end_signal_at_chips(
        &mut self,
        sender: usize,
        frame: &[u8],
        hearers: &mut Vec<Link>,
    ) -> Result<(), SimError> {
        let nonce = HeardFrame::nonce_of(self.without_mic(frame));
        for Link { to, .. } in self.links_to_chips(sender) {
            let is_whole = hearers.extract_if(.., |link| link.to == to).count() > 0;
            if let Backend::Chip(chip) = &mut self.motes[to as usize].backend {
                chip.signals.retain(|signal| signal.sender != sender as u32);
                if chip.is_receiving() {
                    let heard =
                        HeardFrame { sender, ended: self.now, bytes: frame.to_vec(), nonce };
                    let input = is_whole.then(|| chip.input_of(heard));
                    self.run_chip(to as usize, input)?;
                }
            }
        }
        Ok(())
    }

    fn links_to_chips(&self, sender: usize) -> Vec<Link> {
        let links = reach_of(sender, &self.world, &self.fault_state).iter();
        links.filter(|link| self.is_chip(link.to as usize)).copied().collect()
    }

    /// Counts a `frame` that `hearer` has fused, as if it had come only now.
    fn note_fused(&mut self, hearer: usize, frame: &HeardFrame) {
        let (sender, bare) = (self.world.ids[frame.sender], self.without_mic(&frame.bytes));
        self.record(hearer, || TraceKind::Fused(sender, frame.ended));
        if let Some((report, payload)) = AnyFrame::decode(bare).ok().and_then(|any| any.synopses())
            && let Some(index) = self.statistics.tracker_of(report)
        {
            let (tracker, times) = (
                &mut self.statistics.trackers[index],
                ReportTimes { written: None, heard: self.now },
            );
            tracker.broadcast(frame.sender, report, payload, times);
            tracker.fuse(hearer as u32);
        }
    }
}
