//! `--publish`: each row goes to an MQTT broker at least once, and waits on disk until it has.

mod outbox;
mod worker;

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use futures_util::future::BoxFuture;
use motesql_station::{Login, Row};
use tokio::sync::{oneshot, watch};
use tokio::time::timeout;

use self::outbox::Outbox;
use self::worker::PublishWorker;
use super::Sink;
use crate::error::Error;

pub(crate) struct Publisher {
    address: String,
    outbox: Arc<Outbox>,
    /// Whether the outbox is in a history, and so outlasts the run.
    is_lasting: bool,
    /// Why the broker is away, if it is.
    error: watch::Receiver<Option<String>>,
    /// The worker ends when this is dropped.
    _guard: oneshot::Sender<()>,
}

impl Publisher {
    /// Fails if the broker refuses the login. One that is away is tried until it is back.
    pub async fn open(login: Login, history: Option<&Path>) -> Result<Self, Error> {
        let address = login.broker.to_string();
        let failed = |cause: String| Error::Publish { address: address.clone(), cause };
        let outbox = Outbox::open(history, &address);
        let outbox = Arc::new(outbox.map_err(|cause| failed(unkept(cause)))?);
        let ((guard, held), (greeter, greeting)) = (oneshot::channel(), oneshot::channel());
        let (their_error, error) = watch::channel(None);
        let worker = PublishWorker { login, outbox: outbox.clone(), error: their_error };
        worker.spawn(greeter, held).map_err(|cause| failed(cause.to_string()))?;
        greeting.await.unwrap_or(Ok(())).map_err(failed)?;
        Ok(Self { address, outbox, is_lasting: history.is_some(), error, _guard: guard })
    }

    /// Waits until the broker has all rows, unless it takes none for so long.
    async fn drain(self, patience: Duration) -> Result<(), Error> {
        let mut backlog = self.outbox.backlog();
        loop {
            let rows = *backlog.borrow_and_update();
            if rows == 0 {
                return Ok(());
            }
            if timeout(patience, backlog.changed()).await.is_err() {
                let cause = self.error.borrow().clone().unwrap_or("no answer".into());
                let Self { address, is_lasting: are_kept, .. } = self;
                return Err(Error::Unpublished { address, cause, rows, are_kept });
            }
        }
    }
}

impl Sink for Publisher {
    fn send(&mut self, rows: &[(&Row, String)]) -> Result<(), Error> {
        let failed = |cause| Error::Publish { address: self.address.clone(), cause: unkept(cause) };
        self.outbox.put(rows.iter().map(|(_, json)| json.trim_end())).map_err(failed)
    }

    fn backlog(&self) -> Option<watch::Receiver<u64>> {
        Some(self.outbox.backlog())
    }

    fn close(self: Box<Self>, patience: Duration) -> BoxFuture<'static, Result<(), Error>> {
        Box::pin(self.drain(patience))
    }
}

fn unkept(cause: rusqlite::Error) -> String {
    format!("the rows cannot be kept until it has them: {cause}")
}
