//! The IEEE 802.15.4 radio.
//!
//! The HAL's driver cannot check the channel without sending, repeat a frame, or turn the radio off.
//! So it only sets the radio up, and the rest is done here by the registers. Between two calls the
//! radio is off, sends a preamble, receives into the inbox, or idles with a frame in that.

use core::ops::RangeInclusive;
use core::sync::atomic::{AtomicU32, Ordering, compiler_fence};

use embassy_nrf::interrupt::typelevel::{self, Handler};
use embassy_nrf::pac::RADIO as REGISTERS;
use embassy_nrf::pac::radio::regs::{Int, Shorts};
use embassy_nrf::pac::radio::vals::{Ccamode, Crcstatus, Ru, State};
use embassy_nrf::radio::ieee802154::Radio;
use embassy_nrf::{Peri, bind_interrupts, peripherals, radio};
use motesql_runtime::embedded::Busy;
use motesql_runtime::serial::Settings;
use motesql_runtime::{Micros, Rssi};

use crate::crystal::Crystal;
use crate::polling::sleep_until;
use crate::timer::Tick;

pub const CHANNELS: RangeInclusive<u8> = 11..=26;
pub const POWERS_DBM: [i8; 15] = [8, 7, 6, 5, 4, 3, 2, 0, -4, -8, -12, -16, -20, -30, -40];

/// The radio gives energy in dB above this.
const ENERGY_FLOOR: Rssi = Rssi(-92);

/// The defaults of Nordic's driver: -75 dBm of energy, or two peaks of the correlator, which also finds
/// a signal that is far weaker.
const ENERGY_THRESHOLD: u8 = 17;
const CORRELATOR_THRESHOLD: u8 = 45;
const CORRELATOR_PEAKS: u8 = 2;

/// The weakest signal that the radio can measure while it receives.
const LEAST_STRENGTH: Rssi = Rssi(-90);

/// The checks of a sniff, of 128 µs each. Together they span the gap between another board's fillers.
const CHECKS_PER_SNIFF: u8 = 2;

/// No frame lasts this long.
const FRAME_TIMEOUT: Micros = Micros::from_millis(5);

const CHECKSUM_BYTES: usize = 2;

/// A byte of length, and the longest frame. The radio puts a frame's energy in place of its checksum.
type Packet = [u8; 128];

/// The tick of the radio's last interrupt. During a reception, only a frame's end raises one.
static INTERRUPTED_AT: AtomicU32 = AtomicU32::new(0);

struct NoteTick;

impl Handler<typelevel::RADIO> for NoteTick {
    unsafe fn on_interrupt() {
        INTERRUPTED_AT.store(Tick::now().0, Ordering::Relaxed);
    }
}

// The HAL's handler disables all of the radio's interrupts.
bind_interrupts!(struct Interrupts {
    RADIO => NoteTick, radio::InterruptHandler<peripherals::RADIO>;
});

/// A frame that has been taken from the inbox.
#[derive(Clone, Copy)]
pub struct Taken {
    pub len: usize,
    pub end: Tick,
    pub rssi: Option<Rssi>,
    pub checksum: u16,
}

pub struct Transceiver {
    inbox: &'static mut Packet,
    filler: &'static mut Packet,
    is_filling: bool,
    is_receiving: bool,
    /// When the reception was first found in the middle of a frame.
    frame_noticed: Option<Tick>,
    /// The end and the checksum of the frame that waits in the inbox.
    waiting: Option<(Tick, u16)>,
    /// Held while the radio is on.
    crystal: Option<Crystal>,
    is_listening: bool,
    /// Whether a sniff has sensed a signal or a frame has failed its checksum, and nobody has been told.
    has_carrier: bool,
}

impl Transceiver {
    pub fn new(peripheral: Peri<'static, peripherals::RADIO>, settings: Settings) -> Self {
        let mut driver = Radio::new(peripheral, Interrupts);
        driver.set_channel(settings.channel);
        driver.set_transmission_power(settings.power_dbm);
        REGISTERS.ccactrl().write(|register| {
            register.set_ccamode(Ccamode::CarrierOrEdMode);
            register.set_ccaedthres(ENERGY_THRESHOLD);
            register.set_ccacorrthres(CORRELATOR_THRESHOLD);
            register.set_ccacorrcnt(CORRELATOR_PEAKS);
        });
        // With ramps of 40 µs, the check and the turn take about what the profile allows for them.
        REGISTERS.modecnf0().modify(|register| register.set_ru(Ru::Fast));
        let Some([inbox, filler]) = cortex_m::singleton!(: [Packet; 2] = [[0; _]; _]) else {
            unreachable!()
        };
        Self {
            inbox,
            filler,
            is_filling: false,
            is_receiving: false,
            frame_noticed: None,
            waiting: None,
            crystal: None,
            is_listening: false,
            has_carrier: false,
        }
    }

    pub fn listen(&mut self, on: bool) {
        self.is_listening = on;
        self.advance();
    }

    /// Brings the radio to the state asked for, but lets a frame that has begun come to its end.
    pub fn advance(&mut self) {
        if self.is_filling || self.is_in_frame() {
            return;
        }
        if !self.is_listening {
            self.disable();
            self.crystal = None;
        } else if !self.is_receiving && !self.has_frame() {
            self.begin_reception();
        }
    }

    pub fn has_frame(&self) -> bool {
        self.waiting.is_some()
    }

    /// Moves the waiting frame into `buffer`, if it fits.
    pub fn take_frame(&mut self, buffer: &mut [u8]) -> Option<Taken> {
        self.advance();
        let (end, checksum) = self.waiting.take()?;
        let taken =
            unpack(self.inbox, buffer).map(|(len, rssi)| Taken { len, end, rssi, checksum });
        self.advance();
        taken
    }

    /// Returns when the frame has gone out. A frame that waits in the inbox stays there.
    pub fn send(&mut self, frame: &[u8]) -> Result<(), Busy> {
        let packet = pack(frame).ok_or(Busy)?;
        if self.is_in_frame() {
            return Err(Busy);
        }
        self.check_channel(Some(&raw const packet), |shorts| {
            shorts.set_ccaidle_txen(true);
            shorts.set_txready_start(true);
            shorts.set_phyend_disable(true);
        });
        let outcome = if wait_for_check(|ends| ends.set_phyend(true)) { Err(Busy) } else { Ok(()) };
        // Otherwise the crystal runs until the next sleep, in case another frame follows.
        if self.is_listening {
            self.advance();
        }
        outcome
    }

    /// Has the radio send copies of `filler` by itself. A gap between two could hide them from a sniff.
    pub fn begin_preamble(&mut self, filler: &[u8]) {
        let Some(packet) = pack(filler) else { return };
        self.disable();
        *self.filler = packet;
        self.prepare(Some(&raw const *self.filler), |shorts| {
            shorts.set_txready_start(true);
            shorts.set_phyend_start(true);
        });
        REGISTERS.events_disabled().write_value(0);
        REGISTERS.tasks_txen().write_value(1);
        self.is_filling = true;
    }

    /// Returns when the last copy has gone out.
    pub fn end_preamble(&mut self) {
        if core::mem::take(&mut self.is_filling) {
            REGISTERS.shorts().write(|shorts| {
                shorts.set_txready_start(true);
                shorts.set_phyend_disable(true);
            });
            REGISTERS.intenset().write(|register| register.set_disabled(true));
            sleep_until(|| REGISTERS.events_disabled().read() != 0);
        }
    }

    /// Turns the receiver on for a moment if it is off, and tells whether that sensed a signal.
    pub fn sniff(&mut self) -> bool {
        if self.is_listening || self.is_receiving || self.is_filling || self.has_frame() {
            return false;
        }
        let is_busy = (0..CHECKS_PER_SNIFF).any(|_| {
            self.check_channel(None, |_| ());
            wait_for_check(|ends| ends.set_ccaidle(true))
        });
        self.has_carrier |= is_busy;
        self.advance();
        is_busy
    }

    /// Whether there has been a signal since the last call, as far as the radio can tell: a frame that
    /// came damaged, or any signal now.
    pub fn take_carrier(&mut self) -> bool {
        self.is_in_frame() | core::mem::take(&mut self.has_carrier) || self.measures_signal()
    }

    /// A check of the channel would end the reception, so this goes by the signal's strength.
    fn measures_signal(&self) -> bool {
        if !self.is_receiving || state() != State::Rx {
            return false;
        }
        REGISTERS.events_rssiend().write_value(0);
        REGISTERS.tasks_rssistart().write_value(1);
        while REGISTERS.events_rssiend().read() == 0 {}
        REGISTERS.rssisample().read().rssisample() <= LEAST_STRENGTH.0.unsigned_abs()
    }

    fn begin_reception(&mut self) {
        self.prepare(None, |shorts| shorts.set_rxready_start(true));
        match state() {
            State::RxIdle => REGISTERS.tasks_start().write_value(1),
            _ => REGISTERS.tasks_rxen().write_value(1),
        }
        REGISTERS.intenset().write(|register| register.set_phyend(true));
        (self.is_receiving, self.frame_noticed) = (true, None);
    }

    /// Begins a check of the channel, in place of any reception.
    fn check_channel(&mut self, packet: Option<*const Packet>, then: impl FnOnce(&mut Shorts)) {
        if self.is_receiving {
            self.disable();
        }
        self.prepare(packet, |shorts| {
            shorts.set_rxready_ccastart(true);
            then(shorts);
        });
        match state() {
            State::RxIdle => REGISTERS.tasks_ccastart().write_value(1),
            _ => REGISTERS.tasks_rxen().write_value(1),
        }
    }

    /// Makes a radio that is off or idle ready to send `packet`, or else to receive.
    fn prepare(&mut self, packet: Option<*const Packet>, shorts: impl FnOnce(&mut Shorts)) {
        self.crystal.get_or_insert_with(Crystal::start);
        while state() == State::TxDisable {}
        let events = [REGISTERS.events_framestart(), REGISTERS.events_phyend()];
        for event in
            events.into_iter().chain([REGISTERS.events_ccaidle(), REGISTERS.events_ccabusy()])
        {
            event.write_value(0);
        }
        let inbox = self.inbox.as_mut_ptr().expose_provenance();
        let address = packet.map_or(inbox, |packet| packet.expose_provenance());
        REGISTERS.packetptr().write_value(address as u32);
        REGISTERS.shorts().write(shorts);
        compiler_fence(Ordering::SeqCst);
    }

    /// Whether a frame's header has come and its end has not. Gives up on an end that is overdue.
    fn is_in_frame(&mut self) -> bool {
        if !self.is_receiving || REGISTERS.events_framestart().read() == 0 {
            return false;
        }
        if has_ended() {
            compiler_fence(Ordering::SeqCst);
            let is_whole = REGISTERS.crcstatus().read().crcstatus() == Crcstatus::CrcOk;
            let is_noted = !REGISTERS.intenset().read().phyend();
            let end =
                if is_noted { Tick(INTERRUPTED_AT.load(Ordering::Relaxed)) } else { Tick::now() };
            self.waiting = is_whole.then(|| (end, REGISTERS.rxcrc().read().rxcrc() as u16));
            (self.is_receiving, self.has_carrier) = (false, self.has_carrier || !is_whole);
        } else if self.frame_noticed.get_or_insert_with(Tick::now).elapsed() > FRAME_TIMEOUT {
            self.disable();
        }
        self.is_receiving
    }

    fn disable(&mut self) {
        if self.crystal.is_some() {
            REGISTERS.tasks_disable().write_value(1);
            while state() != State::Disabled {}
        }
        self.is_receiving = false;
    }
}

fn state() -> State {
    REGISTERS.state().read().state()
}

fn has_ended() -> bool {
    REGISTERS.events_phyend().read() != 0
}

/// Sleeps until a check finds the channel busy, and tells so; or until the event that otherwise `ends` it.
fn wait_for_check(ends: impl FnOnce(&mut Int)) -> bool {
    let mut wanted = Int::default();
    ends(&mut wanted);
    wanted.set_ccabusy(true);
    REGISTERS.intenset().write_value(wanted);
    let is_busy = || REGISTERS.events_ccabusy().read() != 0;
    sleep_until(|| {
        is_busy() || has_ended() || wanted.ccaidle() && REGISTERS.events_ccaidle().read() != 0
    });
    is_busy()
}

fn pack(frame: &[u8]) -> Option<Packet> {
    let (mut packet, len): (Packet, _) = ([0; _], frame.len() + CHECKSUM_BYTES);
    packet.get_mut(1..=len)?[..frame.len()].copy_from_slice(frame);
    packet[0] = len as u8;
    Some(packet)
}

/// Copies the frame in `packet` to `buffer`, and gives its length and its strength.
fn unpack(packet: &Packet, buffer: &mut [u8]) -> Option<(usize, Option<Rssi>)> {
    // The byte of length is as it came from the air.
    let (frame, &[energy, _]) = packet[1..].get(..packet[0].into())?.split_last_chunk()?;
    buffer.get_mut(..frame.len())?.copy_from_slice(frame);
    // The radio does not measure a shorter frame.
    let rssi = (frame.len() >= 3).then(|| Rssi(ENERGY_FLOOR.0.saturating_add_unsigned(energy)));
    Some((frame.len(), rssi))
}
