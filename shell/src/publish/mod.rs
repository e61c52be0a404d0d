//! `--publish`: each row goes to an MQTT broker at least once, and waits on disk until it has.

mod courier;
mod outbox;

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{oneshot, watch};
use tokio::time::timeout;

use self::courier::Courier;
use self::outbox::Outbox;
use crate::broker::Login;
use crate::error::Error;

pub(crate) struct Publisher {
    address: String,
    outbox: Arc<Outbox>,
    /// Whether the outbox is in a history, and so outlasts the run.
    is_lasting: bool,
    /// Why the broker is away, if it is.
    trouble: watch::Receiver<Option<String>>,
    /// The courier ends when this is dropped.
    _leash: oneshot::Sender<()>,
}

impl Publisher {
    /// Fails if the broker refuses the login. One that is away is tried until it is back.
    pub async fn open(login: Login, history: Option<&Path>) -> Result<Self, Error> {
        let address = login.broker.to_string();
        let failed = |cause: String| Error::Publish { address: address.clone(), cause };
        let outbox = Outbox::open(history, &address);
        let outbox = Arc::new(outbox.map_err(|cause| failed(unkept(cause)))?);
        let ((leash, held), (greeter, greeting)) = (oneshot::channel(), oneshot::channel());
        let (their_trouble, trouble) = watch::channel(None);
        let courier = Courier { login, outbox: outbox.clone(), trouble: their_trouble };
        courier.spawn(greeter, held).map_err(|cause| failed(cause.to_string()))?;
        greeting.await.unwrap_or(Ok(())).map_err(failed)?;
        Ok(Self { address, outbox, is_lasting: history.is_some(), trouble, _leash: leash })
    }

    /// Never waits for the broker.
    pub fn send<'a>(&self, rows: impl ExactSizeIterator<Item = &'a str>) -> Result<(), Error> {
        let failed = |cause| Error::Publish { address: self.address.clone(), cause: unkept(cause) };
        self.outbox.put(rows).map_err(failed)
    }

    /// How many rows the broker has yet to acknowledge.
    pub fn backlog(&self) -> watch::Receiver<u64> {
        self.outbox.backlog()
    }

    /// Waits until the broker has all rows, unless it takes none for so long.
    pub async fn close(self, patience: Duration) -> Result<(), Error> {
        let mut backlog = self.backlog();
        loop {
            let rows = *backlog.borrow_and_update();
            if rows == 0 {
                return Ok(());
            }
            if timeout(patience, backlog.changed()).await.is_err() {
                let cause = self.trouble.borrow().clone().unwrap_or("no answer".into());
                let Self { address, is_lasting: are_kept, .. } = self;
                return Err(Error::Unpublished { address, cause, rows, are_kept });
            }
        }
    }
}

fn unkept(cause: rusqlite::Error) -> String {
    format!("the rows cannot be kept until it has them: {cause}")
}
