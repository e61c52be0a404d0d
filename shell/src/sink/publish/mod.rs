//! `--publish`: each row goes to an MQTT broker at least once, and waits on disk until it has.

mod worker;

use std::path::Path;
use std::time::Duration;

use futures_util::future::BoxFuture;
use motesql_station::{Login, Row};
use tokio::sync::{oneshot, watch};

use self::worker::PublishWorker;
use super::Sink;
use super::outbox::{Delivery, Destination};
use crate::error::Error;

pub(crate) struct Publisher(Delivery);

impl Publisher {
    /// Fails if the broker refuses the login. One that is away is tried until it is back.
    pub async fn open(login: Login, history: Option<&Path>) -> Result<Self, Error> {
        let (address, key) = (login.broker.to_string(), login.broker.to_string());
        let broker = Destination { address, key, verb: "publish", option: "--publish" };
        let (greeter, greeting) = oneshot::channel();
        let work = |worker| PublishWorker { login, worker }.run(Some(greeter));
        let delivery = Delivery::open(broker.clone(), history, work)?;
        greeting.await.unwrap_or(Ok(())).map_err(|cause| broker.failed(cause))?;
        Ok(Self(delivery))
    }
}

impl Sink for Publisher {
    fn send(&mut self, rows: &[(&Row, String)]) -> Result<(), Error> {
        self.0.put(rows.iter().map(|(_, json)| json.trim_end()))
    }

    fn backlog(&self) -> Option<watch::Receiver<u64>> {
        Some(self.0.backlog())
    }

    fn close(self: Box<Self>, patience: Duration) -> BoxFuture<'static, Result<(), Error>> {
        Box::pin(self.0.drain(patience))
    }
}
