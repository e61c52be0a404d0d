//! A gateway on a serial line or a TCP port, as whoever is on the other end sees it.

use std::io;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use motesql_runtime::serial::{Change, Identity};
use motesql_runtime::{Frame, Key, Micros, QueryId};
use tokio::sync::{mpsc, oneshot};
use tokio::task::JoinHandle;
use tokio::time::{Instant, sleep, timeout};

use super::address::Address;
use super::cable::{Cable, PATIENCE, REPEAT, silence};
use super::keeper::{Claims, Errand, Keeper};
use super::real::{BACKLOG, Reports};
use super::{Devices, brief_frame};
use crate::error::Error;
use crate::progress::say;
use crate::signal::Signals;
use crate::time::as_duration;

pub(super) const LEFT_RUNNING: &str = "stopping a query that was left running";

/// A shorter wait needs no explaining.
const NOTABLE_WAIT: Duration = Duration::from_secs(3);

/// A script may have started the gateway only a moment before its station.
const TIME_TO_START: Duration = Duration::from_secs(2);

pub(crate) struct Gateway {
    pub address: Address,
    /// As it was at first.
    pub identity: Identity,
    pub(super) identified_at: Instant,
    errands: mpsc::UnboundedSender<Errand>,
    is_connected: Arc<AtomicBool>,
    keeper: JoinHandle<()>,
}

impl Gateway {
    /// Connects, and gives the root's reports and what its board has too.
    pub async fn connect(
        address: &Address,
        key: Option<Key>,
        signals: Signals,
    ) -> Result<(Self, Reports, Devices), Error> {
        let failed = |source| Error::Gateway { address: address.to_string(), source };
        let with_hint = |error: io::Error| match (error.kind(), address) {
            (io::ErrorKind::TimedOut, Address::Tcp(_)) => {
                io::Error::other(format!("{error}; is another station using the gateway?"))
            }
            (io::ErrorKind::TimedOut, _) => {
                io::Error::other(format!("{error}; is a mote on that port, at that baud rate?"))
            }
            _ => error,
        };
        let deadline = Instant::now() + TIME_TO_START;
        let (mut cable, identity) = loop {
            match Cable::connect(address, key).await {
                Err(error)
                    if error.kind() == io::ErrorKind::ConnectionRefused
                        && Instant::now() < deadline =>
                {
                    sleep(TIME_TO_START / 20).await;
                }
                outcome => break outcome.map_err(with_hint).map_err(failed)?,
            }
        };
        let identified_at = Instant::now();
        let devices = cable.devices().await.map_err(failed)?;
        let (errands, their_errands) = mpsc::unbounded_channel();
        let (their_reports, reports) = mpsc::channel(BACKLOG);
        let is_connected = Arc::new(AtomicBool::new(true));
        let keeper = Keeper {
            address: address.clone(),
            root: identity.id,
            key,
            errands: their_errands,
            reports: their_reports,
            asker: None,
            word_asker: None,
            claims: Claims::default(),
            is_connected: is_connected.clone(),
        };
        let signal = signals.catch().map_err(Error::Terminal)?;
        let keeper = tokio::spawn(keeper.run(cable, signal));
        let address = address.clone();
        Ok((
            Self { address, identity, identified_at, errands, is_connected, keeper },
            reports,
            devices,
        ))
    }

    /// Makes `queries` the station's own, to stop when it ends, and stops any others now.
    pub(super) fn keep_only(&self, queries: Vec<QueryId>) {
        for &(id, _) in self.identity.running.iter().flatten() {
            if !queries.contains(&id) {
                say("note", LEFT_RUNNING);
                self.command(&brief_frame(Frame::Stop(id)));
            }
        }
        let _ = self.errands.send(Errand::Adopt(queries));
    }

    /// Leaves the station's queries running when it ends.
    pub fn disown(&self) {
        let _ = self.errands.send(Errand::Disown);
    }

    pub(super) fn is_connected(&self) -> bool {
        self.is_connected.load(Relaxed)
    }

    /// Hands the root a frame, if it is connected.
    pub fn command(&self, frame: &[u8]) {
        let _ = self.errands.send(Errand::Send(frame.to_vec()));
    }

    /// Asks who the gateway is and what it runs, for as long as it takes to answer.
    pub async fn identify(&self) -> Option<Identity> {
        let (asker, answer) = oneshot::channel();
        self.errands.send(Errand::Identify(asker)).ok()?;
        answer.await.ok()
    }

    /// Waits until the motes run no query, and so are awake for the next. Gives the last one's id.
    pub(super) async fn clear(&self) -> Option<QueryId> {
        let mut has_told = false;
        loop {
            let Identity { running, settles_in, active_queries, .. } =
                awaiting("the gateway", self.identify()).await?;
            if running.iter().all(Option::is_none) {
                let_settle(settles_in).await;
                return Some(active_queries.latest());
            }
            if !std::mem::replace(&mut has_told, true) {
                say("note", LEFT_RUNNING);
            }
            running
                .iter()
                .flatten()
                .for_each(|&(id, _)| self.command(&brief_frame(Frame::Stop(id))));
        }
    }

    /// The word at `index` of the gateway's blocks, after `change`.
    pub(super) async fn word(&self, index: usize, change: Change) -> io::Result<u32> {
        for _ in 0..PATIENCE.as_millis() / REPEAT.as_millis() {
            let (asker, answer) = oneshot::channel();
            let _ = self.errands.send(Errand::Word(index as u32, change, asker));
            if let Ok(Ok(word)) = timeout(REPEAT, answer).await {
                return Ok(word);
            }
        }
        Err(silence())
    }

    /// Stops any query, and hangs up.
    pub async fn close(self) {
        drop(self.errands);
        let _ = self.keeper.await;
    }
}

/// Gives the `answer` of `whom`, and tells the user if that holds a query up.
pub(super) async fn awaiting<T>(whom: &str, answer: impl Future<Output = T>) -> T {
    let mut answer = std::pin::pin!(answer);
    if let Ok(answer) = timeout(NOTABLE_WAIT, &mut answer).await {
        return answer;
    }
    say("note", &format!("the next query is waiting for {whom}"));
    answer.await
}

/// Waits for the `time` that the last query takes to be over on every mote.
pub(super) async fn let_settle(time: Micros) {
    let wait = as_duration(time.max(Micros::ZERO));
    if wait > NOTABLE_WAIT {
        let seconds = wait.as_secs();
        say("note", &format!("waiting {seconds} s for the last query's stop to reach every mote"));
    }
    sleep(wait).await;
}
