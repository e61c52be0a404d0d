//! The IEEE 802.15.4 radio.
//!
//! The HAL receives for as long as a future lives. That future is kept from call to call here, so
//! the radio goes on receiving while the node works.

use core::cell::RefCell;
use core::pin::Pin;
use core::sync::atomic::{AtomicU32, Ordering};
use core::task::Poll;

use embassy_nrf::interrupt::typelevel::{self, Handler};
use embassy_nrf::pac::radio::vals::{Ccamode, Ru, State};
use embassy_nrf::radio::ieee802154::{Cca, Packet, Radio};
use embassy_nrf::radio::{self, Error};
use embassy_nrf::{Peri, bind_interrupts, pac, peripherals};
use motesql_runtime::embedded::Busy;
use motesql_runtime::{Micros, RadioProfile, Rssi, SniffRate};

use crate::crystal::Crystal;
use crate::polling::{block_on, poll_once};
use crate::settings;
use crate::timer::Tick;

/// The radio gives energy in dB above this.
const ENERGY_FLOOR: Rssi = Rssi(-92);

/// -72 dBm. Energy shows anywhere in a frame, even one whose start the radio missed.
const CHANNEL_CHECK: Cca = Cca::EnergyDetection { ed_threshold: 20 };

/// No energy reaches this, so a filler always goes out.
const NO_CHECK: Cca = Cca::EnergyDetection { ed_threshold: u8::MAX };

/// The part of a sniff in which the receiver is awake.
const SENSING_TIME: Micros = Micros(SniffRate::SNIFF_TIME.0 - RadioProfile::WAKE_TIME.0);

/// A check of the channel takes 128 µs, after the receiver's ramp.
const CHECK_TIMEOUT: Micros = Micros(300);

/// Fillers go out for this long at a time, so that the station is served in between.
const LONGEST_FILLING: Micros = Micros::from_millis(10);

/// No frame lasts this long.
const FRAME_TIMEOUT: Micros = Micros::from_millis(5);

/// The tick of the radio's last interrupt. During a reception, only a frame's end raises one.
static INTERRUPTED_AT: AtomicU32 = AtomicU32::new(0);

struct NoteTick;

impl Handler<typelevel::RADIO> for NoteTick {
    unsafe fn on_interrupt() {
        INTERRUPTED_AT.store(Tick::now().0, Ordering::Relaxed);
    }
}

bind_interrupts!(struct Interrupts {
    RADIO => NoteTick, radio::InterruptHandler<peripherals::RADIO>;
});

/// What a reception borrows for as long as it lasts.
pub struct Hardware {
    driver: Radio<'static>,
    inbox: Packet,
}

/// The future of [`receive`], whose type has no name.
pub trait Reception: Future<Output = Result<(), Error>> {}

impl<R: Future<Output = Result<(), Error>>> Reception for R {}

/// The signature of [`receive`].
pub type Receive<R> = fn(&'static RefCell<Hardware>) -> R;

#[expect(clippy::await_holding_refcell_ref, reason = "it is dropped before any other borrow")]
pub async fn receive(hardware: &'static RefCell<Hardware>) -> Result<(), Error> {
    let Hardware { driver, inbox } = &mut *hardware.borrow_mut();
    driver.receive(inbox).await
}

pub struct Transceiver<'a, R> {
    hardware: &'static RefCell<Hardware>,
    receive: Receive<R>,
    reception: Pin<&'a mut Option<R>>,
    /// When the reception was first found in the middle of a frame.
    frame_noticed: Option<Tick>,
    /// The end of the frame that waits in the inbox. There is no reception while one does.
    frame_end: Option<Tick>,
    /// That of the frame that was taken last.
    pub rssi: Option<Rssi>,
    /// Held while the radio is on.
    crystal: Option<Crystal>,
    is_listening: bool,
    /// Whether a sniff has sensed a signal or a frame has failed its checksum, and nobody has been told.
    has_carrier: bool,
}

impl<'a, R: Reception> Transceiver<'a, R> {
    pub fn new(
        peripheral: Peri<'static, peripherals::RADIO>,
        reception: Pin<&'a mut Option<R>>,
        receive: Receive<R>,
    ) -> Self {
        let mut driver = Radio::new(peripheral, Interrupts);
        driver.set_channel(settings::CHANNEL);
        driver.set_cca(CHANNEL_CHECK);
        // With ramps of 40 µs, the check and the turn take about what the profile allows for them.
        pac::RADIO.modecnf0().modify(|register| register.set_ru(Ru::Fast));
        let hardware = RefCell::new(Hardware { driver, inbox: Packet::new() });
        let Some(hardware) = cortex_m::singleton!(: RefCell<Hardware> = hardware) else {
            unreachable!()
        };
        Self {
            hardware,
            receive,
            reception,
            frame_noticed: None,
            frame_end: None,
            rssi: None,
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
        if self.is_in_frame() {
            return;
        }
        if !self.is_listening {
            self.power_down();
        } else if self.reception.is_none() && !self.has_frame() {
            self.begin_reception();
        }
    }

    pub fn has_frame(&self) -> bool {
        self.frame_end.is_some()
    }

    /// Moves the waiting frame into `buffer`, and gives its length and the tick of its end.
    pub fn take_frame(&mut self, buffer: &mut [u8]) -> Option<(usize, Tick)> {
        self.advance();
        let end = self.frame_end.take()?;
        let len = copy_payload(&self.hardware.borrow().inbox, buffer);
        self.rssi = len.and_then(|_| rssi_of(&self.hardware.borrow().inbox));
        self.advance();
        Some((len?, end))
    }

    /// Returns when the frame has gone out. A frame that waits in the inbox stays there.
    pub fn send(&mut self, frame: &[u8]) -> Result<(), Busy> {
        let mut packet = Packet::new();
        packet.copy_from_slice(frame);
        // The HAL's check of the channel would cut that frame off.
        if self.is_in_frame() {
            return Err(Busy);
        }
        self.reception.set(None);
        self.crystal.get_or_insert_with(Crystal::start);
        let outcome = block_on(self.hardware.borrow_mut().driver.try_send(&mut packet));
        // Otherwise the crystal runs until the next sleep, in case another frame follows.
        if self.is_listening {
            self.advance();
        }
        outcome.map_err(|_| Busy)
    }

    /// Sends copies of `filler` back to back, for a part of the time that the preamble `lasts`.
    pub fn fill(&mut self, filler: &[u8], lasts: Micros) {
        let (mut packet, began) = (Packet::new(), Tick::now());
        packet.copy_from_slice(filler);
        self.reception.set(None);
        self.crystal.get_or_insert_with(Crystal::start);
        let driver = &mut self.hardware.borrow_mut().driver;
        driver.set_cca(NO_CHECK);
        while began.elapsed() < lasts.min(LONGEST_FILLING) {
            let _never_busy = block_on(driver.try_send(&mut packet));
        }
        driver.set_cca(CHANNEL_CHECK);
    }

    /// Turns the receiver on for a moment if it is off, and tells whether that sensed a signal.
    pub fn sniff(&mut self) -> bool {
        if self.is_listening || self.has_frame() {
            return false;
        }
        self.begin_reception();
        let began = Tick::now();
        while !self.has_carrier && began.elapsed() < SENSING_TIME {
            self.has_carrier = self.senses_signal();
        }
        self.advance();
        self.has_carrier
    }

    /// Whether there has been a signal since the last call, as far as the radio can tell: a frame that
    /// came damaged, or any signal now.
    pub fn take_carrier(&mut self) -> bool {
        core::mem::take(&mut self.has_carrier) || self.is_listening && self.senses_signal()
    }

    /// Checks the channel during a reception. The correlator also finds a signal that is too weak for
    /// the threshold of energy.
    fn senses_signal(&mut self) -> bool {
        if self.is_in_frame() || self.reception.is_none() {
            return self.reception.is_some();
        }
        let (radio, began) = (pac::RADIO, Tick::now());
        while radio.state().read().state() == State::RxRu {}
        radio.ccactrl().modify(|register| register.set_ccamode(Ccamode::CarrierOrEdMode));
        radio.events_ccaidle().write_value(0);
        radio.events_ccabusy().write_value(0);
        radio.tasks_ccastart().write_value(1);
        let is_busy = || radio.events_ccabusy().read() != 0;
        while !is_busy() && radio.events_ccaidle().read() == 0 && began.elapsed() < CHECK_TIMEOUT {}
        let was_busy = is_busy();
        radio.tasks_ccastop().write_value(1);
        radio.events_ccabusy().write_value(0);
        radio.ccactrl().modify(|register| register.set_ccamode(Ccamode::EdMode));
        was_busy
    }

    fn begin_reception(&mut self) {
        self.crystal.get_or_insert_with(Crystal::start);
        pac::RADIO.events_framestart().write_value(0);
        self.frame_noticed = None;
        self.reception.set(Some((self.receive)(self.hardware)));
        self.poll_reception();
    }

    fn poll_reception(&mut self) {
        if let Some(Poll::Ready(outcome)) = self.reception.as_mut().as_pin_mut().map(poll_once) {
            self.reception.set(None);
            self.has_carrier |= outcome.is_err();
            self.frame_end = outcome.ok().map(|()| Tick(INTERRUPTED_AT.load(Ordering::Relaxed)));
        }
    }

    /// Whether a frame's header has come and its end has not. Gives up on an end that is overdue.
    fn is_in_frame(&mut self) -> bool {
        self.poll_reception();
        if self.reception.is_none() || pac::RADIO.events_framestart().read() == 0 {
            return false;
        }
        if self.frame_noticed.get_or_insert_with(Tick::now).elapsed() > FRAME_TIMEOUT {
            self.reception.set(None);
        }
        self.reception.is_some()
    }

    fn power_down(&mut self) {
        let Some(_crystal) = self.crystal.take() else { return };
        self.reception.set(None);
        // The HAL leaves the receiver powered and has no call for this. It reads the state from
        // the radio each time, so it does not lose track.
        pac::RADIO.tasks_disable().write_value(1);
        while pac::RADIO.state().read().state() != State::Disabled {}
    }
}

fn copy_payload(packet: &Packet, buffer: &mut [u8]) -> Option<usize> {
    // The HAL trusts the length byte from the air. One below 2 wraps round, and like one above 127
    // would make its slice panic.
    let payload: &[u8] = (packet.len() <= Packet::CAPACITY).then(|| &**packet)?;
    buffer.get_mut(..payload.len())?.copy_from_slice(payload);
    Some(payload.len())
}

/// The radio writes a frame's energy after its payload, unless that is shorter than 3 bytes.
fn rssi_of(packet: &Packet) -> Option<Rssi> {
    (packet.len() >= 3).then(|| Rssi(ENERGY_FLOOR.0.saturating_add_unsigned(packet.lqi())))
}
