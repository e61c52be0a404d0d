//! `--publish`: each row goes to an MQTT broker at least once, and waits on disk until it has.

mod topics;
mod worker;

use std::path::Path;

use motesql_station::{Login, Row};
use tokio::sync::oneshot;

use self::topics::MoteTopics;
use self::worker::PublishWorker;
use super::outbox::{Delivery, Destination, Message};
use super::{Record, Sink};
use crate::error::Error;
use crate::options::TopicOptions;

pub(crate) const PUBLISH_OPTION: &str = "--publish";

pub(crate) struct Publisher {
    delivery: Delivery,
    topics: Option<MoteTopics>,
}

impl Publisher {
    /// Fails if the broker refuses the login. One that is away is tried until it is back.
    pub async fn open(
        login: Login,
        options: &TopicOptions,
        history: Option<&Path>,
    ) -> Result<Self, Error> {
        let (address, key) = (login.broker.to_string(), login.broker.to_string());
        let broker = Destination { address, key, verb: "publish", option: PUBLISH_OPTION };
        let (greeter, greeting) = oneshot::channel();
        let topics = MoteTopics::new(&login.broker.topic, options);
        let status = options.has_status().then(|| topics::status(&login.broker.topic));
        let work = |worker| PublishWorker { login, worker, status }.run(Some(greeter));
        let delivery = Delivery::open(broker.clone(), history, work)?;
        greeting.await.unwrap_or(Ok(())).map_err(|cause| broker.failed(cause))?;
        Ok(Self { delivery, topics })
    }
}

impl Sink for Publisher {
    fn messages(&mut self, rows: &[(&Row, String)], query: &Record) -> Vec<Message> {
        let mut messages = Vec::new();
        for (row, json) in rows {
            messages.push(Message { topic: None, json: json.trim_end().into() });
            self.topics.iter_mut().for_each(|topics| topics.add(row, query, &mut messages));
        }
        messages
    }

    fn delivery(&self) -> &Delivery {
        &self.delivery
    }
}
