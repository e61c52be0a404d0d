//! One connection to a gateway: packets each way, and questions that expect an answer.

use std::io;
use std::time::Duration;

use motesql_input::SensorInfo;
use motesql_runtime::serial::{
    Details, FromGateway, Identity, Message, PACKET_BYTES, ToGateway, Unpacker,
};
use motesql_runtime::{Key, WireError};
use tokio::io::{AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::time::{Instant, sleep, timeout};

use super::address::{Address, Duplex};
use crate::KeyMismatch;
use crate::network::catalog::Devices;
use crate::network::wait::{PATIENCE, REPEAT, silence};

/// A script may have started the gateway only a moment before its station.
const TIME_TO_START: Duration = Duration::from_secs(2);

pub(super) struct Connection {
    stream: BufReader<Box<dyn Duplex>>,
    byte_time: Option<Duration>,
    unpacker: Unpacker,
    pub key: Option<Key>,
}

impl Connection {
    /// Opens `address`, and makes sure that a gateway is there which has `key`, or likewise none.
    pub async fn connect(address: &Address, key: Option<Key>) -> io::Result<(Self, Identity)> {
        let stream = BufReader::new(timeout(PATIENCE, address.open()).await??);
        // Any gateway says who it is, so its MIC is looked at only afterwards.
        let mut connection =
            Self { stream, byte_time: address.byte_time(), unpacker: Unpacker::new(), key: None };
        let identity = connection.identify().await?;
        let mismatch = match (&key, identity.is_authenticated) {
            (None, true) => KeyMismatch::Missing,
            (Some(_), false) => KeyMismatch::Unexpected,
            (Some(key), true) if !connection.unpacker.is_signed_by(key) => KeyMismatch::Different,
            _ => return Ok((Self { key, ..connection }, identity)),
        };
        Err(io::Error::other(mismatch))
    }

    /// The same, but waits a moment for a gateway that is not listening yet.
    pub async fn connect_once_started(
        address: &Address,
        key: Option<Key>,
    ) -> io::Result<(Self, Identity)> {
        let deadline = Instant::now() + TIME_TO_START;
        loop {
            match Self::connect(address, key).await {
                Err(error)
                    if error.kind() == io::ErrorKind::ConnectionRefused
                        && Instant::now() < deadline =>
                {
                    sleep(TIME_TO_START / 20).await;
                }
                outcome => return outcome,
            }
        }
    }

    pub async fn identify(&mut self) -> io::Result<Identity> {
        let pick = |answer: FromGateway<'_>| match answer {
            FromGateway::Identity(identity) => Some(identity),
            _ => None,
        };
        self.ask(ToGateway::Identify, pick).await
    }

    pub async fn devices(&mut self) -> io::Result<Devices> {
        let mut devices = Devices::default();
        for index in 0..=u8::MAX {
            let pick = |answer: FromGateway<'_>| match answer {
                FromGateway::Sensor(of, spec) if of == index => Some(spec.map(SensorInfo::from)),
                _ => None,
            };
            let sensor = self.ask(ToGateway::Describe(index), pick).await?;
            let pick = |answer: FromGateway<'_>| match answer {
                FromGateway::Details(of, Details { nanojoules, action, event }) if of == index => {
                    Some((nanojoules, action.map(String::from), event.map(String::from)))
                }
                _ => None,
            };
            let (nanojoules, action, event) = self.ask(ToGateway::Detail(index), pick).await?;
            if sensor.is_none() && action.is_none() && event.is_none() {
                break;
            }
            devices.sensors.extend(sensor.map(|sensor| SensorInfo { nanojoules, ..sensor }));
            devices.actions.extend(action);
            devices.events.extend(event);
        }
        let pick = |answer: FromGateway<'_>| match answer {
            FromGateway::SparePages(pages) => Some(pages),
            _ => None,
        };
        devices.spare_pages = self.ask_if_known(ToGateway::SparePages, pick).await?.unwrap_or(0);
        Ok(devices)
    }

    pub async fn send(&mut self, message: ToGateway<'_>) -> io::Result<()> {
        self.send_under(self.key, message).await
    }

    /// The next sound packet. Nothing is lost if the wait is given up.
    pub async fn receive(&mut self) -> io::Result<Result<FromGateway<'_>, WireError>> {
        self.receive_under(&[self.key]).await
    }

    /// Asks a `question` that released firmware ignores. That answers only the one after it.
    pub async fn ask_if_known<T>(
        &mut self,
        question: ToGateway<'_>,
        pick: impl Fn(FromGateway<'_>) -> Option<T>,
    ) -> io::Result<Option<T>> {
        let questions = [question, question, ToGateway::Describe(0)].map(|one| (one, self.key));
        let pick = |answer: FromGateway<'_>| match answer {
            FromGateway::Sensor(0, _) => Some(None),
            other => pick(other).map(Some),
        };
        self.ask_under_keys(&questions, pick).await
    }

    /// Repeats `questions`, each under its own key, until an answer under any of those is picked.
    pub async fn ask_under_keys<T>(
        &mut self,
        questions: &[(ToGateway<'_>, Option<Key>)],
        pick: impl Fn(FromGateway<'_>) -> Option<T>,
    ) -> io::Result<T> {
        let keys = Vec::from_iter(questions.iter().map(|&(_, key)| key));
        for _ in 0..PATIENCE.as_millis() / REPEAT.as_millis() {
            for &(question, key) in questions {
                self.send_under(key, question).await?;
            }
            let answer = async {
                loop {
                    match self.receive_under(&keys).await?.map(&pick) {
                        Ok(Some(answer)) => return Ok(answer),
                        Err(other @ WireError::Version(_)) => return Err(io::Error::other(other)),
                        Ok(None) | Err(WireError::Malformed) => {}
                    }
                }
            };
            if let Ok(answer) = timeout(REPEAT, answer).await {
                return answer;
            }
        }
        Err(silence())
    }

    async fn ask<T>(
        &mut self,
        question: ToGateway<'_>,
        pick: impl Fn(FromGateway<'_>) -> Option<T>,
    ) -> io::Result<T> {
        self.ask_under_keys(&[(question, self.key)], pick).await
    }

    async fn send_under(&mut self, key: Option<Key>, message: ToGateway<'_>) -> io::Result<()> {
        let mut buffer = [0; PACKET_BYTES];
        let packet = message.pack(key.as_ref(), &mut buffer);
        timeout(PATIENCE, self.stream.write_all(packet)).await??;
        // Packets that are written together could reach a USB bridge as one long transfer.
        if let Some(byte_time) = self.byte_time {
            sleep(byte_time * packet.len() as u32).await;
        }
        Ok(())
    }

    async fn receive_under(
        &mut self,
        keys: &[Option<Key>],
    ) -> io::Result<Result<FromGateway<'_>, WireError>> {
        let closed = |error: io::Error| match error.kind() {
            io::ErrorKind::UnexpectedEof => io::Error::other("the connection was closed"),
            _ => error,
        };
        while !self.unpacker.push(self.stream.read_u8().await.map_err(closed)?) {}
        let is_trusted =
            keys.iter().any(|key| key.is_none_or(|key| self.unpacker.is_signed_by(&key)));
        Ok(if is_trusted { self.unpacker.message() } else { Err(WireError::Malformed) })
    }
}
