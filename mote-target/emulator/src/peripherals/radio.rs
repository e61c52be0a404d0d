//! RADIO, in its IEEE 802.15.4 mode.
//!
//! The states in which each task is allowed, and the times, are those of Nordic's own model of it for
//! the BabbleSim simulator.

use std::collections::BTreeMap;

use anyhow::{Result, bail, ensure};
use crc::{CRC_16_KERMIT, Crc};

use super::{Clocks, Context, Events, Peripheral, plain, unknown};
use crate::messages::{FromChip, Signal, Time};

const TXEN: u32 = 0x000;
const RXEN: u32 = 0x004;
const START: u32 = 0x008;
const STOP: u32 = 0x00c;
const DISABLE: u32 = 0x010;
const RSSISTART: u32 = 0x014;
const CCASTART: u32 = 0x02c;

const READY: u32 = 0x100;
const END: u32 = 0x10c;
const DISABLED: u32 = 0x110;
const RSSIEND: u32 = 0x11c;
const CRCOK: u32 = 0x130;
const CRCERROR: u32 = 0x134;
const FRAMESTART: u32 = 0x138;
const CCAIDLE: u32 = 0x144;
const CCABUSY: u32 = 0x148;
const TXREADY: u32 = 0x154;
const RXREADY: u32 = 0x158;
const PHYEND: u32 = 0x16c;
const EVENTS: [u32; 12] = [
    READY, END, DISABLED, RSSIEND, CRCOK, CRCERROR, FRAMESTART, CCAIDLE, CCABUSY, TXREADY, RXREADY,
    PHYEND,
];

const SHORTS: u32 = 0x200;
const CRCSTATUS: u32 = 0x400;
const RXCRC: u32 = 0x40c;
const PACKETPTR: u32 = 0x504;
const FREQUENCY: u32 = 0x508;
const TXPOWER: u32 = 0x50c;
const RSSISAMPLE: u32 = 0x548;
const STATE: u32 = 0x550;
const MODECNF0: u32 = 0x650;
const CCACTRL: u32 = 0x66c;
const POWER: u32 = 0xffc;

/// The bits of SHORTS, each with its event and the task that follows.
const SHORTCUTS: [(u32, u32, u32); 8] = [
    (0, READY, START),
    (11, RXREADY, CCASTART),
    (12, CCAIDLE, TXEN),
    (13, CCABUSY, DISABLE),
    (18, TXREADY, START),
    (19, RXREADY, START),
    (20, PHYEND, DISABLE),
    (21, PHYEND, START),
];

/// The registers that set the format of a frame: name, offset, value at reset, and value for the standard.
const FORMAT: [(&str, u32, u32, u32); 7] = [
    ("MODE", 0x510, 0, 15),
    ("PCNF0", 0x514, 0, 0x0600_0008),
    ("PCNF1", 0x518, 0, 127),
    ("CRCCNF", 0x534, 0, 0x202),
    ("CRCPOLY", 0x538, 0, 0x1_1021),
    ("CRCINIT", 0x53c, 0, 0),
    ("SFD", 0x660, 0xa7, 0xa7),
];

/// The other registers that only hold a setting, with their values at reset.
const SETTINGS: [(u32, u32); 6] = [
    (SHORTS, 0),
    (PACKETPTR, 0),
    (FREQUENCY, 2),
    (TXPOWER, 0),
    (MODECNF0, 0x200),
    (CCACTRL, 0x52d_0000),
];

const POWERS_DBM: [i8; 15] = [8, 7, 6, 5, 4, 3, 2, 0, -4, -8, -12, -16, -20, -30, -40];

const FAST_RAMP: Time = 40;
const SLOW_RAMP: Time = 130;
const TX_RAMP_DOWN: Time = 21;
const TX_DELAY: Time = 1;
const RX_DELAY: Time = 22;
const CCA_TIME: Time = 128;
const BYTE_TIME: Time = 32;

/// The preamble and the byte that marks the start; and those with the length.
const SYNC_TIME: Time = 5 * BYTE_TIME;
const HEADER_TIME: Time = 6 * BYTE_TIME;

const CHECKSUM: Crc<u16> = Crc::<u16>::new(&CRC_16_KERMIT);
const CHECKSUM_BYTES: usize = 2;
const LONGEST_FRAME: usize = 127;

/// Energy counts in dB from this.
const ENERGY_FLOOR_DBM: f32 = -92.0;
const NOISE_DBM: f32 = -98.0;

/// A signal so much stronger takes the receiver over while it synchronises.
const CAPTURE_DB: f32 = 3.0;

#[derive(Clone, Debug, PartialEq)]
enum State {
    Disabled,
    RxRamp,
    RxIdle,
    /// A channel check, with the most energy so far and whether any signal was recognised.
    Checking(f32, bool),
    Searching,
    /// It follows a signal, whose header has not yet ended or has.
    Synchronising(Signal),
    Receiving(Signal),
    /// The signal has ended, and has carried these bytes whole or not.
    Finishing(Signal, Option<Vec<u8>>),
    TxRamp,
    TxIdle,
    TxStarting,
    Sending,
    TxRampDown,
}

pub struct Radio {
    events: Events,
    settings: BTreeMap<u32, u32>,
    state: State,
    /// When the state ends by itself.
    until: Option<Time>,
    /// PACKETPTR as it was at the last START.
    packet: u32,
    /// That of the last frame, if it was right.
    checksum: Option<u16>,
    rssi_dbm: f32,
    signals: Vec<Signal>,
}

impl Default for Radio {
    fn default() -> Self {
        let format = FORMAT.map(|(_, offset, at_reset, _)| (offset, at_reset));
        Self {
            events: Events::at(&EVENTS),
            settings: SETTINGS.into_iter().chain(format).collect(),
            state: State::Disabled,
            until: None,
            packet: 0,
            checksum: None,
            rssi_dbm: NOISE_DBM,
            signals: Vec::new(),
        }
    }
}

impl Radio {
    pub fn is_on(&self) -> bool {
        self.state != State::Disabled
    }

    pub fn is_sending(&self) -> bool {
        self.state_code() > 8
    }

    pub fn is_receiving(&self) -> bool {
        self.is_on() && !self.is_sending()
    }

    /// The least time until the core can have the radio send or receive, if the crystal takes so long.
    pub fn least_delay(&self, of_crystal: Time) -> Time {
        if self.state == State::TxIdle { TX_DELAY } else { of_crystal + FAST_RAMP }
    }

    /// Takes the `signals` on the air from `now` on, and the sender and bytes of a `frame` that has ended.
    pub fn hear(&mut self, signals: Vec<Signal>, frame: Option<(u32, Vec<u8>)>, now: Time) {
        self.signals = signals;
        if let State::Synchronising(signal) | State::Receiving(signal) = self.state
            && !self.signals.contains(&signal)
        {
            let bytes = frame.filter(|&(sender, _)| sender == signal.sender).map(|frame| frame.1);
            self.enter(State::Finishing(signal, bytes), Some(now + RX_DELAY));
        }
        let is_new = |signal: &&Signal| signal.began == now && signal.is_recognisable;
        let newest = self.signals.iter().filter(is_new).max_by(|a, b| a.dbm.total_cmp(&b.dbm));
        match (&self.state, newest.copied()) {
            (State::Searching, Some(new)) => self.follow(new),
            (State::Synchronising(old), Some(new))
                if now <= old.began + SYNC_TIME && new.dbm >= old.dbm + CAPTURE_DB =>
            {
                self.follow(new);
            }
            (&State::Checking(dbm, has_signal), _) => self.state = self.checking(dbm, has_signal),
            _ => {}
        }
    }

    fn follow(&mut self, signal: Signal) {
        self.enter(State::Synchronising(signal), Some(signal.began + HEADER_TIME + RX_DELAY));
    }

    fn checking(&self, dbm: f32, has_signal: bool) -> State {
        let has_signal = has_signal || self.signals.iter().any(|signal| signal.is_recognisable);
        State::Checking(dbm.max(self.energy_dbm()), has_signal)
    }

    fn energy_dbm(&self) -> f32 {
        let all = self.signals.iter().map(|signal| signal.dbm).chain([NOISE_DBM]);
        10.0 * all.map(|dbm| 10f32.powf(dbm / 10.0)).sum::<f32>().log10()
    }

    fn state_code(&self) -> u32 {
        match self.state {
            State::Disabled => 0,
            State::RxRamp => 1,
            State::RxIdle => 2,
            State::Checking(..)
            | State::Searching
            | State::Synchronising(_)
            | State::Receiving(_)
            | State::Finishing(..) => 3,
            State::TxRamp => 9,
            State::TxIdle => 10,
            State::TxStarting | State::Sending => 11,
            State::TxRampDown => 12,
        }
    }

    fn enter(&mut self, state: State, until: Option<Time>) {
        (self.state, self.until) = (state, until);
    }

    /// Raises `events`, and carries out the tasks that shortcuts tie to them.
    fn raise(&mut self, events: &[u32], cx: &mut Context<'_>) -> Result<()> {
        events.iter().for_each(|&event| self.events.raise(event));
        let shorts = self.settings[&SHORTS];
        let is_due =
            |(bit, event, _): &(u32, _, _)| shorts >> bit & 1 != 0 && events.contains(event);
        SHORTCUTS.into_iter().filter(is_due).try_for_each(|(.., task)| self.trigger(task, cx))
    }

    fn ramp_up(&mut self, state: State, now: Time) -> Result<()> {
        for (name, offset, _, standard) in FORMAT {
            ensure!(self.settings[&offset] == standard, "{name} is not as IEEE 802.15.4 needs");
        }
        let (mhz, power) = (self.settings[&FREQUENCY], self.settings[&TXPOWER] as i8);
        ensure!((5..=80).contains(&mhz) && mhz.is_multiple_of(5), "FREQUENCY is on no channel");
        ensure!(POWERS_DBM.contains(&power), "it has no power of {power} dBm");
        let takes = if self.settings[&MODECNF0] & 1 != 0 { FAST_RAMP } else { SLOW_RAMP };
        self.enter(state, Some(now + takes));
        Ok(())
    }

    fn send(&mut self, cx: &mut Context<'_>) -> Result<()> {
        let len = usize::from(cx.dma_load(self.packet, 1)?[0]);
        ensure!((CHECKSUM_BYTES..=LONGEST_FRAME).contains(&len), "a frame of {len} bytes");
        let frame = cx.dma_load(self.packet + 1, len - CHECKSUM_BYTES)?;
        self.enter(State::Sending, Some(cx.now + HEADER_TIME + BYTE_TIME * len as Time));
        cx.host.borrow_mut().tell(FromChip::Send(frame))
    }

    /// Writes a frame's length, its bytes, and its energy in place of its checksum.
    fn finish(&mut self, dbm: f32, frame: Option<Vec<u8>>, cx: &mut Context<'_>) -> Result<()> {
        // A damaged frame may claim any length, and fills the longest buffer.
        let damaged = vec![u8::MAX; LONGEST_FRAME - CHECKSUM_BYTES];
        let bytes = frame.as_ref().unwrap_or(&damaged);
        let len = frame.as_ref().map_or(u8::MAX, |bytes| (bytes.len() + CHECKSUM_BYTES) as u8);
        let energy = (dbm - ENERGY_FLOOR_DBM).round() as u8;
        cx.dma_store(self.packet, &[&[len], &bytes[..], &[energy]].concat())?;
        self.checksum = frame.map(|bytes| CHECKSUM.checksum(&bytes));
        self.enter(State::RxIdle, None);
        self.raise(&[END, PHYEND, if self.checksum.is_some() { CRCOK } else { CRCERROR }], cx)
    }

    fn is_busy(&self, dbm: f32, has_signal: bool) -> Result<bool> {
        let [mode, threshold, correlation, count] = self.settings[&CCACTRL].to_le_bytes();
        let has_energy = dbm > ENERGY_FLOOR_DBM + f32::from(threshold);
        ensure!(mode == 0 || correlation > 0 && count > 0, "the correlator has no threshold");
        Ok(match mode {
            0 => has_energy,
            1 => has_signal,
            2 => has_signal && has_energy,
            3 => has_signal || has_energy,
            _ => return Err(unknown(CCACTRL)),
        })
    }
}

impl Peripheral for Radio {
    fn name(&self) -> &'static str {
        "RADIO"
    }

    fn events(&mut self) -> &mut Events {
        &mut self.events
    }

    fn trigger(&mut self, offset: u32, cx: &mut Context<'_>) -> Result<()> {
        use State::*;
        if offset == START {
            self.packet = self.settings[&PACKETPTR];
        }
        match (offset, &self.state) {
            (TXEN, Disabled | RxIdle | TxIdle) => self.ramp_up(TxRamp, cx.now)?,
            // Erratum 204 rules out going from TxIdle.
            (RXEN, Disabled | RxIdle) => self.ramp_up(RxRamp, cx.now)?,
            (START, RxIdle) => self.enter(Searching, None),
            (START, TxIdle) => self.enter(TxStarting, Some(cx.now + TX_DELAY)),
            (CCASTART, RxIdle) => {
                self.enter(self.checking(NOISE_DBM, false), Some(cx.now + CCA_TIME))
            }
            (STOP, Searching | Synchronising(_) | Receiving(_) | Finishing(..)) => {
                self.enter(RxIdle, None);
            }
            (DISABLE, TxRamp | TxIdle) => self.enter(TxRampDown, Some(cx.now + TX_RAMP_DOWN)),
            (DISABLE, TxRampDown) => {}
            (DISABLE, _) if !self.is_sending() => {
                self.enter(Disabled, None);
                self.raise(&[DISABLED], cx)?;
            }
            (RSSISTART, _) if matches!(self.state_code(), 2 | 3) => {
                self.rssi_dbm = self.energy_dbm();
                self.raise(&[RSSIEND], cx)?;
            }
            (_, state) => bail!("the task at {offset:#05x} is not allowed in the state {state:?}"),
        }
        Ok(())
    }

    fn register(&mut self, offset: u32, value: Option<u32>, _: &mut Context<'_>) -> Result<u32> {
        let known_shorts: u32 = SHORTCUTS.iter().map(|(bit, ..)| 1 << bit).sum();
        match (offset, value) {
            (CRCSTATUS, None) => Ok(self.checksum.is_some().into()),
            (RXCRC, None) => Ok(self.checksum.unwrap_or(0).into()),
            (RSSISAMPLE, None) => Ok((-self.rssi_dbm).round() as u32),
            (STATE, None) => Ok(self.state_code()),
            (POWER, Some(_)) => {
                *self = Self { signals: std::mem::take(&mut self.signals), ..Self::default() };
                Ok(0)
            }
            (SHORTS, Some(shorts)) if shorts & !known_shorts != 0 => Err(unknown(offset)),
            _ => plain(self.settings.get_mut(&offset).ok_or_else(|| unknown(offset))?, value),
        }
    }

    fn due(&self, _: &Clocks) -> Option<Time> {
        self.until
    }

    fn advance(&mut self, cx: &mut Context<'_>) -> Result<()> {
        let (next, events): (_, &[u32]) = match self.state.clone() {
            State::RxRamp => (State::RxIdle, &[READY, RXREADY]),
            State::TxRamp => (State::TxIdle, &[READY, TXREADY]),
            State::Checking(dbm, has_signal) if self.is_busy(dbm, has_signal)? => {
                (State::RxIdle, &[CCABUSY])
            }
            State::Checking(..) => (State::RxIdle, &[CCAIDLE]),
            State::Synchronising(signal) => (State::Receiving(signal), &[FRAMESTART]),
            State::Finishing(signal, frame) => return self.finish(signal.dbm, frame, cx),
            State::TxStarting => return self.send(cx),
            State::Sending => (State::TxIdle, &[END, PHYEND]),
            State::TxRampDown => (State::Disabled, &[DISABLED]),
            lasting => (lasting, &[]),
        };
        self.enter(next, None);
        self.raise(events, cx)
    }
}
