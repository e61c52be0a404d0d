//! A gateway on a serial line or a TCP port, as whoever is on the other end sees it.

mod address;
mod buffer_store;
mod connection;
mod provision;
mod task;

use std::io;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use motesql_runtime::serial::{Change, Identity};
use motesql_runtime::{Frame, Key, QueryId};
use tokio::sync::{mpsc, oneshot};
use tokio::task::JoinHandle;
use tokio::time::{Instant, timeout};

pub(super) use self::address::FORMS;
pub use self::address::{Address, Duplex, LocalPort, with_host};
use self::connection::Connection;
pub use self::provision::Provisioner;
pub use self::task::HEARTBEAT;
use self::task::{Command, ConnectionTask, OwnedQueries};
use super::assignment::brief_frame;
use super::catalog::Devices;
use super::reports::{BACKLOG, Reports};
use super::wait::{LEFT_RUNNING, PATIENCE, REPEAT, awaiting, let_settle, silence};
use crate::{Error, Notes, ShutdownHandle, shutdown};

pub struct Gateway {
    pub address: Address,
    /// As it was at first.
    pub identity: Identity,
    pub(super) identified_at: Instant,
    commands: mpsc::UnboundedSender<Command>,
    is_connected: Arc<AtomicBool>,
    task: JoinHandle<()>,
    pub(super) shutdown: ShutdownHandle,
    notes: Notes,
}

impl Gateway {
    /// Connects, and gives the root's reports and what its board has too.
    pub async fn connect(
        address: &Address,
        key: Option<Key>,
        notes: &Notes,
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
        let connected = Connection::connect_once_started(address, key).await;
        let (mut connection, identity) = connected.map_err(with_hint).map_err(failed)?;
        let identified_at = Instant::now();
        let devices = connection.devices().await.map_err(failed)?;
        let (commands, their_commands) = mpsc::unbounded_channel();
        let (their_reports, reports) = mpsc::channel(BACKLOG);
        let is_connected = Arc::new(AtomicBool::new(true));
        let task = ConnectionTask {
            address: address.clone(),
            root: identity.id,
            key,
            commands: their_commands,
            reports: their_reports,
            asker: None,
            word_asker: None,
            owneds: OwnedQueries::default(),
            is_connected: is_connected.clone(),
            notes: notes.clone(),
        };
        let (shutdown, requests) = shutdown::channel();
        let task = tokio::spawn(task.run(connection, requests));
        let (address, notes) = (address.clone(), notes.clone());
        Ok((
            Self {
                address,
                identity,
                identified_at,
                commands,
                is_connected,
                task,
                shutdown,
                notes,
            },
            reports,
            devices,
        ))
    }

    /// Makes `queries` the station's own, to stop when it ends, and stops any others now.
    pub(super) fn keep_only(&self, queries: Vec<QueryId>) {
        for &(id, _) in self.identity.running.iter().flatten() {
            if !queries.contains(&id) {
                self.notes.info(LEFT_RUNNING);
                self.command(&brief_frame(Frame::Stop(id)));
            }
        }
        let _ = self.commands.send(Command::Adopt(queries));
    }

    /// Leaves the station's queries running when it ends.
    pub fn disown(&self) {
        let _ = self.commands.send(Command::Disown);
    }

    pub(super) fn is_connected(&self) -> bool {
        self.is_connected.load(Relaxed)
    }

    /// Hands the root a frame, if it is connected.
    pub fn command(&self, frame: &[u8]) {
        let _ = self.commands.send(Command::Send(frame.to_vec()));
    }

    /// Asks who the gateway is and what it runs, for as long as it takes to answer.
    pub async fn identify(&self) -> Option<Identity> {
        let (asker, answer) = oneshot::channel();
        self.commands.send(Command::Identify(asker)).ok()?;
        answer.await.ok()
    }

    /// Whether it says that it does not run `query`, unless it is slow to answer.
    pub(super) async fn lacks(&self, query: QueryId) -> Option<bool> {
        let Identity { running, .. } = timeout(REPEAT, self.identify()).await.ok()??;
        Some(running.iter().flatten().all(|&(id, _)| id != query))
    }

    /// Waits until the motes run no query, and so are awake for the next. Gives the last one's id.
    pub(super) async fn clear(&self) -> Option<QueryId> {
        let mut has_told = false;
        loop {
            let Identity { running, settles_in, active_queries, .. } =
                awaiting("the gateway", self.identify(), &self.notes).await?;
            if running.iter().all(Option::is_none) {
                let_settle(settles_in, &self.notes).await;
                return Some(active_queries.latest());
            }
            if !std::mem::replace(&mut has_told, true) {
                self.notes.info(LEFT_RUNNING);
            }
            running
                .iter()
                .flatten()
                .for_each(|&(id, _)| self.command(&brief_frame(Frame::Stop(id))));
        }
    }

    /// The word at `index` of the gateway's blocks, after `change`.
    async fn word(&self, index: usize, change: Change) -> io::Result<u32> {
        for _ in 0..PATIENCE.as_millis() / REPEAT.as_millis() {
            let (asker, answer) = oneshot::channel();
            let _ = self.commands.send(Command::Word(index as u32, change, asker));
            if let Ok(Ok(word)) = timeout(REPEAT, answer).await {
                return Ok(word);
            }
        }
        Err(silence())
    }

    /// Stops any query, and hangs up.
    pub async fn close(self) {
        drop(self.commands);
        let _ = self.task.await;
    }
}
