//! Delivery at least once: rows wait on disk, and a thread of their own carries them to a receiver.

mod store;

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;
use std::{io, thread};

use rusqlite::Connection;
use serde::Serialize;
use tokio::runtime::Builder;
use tokio::sync::{oneshot, watch};
use tokio::time::timeout;

pub(super) use self::store::{Message, Outbox};
use crate::error::Error;
use crate::output::progress::say;

/// What receives rows.
#[derive(Clone)]
pub(super) struct Destination {
    /// As users are told of it.
    pub address: String,
    /// What tells it from others in a history.
    pub key: String,
    /// What is done to it, as in "cannot publish to".
    pub verb: &'static str,
    /// The option that names it.
    pub option: &'static str,
}

/// The station's end of a delivery.
pub(super) struct Delivery {
    destination: Destination,
    outbox: Arc<Outbox>,
    /// Whether the outbox is in a history, and so outlasts the run.
    is_lasting: bool,
    /// Why the receiver is away, if it is.
    error: watch::Receiver<Option<String>>,
    /// The worker ends when this is dropped.
    _guard: oneshot::Sender<()>,
}

/// How a delivery stands, for any thread to look at.
pub(crate) struct DeliveryStatus {
    /// The option that names the receiver.
    pub option: &'static str,
    address: String,
    error: watch::Receiver<Option<String>>,
    backlog: watch::Receiver<u64>,
}

/// A receiver that is away.
#[derive(Serialize)]
pub(crate) struct Outage<'a> {
    address: &'a str,
    cause: String,
    /// The messages that wait for it.
    waiting: u64,
}

/// One epoch's messages on their way into an outbox.
pub(super) struct Batch<'a> {
    delivery: &'a Delivery,
    messages: Vec<Message>,
}

/// The worker's end.
pub(super) struct Worker {
    pub outbox: Arc<Outbox>,
    destination: Destination,
    error: watch::Sender<Option<String>>,
}

impl Destination {
    pub fn failed(&self, cause: impl ToString) -> Error {
        Error::Delivery { verb: self.verb, address: self.address.clone(), cause: cause.to_string() }
    }

    fn unkept(&self, cause: rusqlite::Error) -> Error {
        self.failed(format!("the rows cannot be kept until it has them: {cause}"))
    }
}

impl Delivery {
    /// Opens the outbox, and runs `work` on a new thread.
    pub fn open<Work: Future<Output = ()>>(
        destination: Destination,
        history: Option<&Path>,
        work: impl FnOnce(Worker) -> Work + Send + 'static,
    ) -> Result<Self, Error> {
        let outbox = Outbox::open(history, &destination.key);
        let outbox = Arc::new(outbox.map_err(|cause| destination.unkept(cause))?);
        let ((guard, held), (their_error, error)) = (oneshot::channel(), watch::channel(None));
        let worker =
            Worker { outbox: outbox.clone(), destination: destination.clone(), error: their_error };
        spawn(move || work(worker), held).map_err(|cause| destination.failed(cause))?;
        Ok(Self { destination, outbox, is_lasting: history.is_some(), error, _guard: guard })
    }

    pub fn batch(&self, messages: Vec<Message>) -> Batch<'_> {
        Batch { delivery: self, messages }
    }

    pub fn status(&self) -> DeliveryStatus {
        let Destination { address, option, .. } = self.destination.clone();
        DeliveryStatus {
            option,
            address,
            error: self.error.clone(),
            backlog: self.outbox.backlog(),
        }
    }

    /// Waits until the receiver has all rows, unless it takes none for so long.
    pub async fn drain(&self, patience: Duration) -> Result<(), Error> {
        let mut backlog = self.outbox.backlog();
        loop {
            let rows = *backlog.borrow_and_update();
            if rows == 0 {
                return Ok(());
            }
            if timeout(patience, backlog.changed()).await.is_err() {
                let cause = self.error.borrow().clone().unwrap_or("no answer".into());
                let Destination { address, option, .. } = self.destination.clone();
                let kept_for = self.is_lasting.then_some(option);
                return Err(Error::Undelivered { address, cause, rows, kept_for });
            }
        }
    }
}

impl DeliveryStatus {
    /// How many messages the receiver has yet to take.
    pub fn waiting(&self) -> u64 {
        *self.backlog.borrow()
    }

    pub fn outage(&self) -> Option<Outage<'_>> {
        let cause = self.error.borrow().clone()?;
        Some(Outage { address: &self.address, cause, waiting: self.waiting() })
    }
}

impl Batch<'_> {
    /// Adds it to the outbox in a transaction of its own.
    pub fn put(self) -> Result<(), Error> {
        let Delivery { outbox, destination, .. } = self.delivery;
        outbox.put(&self.messages).map_err(|cause| destination.unkept(cause))
    }

    /// Adds it in an open transaction of the history. Call [`Self::release`] once that is committed.
    pub fn insert(&self, history: &Connection) -> rusqlite::Result<()> {
        self.delivery.outbox.insert(history, &self.messages)
    }

    /// Has the worker deliver it.
    pub fn release(self) {
        self.delivery.outbox.count(&self.messages);
    }
}

impl Worker {
    /// Takes why the last attempt failed, if it did, and tells the user when the receiver goes and comes.
    pub fn note(&self, error: Option<String>) {
        let Destination { address, verb, .. } = &self.destination;
        match (self.error.send_replace(error.clone()), error) {
            (None, Some(cause)) => {
                say("note", &format!("cannot {verb} to {address}: {cause}; rows wait for it"));
            }
            (Some(_), None) => say("note", &format!("{address} is back")),
            _ => {}
        }
    }
}

/// Runs `work` on a new thread, until the other end of `guard` is dropped.
fn spawn<Work: Future<Output = ()>>(
    work: impl FnOnce() -> Work + Send + 'static,
    guard: oneshot::Receiver<()>,
) -> io::Result<()> {
    let runtime = Builder::new_current_thread().enable_all().build()?;
    let guarded = move || {
        runtime.block_on(async {
            tokio::select! {
                () = work() => {}
                _ = guard => {}
            }
        });
    };
    thread::Builder::new().spawn(guarded).map(drop)
}
