//! The messages, and their MICs. The order of variants and fields is part of the wire format.

use std::hash::{BuildHasher, RandomState};

use motesql_runtime::limits::LONGEST_QUERY;
use motesql_runtime::serial::Identity;
use motesql_runtime::{Key, MIC_BYTES, Micros, NodeId, QueryId, Scope, Wake};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::network::assignment::QueryAssignment;
use crate::network::catalog::{BufferList, Devices};

/// A board's 255 sensors, actions and events and a list of buffers take half of this.
const MOST_BYTES: usize = 64 << 10;

/// Without a key, a MIC is only a checksum, which tells messages from others' messages.
const NO_KEY: Key = Key::new([0; 16]);

/// Tells one run of a station or a gateway from all others.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Session(u64);

/// A message from a station to its gateways.
#[derive(Debug, Serialize, Deserialize)]
pub struct Downlink {
    pub station: Session,
    /// On the station's clock.
    pub sent: Micros,
    pub body: DownlinkBody,
}

#[derive(Debug, Serialize, Deserialize)]
pub enum DownlinkBody {
    /// Asks for a [`Hello`]. This alone needs no MIC.
    Call,
    /// Answers the one that `gateway` sent at `echo`. It has a `turn` once it serves this station.
    Welcome {
        gateway: Session,
        echo: Micros,
        turn: Option<u32>,
    },
    Assignments(Assignments),
    Wake(Wake),
    List(BufferList),
    /// The station has left, or the broker has lost it.
    Gone,
}

/// All the queries that the roots are to run. A gateway that has missed revisions needs only the
/// latest.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Assignments {
    /// Counts from 1 in each session.
    pub revision: u32,
    /// The oldest first. Some may just have run their course.
    pub running: Vec<QueryAssignment>,
    /// The last few that were cut short, which motes may run though their root does not.
    pub stopped: Vec<QueryId>,
}

/// A message from a gateway to its station.
#[derive(Debug, Serialize, Deserialize)]
pub struct Uplink {
    pub root: NodeId,
    pub body: UplinkBody,
}

#[derive(Debug, Serialize, Deserialize)]
pub enum UplinkBody {
    /// A frame of the root's, with the root's own MIC.
    Report(Vec<u8>),
    Hello(Box<Hello>),
    /// The gateway has left or has lost its root, or the broker has lost it.
    Gone(Session),
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Hello {
    pub gateway: Session,
    /// On the gateway's clock.
    pub sent: Micros,
    pub identity: Identity,
    /// `None` while it serves no station.
    pub progress: Option<Progress>,
    /// Until it has a turn.
    pub inventory: Option<Inventory>,
}

/// How far a gateway has followed its station. Times are on that one's clock.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Progress {
    pub station: Session,
    /// When it asked its root for the identity.
    pub asked: Micros,
    /// When the last call before that was sent.
    pub call: Micros,
    /// Of its assignments, and of its list of buffers.
    pub revision: u32,
    pub edition: u32,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Inventory {
    pub devices: Devices,
    pub buffers: BufferList,
}

/// A message with the wrong MIC.
pub struct Unauthenticated<L> {
    pub message: L,
    /// How its sender differs, as in "has another key".
    pub mismatch: &'static str,
}

pub trait Message: Serialize + DeserializeOwned {
    /// The version and the channel, as on a gateway's line.
    const FIRST_BYTE: u8;

    /// Whether its times are near enough to compute with, and its lists of a likely length.
    fn is_sound(&self) -> bool;

    fn sign(&self, key: Option<&Key>) -> Vec<u8> {
        let mut bytes =
            postcard::to_allocvec(&(Self::FIRST_BYTE, self)).expect("a vector grows to fit");
        let length = bytes.len();
        bytes.resize(length + MIC_BYTES, 0);
        key.unwrap_or(&NO_KEY).sign(&mut bytes, length, Scope::BROKER);
        bytes
    }

    /// `None` for anything but a message of this kind.
    fn verify(signed: &[u8], key: Option<&Key>) -> Option<Result<Self, Unauthenticated<Self>>> {
        let (contents, _) = signed.split_last_chunk::<MIC_BYTES>()?;
        let body =
            contents.strip_prefix(&[Self::FIRST_BYTE]).filter(|_| signed.len() <= MOST_BYTES)?;
        let (message, []) = postcard::take_from_bytes::<Self>(body).ok()? else { return None };
        let is_by = |key: &Key| key.verify(signed, Some(Scope::BROKER)).is_some();
        let mismatch = match key {
            _ if !message.is_sound() => return None,
            _ if is_by(key.unwrap_or(&NO_KEY)) => return Some(Ok(message)),
            None => "has a key; give it with --key-file",
            Some(_) if is_by(&NO_KEY) => {
                "has no key; give it and its motes this one, or use --no-key"
            }
            Some(_) => "has another key",
        };
        Some(Err(Unauthenticated { message, mismatch }))
    }
}

impl Message for Downlink {
    const FIRST_BYTE: u8 = 0x14;

    fn is_sound(&self) -> bool {
        const MOST_ASSIGNMENTS: usize = 32;
        is_near(self.sent)
            && match &self.body {
                DownlinkBody::Welcome { echo, .. } => is_near(*echo),
                DownlinkBody::Assignments(Assignments { running, stopped, .. }) => {
                    running.len() + stopped.len() <= MOST_ASSIGNMENTS
                        && running.iter().all(QueryAssignment::is_sound)
                }
                DownlinkBody::Call
                | DownlinkBody::Wake(_)
                | DownlinkBody::List(_)
                | DownlinkBody::Gone => true,
            }
    }
}

impl Message for Uplink {
    const FIRST_BYTE: u8 = 0x15;

    fn is_sound(&self) -> bool {
        match &self.body {
            UplinkBody::Report(frame) => frame.len() <= usize::from(u8::MAX),
            UplinkBody::Hello(hello) => {
                let Identity { id, running, settles_in, .. } = hello.identity;
                let ages = running.into_iter().flatten().map(|(_, age)| age);
                id == self.root && ages.chain([settles_in]).all(is_near)
            }
            UplinkBody::Gone(_) => true,
        }
    }
}

impl Session {
    pub fn random() -> Self {
        Self(RandomState::new().hash_one(()))
    }
}

fn is_near(time: Micros) -> bool {
    time.0.unsigned_abs() <= LONGEST_QUERY.0.unsigned_abs()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn messages_have_the_bytes_of_the_wire_format() {
        let report =
            Uplink { root: NodeId(300), body: UplinkBody::Report(vec![0x1b, 7]) }.sign(None);
        assert_eq!(report[..report.len() - MIC_BYTES], [0x15, 0xac, 2, 0, 2, 0x1b, 7]);
        let call =
            Downlink { station: Session(9), sent: Micros(3), body: DownlinkBody::Call }.sign(None);
        assert_eq!(call[..call.len() - MIC_BYTES], [0x14, 9, 6, 0]);
    }

    #[test]
    fn no_message_opens_altered_cut_short_or_with_another_key() {
        let (key, other) = (Key::new([1; 16]), Key::new([2; 16]));
        let body = DownlinkBody::Wake(Wake { host_query: 1, query: 2, seconds: 3 });
        let signed = Downlink { station: Session(9), sent: Micros(3), body }.sign(Some(&key));
        let opens = |bytes: &[u8], key| matches!(Downlink::verify(bytes, key), Some(Ok(_)));
        assert!(
            opens(&signed, Some(&key)) && !opens(&signed, Some(&other)) && !opens(&signed, None)
        );
        assert!(Uplink::verify(&signed, Some(&key)).is_none());
        for bit in 0..8 * signed.len() {
            let mut altered = signed.clone();
            altered[bit / 8] ^= 1 << (bit % 8);
            assert!(!opens(&altered, Some(&key)) && !opens(&signed[..bit / 8], Some(&key)));
        }
    }
}
