//! What the main loop needs of the hardware. One value implements all of it, so that its sleep can
//! wait for the radio, the timer and the port at once.

use crate::serial::{Provision, Refusal, Settings};
use crate::{
    Action, Key, Micros, Node, NodeId, RadioProfile, Rssi, Sensing, Sensors, SniffRate, Storage,
};

/// A mote's hardware.
pub trait Board: Radio + Clock + Sensors + Actions + Storage + Port {
    /// The mote's id, which no other in the network has.
    fn id(&self) -> NodeId;

    /// The network's key, if it has one. The mote then needs the [`Storage`]'s page, to refuse
    /// replays after a reboot.
    fn key(&self) -> Option<&Key> {
        None
    }

    /// How often the board has been switched on with the mote's memory as it was, counting its boot.
    /// Only an emulator has a reason to say anything but 1.
    #[doc(hidden)]
    fn power_ons(&self) -> u32 {
        1
    }

    /// The settings that `motesql provision` can change, if the board has any.
    #[doc(hidden)]
    fn settings(&self) -> Option<Settings> {
        None
    }

    /// Stores new settings and restarts, or else tells why not.
    #[doc(hidden)]
    fn provision(&mut self, _provision: &Provision) -> Refusal {
        Refusal::Unsupported
    }

    /// A look at the node before each sleep, for an LED or a log. `fused` tells whether it has
    /// just fused a neighbour's report.
    fn observe(&mut self, _node: &Node, _fused: bool) {}
}

/// A radio that broadcasts. It adds its own checksum, and drops frames that fail theirs.
pub trait Radio {
    /// The radio's speed and limits.
    fn profile(&self) -> RadioProfile;

    /// Turns the receiver on or off.
    fn listen(&mut self, on: bool);

    /// Moves the oldest frame that has arrived into `buffer`, without waiting. One that does not
    /// fit is dropped.
    fn take_frame(&mut self, buffer: &mut [u8]) -> Option<Heard>;

    /// The strength of the frame that `take_frame` gave last, if the radio measures that.
    fn rssi(&self) -> Option<Rssi> {
        None
    }

    /// For a radio whose `send` does not wait for it to wake: how long it still needs with its
    /// receiver on. Until then it is given no frame.
    fn time_to_wake(&self) -> Micros {
        Micros::ZERO
    }

    /// Sends `frame` at once, unless the channel is in use.
    fn send(&mut self, frame: &[u8]) -> Result<(), Busy>;

    /// For a radio whose `send` returns early: whether the frame is still going out.
    fn is_sending(&self) -> bool {
        false
    }

    /// What the radio can sense. With [`Sensing::Carrier`] it implements the three methods below, and
    /// the mote sleeps when it has no query. Without, the mote then listens all the time.
    fn sensing(&self) -> Sensing {
        Sensing::Frames
    }

    /// Whether the radio has sensed any signal since the last call: in a sniff, or as it listened.
    fn take_carrier(&mut self) -> bool {
        false
    }

    /// Has the radio sniff at this rate while the receiver is off and the board sleeps. A sniff takes
    /// [`SniffRate::SNIFF_TIME`], and ends the sleep if it senses a signal.
    fn sniff(&mut self, _rate: SniffRate) {}

    /// Fills the channel with copies of `filler` for at most so long, whether or not it is clear. It may
    /// return after the first, and is then called again.
    fn send_preamble(&mut self, filler: &[u8], _lasts: Micros) {
        let _busy = self.send(filler);
    }
}

/// A frame that has arrived.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Heard {
    /// Its length.
    pub len: usize,
    /// When its last byte came.
    pub at: Micros,
}

/// Another radio was sending.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Busy;

/// A clock that runs on during sleep, within [`DRIFT_PPM`](crate::limits::DRIFT_PPM) of the truth.
pub trait Clock {
    /// The time since any fixed moment. It never wraps: [`Uptime`](super::Uptime) sees to that.
    fn now(&mut self) -> Micros;

    /// Sleeps until `deadline`, or until a frame or a byte is waiting or a frame has gone out.
    /// Returning early does no harm.
    fn sleep_until(&mut self, deadline: Option<Micros>);
}

/// Things that a query can make a mote do. A board without any needs no methods.
pub trait Actions {
    /// Carries out `action`, or ignores one that it does not know.
    fn act(&mut self, _action: Action) {}

    /// The names of the actions one by one, from index 0, and then `None`.
    fn action(&self, _index: u8) -> Option<&str> {
        None
    }
}

/// The serial port, through which any mote can be a station's gateway. A board without one needs
/// no methods.
pub trait Port {
    /// The oldest byte that has arrived, without waiting.
    fn take_byte(&mut self) -> Option<u8> {
        None
    }

    /// Sends a whole packet. It must not wait for anyone to listen.
    fn write(&mut self, _packet: &[u8]) {}
}
