//! What the main loop needs of the hardware. One value implements all of it, so that its sleep can
//! wait for the radio, the timer and the port at once.

use crate::{Action, Key, Micros, Node, NodeId, RadioProfile, Sensors, Storage};

/// A mote's hardware.
pub trait Board: Radio + Clock + Sensors + Actions + Storage + Port {
    /// The mote's id, which no other in the network has.
    fn id(&self) -> NodeId;

    /// The network's key, if it has one. The mote then needs the [`Storage`]'s page, to refuse
    /// replays after a reboot.
    fn key(&self) -> Option<&Key> {
        None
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

    /// Sends `frame` at once, unless the channel is in use.
    fn send(&mut self, frame: &[u8]) -> Result<(), Busy>;

    /// For a radio whose `send` returns early: whether the frame is still going out.
    fn is_sending(&self) -> bool {
        false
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
