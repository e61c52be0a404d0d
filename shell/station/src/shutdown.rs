//! Stopping a real network's queries from outside the station, as when the process gets a signal.

use std::future::pending;

use tokio::sync::{mpsc, oneshot};

/// Reaches the task that keeps a station's connection, however busy or blocked the station is.
#[derive(Clone)]
pub struct ShutdownHandle(mpsc::UnboundedSender<oneshot::Sender<()>>);

/// The receiving end of a [`ShutdownHandle`], which the network's task holds.
pub(crate) struct ShutdownRequests(mpsc::UnboundedReceiver<oneshot::Sender<()>>);

pub(crate) struct ShutdownRequest(oneshot::Sender<()>);

pub(crate) fn channel() -> (ShutdownHandle, ShutdownRequests) {
    let (sender, receiver) = mpsc::unbounded_channel();
    (ShutdownHandle(sender), ShutdownRequests(receiver))
}

impl ShutdownHandle {
    /// Stops the station's queries on the motes, as far as they can be reached. The station hears
    /// nothing more from then on, so the caller should end the process.
    pub async fn stop_queries(&self) {
        let (done, is_done) = oneshot::channel();
        if self.0.send(done).is_ok() {
            let _ = is_done.await;
        }
    }
}

impl ShutdownRequests {
    /// Waits for a request, for ever if none can come.
    pub async fn next(&mut self) -> ShutdownRequest {
        match self.0.recv().await {
            Some(done) => ShutdownRequest(done),
            None => pending().await,
        }
    }
}

impl ShutdownRequest {
    /// Says that the queries are stopped, and never returns. If the task ended, the station would
    /// take its closed channel for a silent network, and make up rows of NULL.
    pub async fn acknowledge(self) {
        let _ = self.0.send(());
        pending().await
    }
}
