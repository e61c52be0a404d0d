//! The protocol between a station and its gateways through an MQTT broker: the messages, and the
//! client.

mod broker;
mod client;
mod message;

use std::time::Duration;

use motesql_runtime::Micros;

pub use self::broker::{Broker, Credentials, Login, cause_of, is_refusal};
pub use self::client::{Event, Receiver, Sender, Topic, chance};
pub use self::message::{
    Assignments, Downlink, DownlinkBody, Hello, Inventory, Message, Progress, Session,
    Unauthenticated, Uplink, UplinkBody,
};

/// How often a gateway says hello, on average. The answer keeps its clock with the station's.
pub const HELLO_PERIOD: Duration = Duration::from_secs(10);

/// The broker tells of most who go. Either side also gives up on the other after this long.
pub const LONGEST_SILENCE: Micros = Micros::from_millis(40_000);

/// Whether a message that was `sent` then can be new, on a clock that shows `now`.
pub fn is_fresh(sent: Micros, now: Micros) -> bool {
    const LONGEST_AGE: Micros = Micros::from_millis(10_000);
    (now - LONGEST_AGE..now + LONGEST_AGE).contains(&sent)
}
