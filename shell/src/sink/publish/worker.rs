//! The thread that carries rows from the outbox to the broker, in their order.

use std::convert::Infallible;
use std::error::Error;
use std::time::{Duration, Instant};

use motesql_station::{Login, cause_of, is_refusal};
use rumqttc::{AsyncClient, ConnectionError, Event, EventLoop, LastWill, Packet, QoS};
use tokio::sync::{Semaphore, oneshot};
use tokio::time::sleep;

use crate::sink::outbox::{Message, Worker};

/// The rows that are sent before their acknowledgements are awaited, and so the most that a lost
/// connection can double.
const BATCH_ROWS: usize = 100;

/// A batch is as large as the link carries in this time. The keep-alive's ping waits behind it, and so
/// is answered in time.
const BATCH_TIME: Duration = Duration::from_secs(2);

/// The size of a connection's first batch, and the least of any.
const LEAST_BATCH_BYTES: usize = 1024;

/// A row that a link of this speed cannot carry within the keep-alive gets a longer one.
const SLOWEST_BYTES_PER_SECOND: usize = 250;

/// The most that MQTT allows.
const PACKET_BYTES: usize = (256 << 20) - 1;

const RECONNECT_PAUSE: Duration = Duration::from_secs(1);

/// Is told how the first attempt went: it fails only if the broker refuses.
type Greeter = oneshot::Sender<Result<(), String>>;

pub(super) struct PublishWorker {
    pub login: Login,
    pub worker: Worker,
    /// The topic that tells whether the station is connected, if there is one.
    pub status: Option<String>,
}

impl PublishWorker {
    pub async fn run(self, mut greeter: Option<Greeter>) {
        loop {
            // Each connection starts afresh from the outbox, which knows what is unacknowledged.
            let (client, mut events) = self.client(greeter.is_some());
            let cause = match events.poll().await {
                Ok(_) => {
                    self.worker.note(None);
                    let _ = greeter.take().map(|greeter| greeter.send(Ok(())));
                    self.deliver(&client, &mut events).await
                }
                Err(error) => {
                    if let Some(greeter) = greeter.take_if(|_| is_refusal(&error)) {
                        return drop(greeter.send(Err(cause_of(&error))));
                    }
                    cause_of(&error)
                }
            };
            self.worker.note(Some(cause));
            let _ = greeter.take().map(|greeter| greeter.send(Ok(())));
            sleep(RECONNECT_PAUSE).await;
        }
    }

    fn client(&self, is_first: bool) -> (AsyncClient, EventLoop) {
        let mut options = self.login.client_options();
        let incoming = options.max_packet_size();
        options.set_max_packet_size(incoming, PACKET_BYTES);
        let oldest = self.worker.outbox.oldest(1, 0).unwrap_or_default();
        let seconds = oldest.first().map_or(0, |(_, row)| row.bytes() / SLOWEST_BYTES_PER_SECOND);
        let time_to_send = Duration::from_secs(u16::try_from(seconds).unwrap_or(u16::MAX).into());
        let keep_alive = options.keep_alive().max(time_to_send);
        options.set_keep_alive(keep_alive);
        if let Some(topic) = &self.status {
            // The station never says goodbye, so this also follows an orderly end.
            options.set_last_will(LastWill::new(topic, "offline", QoS::AtLeastOnce, true));
        }
        let (client, mut events) = AsyncClient::new(options, BATCH_ROWS);
        events.network_options.set_tcp_nodelay(true);
        // The station waits for the first attempt. Later ones can wait out a slow link's TLS handshake.
        if !is_first {
            events.network_options.set_connection_timeout(2 * keep_alive.as_secs());
        }
        (client, events)
    }

    /// Sends rows for as long as the connection lasts, and tells what ended it.
    async fn deliver(&self, client: &AsyncClient, events: &mut EventLoop) -> String {
        let acknowledgements = Semaphore::new(0);
        tokio::select! {
            Err(error) = count(events, &acknowledgements) => cause_of(&error),
            Err(error) = self.feed(client, &acknowledgements) => error.to_string(),
        }
    }

    async fn feed(
        &self,
        client: &AsyncClient,
        acknowledgements: &Semaphore,
    ) -> Result<Infallible, Box<dyn Error>> {
        if let Some(topic) = &self.status {
            client.publish(topic, QoS::AtLeastOnce, true, "online").await?;
            acknowledgements.acquire().await?.forget();
        }
        let (mut backlog, mut most_bytes) = (self.worker.outbox.backlog(), LEAST_BATCH_BYTES);
        loop {
            backlog.wait_for(|&rows| rows > 0).await?;
            let (batch, began) =
                (self.worker.outbox.oldest(BATCH_ROWS, most_bytes)?, Instant::now());
            let (Some(&(last, _)), rows) = (batch.last(), batch.len() as u32) else { continue };
            for (_, Message { topic, json }) in &batch {
                let to = topic.as_ref().unwrap_or(&self.login.broker.topic);
                client.publish(to, QoS::AtLeastOnce, topic.is_some(), json.as_bytes()).await?;
            }
            acknowledgements.acquire_many(rows).await?.forget();
            let bytes = batch.iter().map(|(_, message)| message.bytes()).sum();
            most_bytes = next_batch_bytes(bytes, began.elapsed());
            self.worker.outbox.remove_up_to(last)?;
        }
    }
}

/// The size of the batch after one of so many `bytes` that was acknowledged in this `time`. It grows
/// by steps, since a link may let a short burst through faster than it can go on.
fn next_batch_bytes(bytes: usize, time: Duration) -> usize {
    let growth = BATCH_TIME.div_duration_f64(time).min(3.0);
    LEAST_BATCH_BYTES.max((bytes as f64 * growth) as usize)
}

async fn count(
    events: &mut EventLoop,
    acknowledgements: &Semaphore,
) -> Result<Infallible, ConnectionError> {
    loop {
        if let Event::Incoming(Packet::PubAck(_)) = events.poll().await? {
            acknowledgements.add_permits(1);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn batches_settle_at_what_the_link_carries_in_their_time() {
        for (speed, delay, wanted) in [(1000.0, 0.0, 2000), (1e4, 0.5, 15_000), (100.0, 0.0, 1024)]
        {
            let time = |bytes: usize| Duration::from_secs_f64(delay + bytes as f64 / speed);
            let next = |bytes, _| next_batch_bytes(bytes, time(bytes));
            let settled = (0..20).fold(LEAST_BATCH_BYTES, next);
            assert!(settled.abs_diff(wanted) <= 2, "{settled} bytes at {speed} a second");
        }
    }
}
