//! The thread that carries rows from the outbox to the broker, in their order.

use std::convert::Infallible;
use std::error::Error;
use std::time::Duration;

use motesql_station::{Login, cause_of, is_refusal};
use rumqttc::{AsyncClient, ConnectionError, Event, EventLoop, LastWill, Packet, QoS};
use tokio::sync::{Semaphore, oneshot};
use tokio::time::sleep;

use crate::sink::outbox::{Message, Worker};

/// The rows that are sent before their acknowledgements are awaited, and so the most that a lost
/// connection can double.
const BATCH: usize = 100;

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
            let (client, mut events) = self.client();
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

    fn client(&self) -> (AsyncClient, EventLoop) {
        let mut options = self.login.client_options();
        let incoming = options.max_packet_size();
        options.set_max_packet_size(incoming, PACKET_BYTES);
        if let Some(topic) = &self.status {
            // The station never says goodbye, so this also follows an orderly end.
            options.set_last_will(LastWill::new(topic, "offline", QoS::AtLeastOnce, true));
        }
        let (client, mut events) = AsyncClient::new(options, BATCH);
        events.network_options.set_tcp_nodelay(true);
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
        let mut backlog = self.worker.outbox.backlog();
        loop {
            backlog.wait_for(|&rows| rows > 0).await?;
            let batch = self.worker.outbox.oldest(BATCH)?;
            let (Some(&(last, _)), rows) = (batch.last(), batch.len() as u32) else { continue };
            for (_, Message { topic, json }) in &batch {
                let to = topic.as_ref().unwrap_or(&self.login.broker.topic);
                client.publish(to, QoS::AtLeastOnce, topic.is_some(), json.as_bytes()).await?;
            }
            acknowledgements.acquire_many(rows).await?.forget();
            self.worker.outbox.remove_up_to(last)?;
        }
    }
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
