//! A connection to the broker that reconnects by itself.
//!
//! Messages go at most once and none is retained: what matters is said again, and a report or the
//! time would be of no use late.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use motesql_runtime::{Key, NodeId};
use rumqttc::{
    AsyncClient, EventLoop, LastWill, Outgoing, Packet, QoS, SubscribeFilter, SubscribeReasonCode,
};
use tokio::time::sleep;

use super::broker::{Login, cause_of, is_refusal};
use super::{Message, Unauthenticated};

const USUAL_TOPIC: &str = "motesql";

/// The messages that can wait to be written: an answer to each of the most gateways, and more.
const BACKLOG: usize = 1 << 15;

/// All that MQTT allows. A longer message than the client takes ends the connection, so with less a
/// retained one would lock it out.
const MOST_PACKET_BYTES: usize = 1 << 28;

/// Before connecting again. Chance adds up to as much, lest all gateways come at once.
const PAUSE: Duration = Duration::from_millis(500);

/// How long the broker has to take the last message.
const HANG_UP_TIME: Duration = Duration::from_secs(1);

/// Below the topic in the broker's address.
#[derive(Clone, Copy)]
pub enum Topic {
    ToAll,
    To(NodeId),
    From(NodeId),
    FromAny,
}

/// The sending side.
pub struct Sender {
    client: AsyncClient,
    prefix: String,
    key: Option<Key>,
    /// What the broker says for this client if it loses it.
    will: LastWill,
    is_connected: Arc<AtomicBool>,
}

/// The receiving side, which also does all the work: nothing is sent unless it is read.
pub struct Receiver {
    events: EventLoop,
    client: AsyncClient,
    filters: Vec<SubscribeFilter>,
    key: Option<Key>,
    is_connected: Arc<AtomicBool>,
    has_failed: bool,
    is_leaving: bool,
}

pub enum Event<L> {
    Connected,
    /// The connection was lost, or an attempt at one has failed.
    Failed {
        cause: String,
        was_connected: bool,
        is_refusal: bool,
    },
    Message(L),
    Unauthenticated(Unauthenticated<L>),
}

impl Sender {
    /// Connects a client that `reads` some topics, and whose last message is `will`.
    pub fn open(
        login: &Login,
        key: Option<Key>,
        reads: &[Topic],
        will: (Topic, &impl Message),
    ) -> (Self, Receiver) {
        let prefix = match login.broker.topic.trim_end_matches('/') {
            "" => USUAL_TOPIC,
            topic => topic,
        };
        let will =
            LastWill::new(will.0.below(prefix), will.1.sign(key.as_ref()), QoS::AtMostOnce, false);
        let mut options = login.client_options();
        options.set_last_will(will.clone());
        options.set_max_packet_size(MOST_PACKET_BYTES, MOST_PACKET_BYTES);
        let (client, mut events) = AsyncClient::new(options, BACKLOG);
        events.network_options.set_tcp_nodelay(true);
        let filter = |topic: &Topic| SubscribeFilter::new(topic.below(prefix), QoS::AtMostOnce);
        let is_connected = Arc::<AtomicBool>::default();
        let receiver = Receiver {
            events,
            client: client.clone(),
            filters: reads.iter().map(filter).collect(),
            key,
            is_connected: is_connected.clone(),
            has_failed: false,
            is_leaving: false,
        };
        (Self { client, prefix: prefix.into(), key, will, is_connected }, receiver)
    }

    pub fn is_connected(&self) -> bool {
        self.is_connected.load(Ordering::Relaxed)
    }

    /// While the broker is away, the message is lost.
    pub fn send(&self, topic: Topic, message: &impl Message) {
        self.publish(topic.below(&self.prefix), message.sign(self.key.as_ref()));
    }

    /// Sends what the broker would if it lost this client.
    pub fn send_will(&self) {
        self.publish(self.will.topic.clone(), self.will.message.to_vec());
    }

    /// Disconnects. The receiver ends once the broker has all that was sent, and this a while later.
    pub async fn hang_up(&self) {
        if self.is_connected() {
            self.send_will();
            let _ = self.client.try_disconnect();
            sleep(HANG_UP_TIME).await;
        }
    }

    fn publish(&self, topic: String, payload: Vec<u8>) {
        if self.is_connected() {
            let _ = self.client.try_publish(topic, QoS::AtMostOnce, false, payload);
        }
    }
}

impl Receiver {
    /// `None` after the sender has hung up. Giving up the wait can break the connection.
    pub async fn next<L: Message>(&mut self) -> Option<Event<L>> {
        loop {
            if std::mem::take(&mut self.has_failed) {
                sleep(PAUSE + PAUSE.mul_f64(chance())).await;
            }
            let (cause, is_refusal) = match self.events.poll().await {
                Ok(rumqttc::Event::Incoming(Packet::ConnAck(_))) => {
                    let _ = self.client.try_subscribe_many(self.filters.clone());
                    continue;
                }
                Ok(rumqttc::Event::Incoming(Packet::SubAck(answer))) => {
                    if !answer.return_codes.contains(&SubscribeReasonCode::Failure) {
                        self.is_connected.store(true, Ordering::Relaxed);
                        return Some(Event::Connected);
                    }
                    self.events.clean();
                    (format!("the broker refuses to let it read {}", self.filters[0].path), true)
                }
                Ok(rumqttc::Event::Incoming(Packet::Publish(message))) if !message.retain => {
                    match L::verify(&message.payload, self.key.as_ref()) {
                        Some(Ok(message)) => return Some(Event::Message(message)),
                        Some(Err(unauthenticated)) => {
                            return Some(Event::Unauthenticated(unauthenticated));
                        }
                        None => continue,
                    }
                }
                Ok(other) => {
                    self.is_leaving |= other == rumqttc::Event::Outgoing(Outgoing::Disconnect);
                    continue;
                }
                Err(_) if self.is_leaving => return None,
                Err(error) => (cause_of(&error), is_refusal(&error)),
            };
            self.has_failed = true;
            let was_connected = self.is_connected.swap(false, Ordering::Relaxed);
            return Some(Event::Failed { cause, was_connected, is_refusal });
        }
    }
}

impl Topic {
    fn below(self, prefix: &str) -> String {
        match self {
            Self::ToAll => format!("{prefix}/down"),
            Self::To(root) => format!("{prefix}/down/{root}"),
            Self::From(root) => format!("{prefix}/up/{root}"),
            Self::FromAny => format!("{prefix}/up/+"),
        }
    }
}

/// A random number from 0 to 1.
pub fn chance() -> f64 {
    f64::from(getrandom::u32().unwrap_or(0)) / f64::from(u32::MAX)
}
