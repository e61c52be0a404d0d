//! The task that keeps a station's gateway connected. It has a thread of its own, so that it goes
//! on while the prompt waits or the output is blocked.

use std::collections::{BTreeSet, VecDeque};
use std::io;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use motesql_runtime::serial::{Change, FromGateway, Identity, ToGateway};
use motesql_runtime::{Fragment, Frame, Key, NodeId, QueryId};
use tokio::sync::{mpsc, oneshot};
use tokio::time::{Instant, sleep, sleep_until, timeout};

use super::address::Address;
use super::connection::Connection;
use crate::Notes;
use crate::network::assignment::brief_frame;
use crate::network::wait::{MAY_RUN_ON, PATIENCE, REPEAT, silence};
use crate::shutdown::ShutdownRequests;

/// How often the gateway is asked whether it is still there. That also tells it that the station is.
pub const HEARTBEAT: Duration = Duration::from_secs(5);

const STOPS_KEPT: usize = 16;

const RECONNECT_PAUSE: Duration = Duration::from_millis(500);

pub(super) enum Command {
    Send(Vec<u8>),
    /// Counts these among the queries that the station has offered.
    Adopt(Vec<QueryId>),
    /// Counts none.
    Disown,
    Identify(oneshot::Sender<Identity>),
    Word(u32, Change, oneshot::Sender<u32>),
}

pub(super) struct ConnectionTask {
    pub address: Address,
    pub root: NodeId,
    pub key: Option<Key>,
    pub commands: mpsc::UnboundedReceiver<Command>,
    pub reports: mpsc::Sender<(Instant, NodeId, Vec<u8>)>,
    /// Who waits for the gateway's identity.
    pub asker: Option<oneshot::Sender<Identity>>,
    /// Who waits for the word at an index.
    pub word_asker: Option<(u32, oneshot::Sender<u32>)>,
    pub owneds: OwnedQueries,
    pub is_connected: Arc<AtomicBool>,
    pub notes: Notes,
}

/// The queries that the station answers for.
#[derive(Default)]
pub(super) struct OwnedQueries {
    offered: BTreeSet<QueryId>,
    /// The latest. A gateway that was away has missed their stops, and learns them back from its motes.
    stopped: VecDeque<QueryId>,
}

impl OwnedQueries {
    /// Takes each frame that the station has for the root, whether or not that gets it.
    fn note(&mut self, frame: &[u8]) {
        match Frame::decode(frame) {
            Ok((Frame::Fragment(Fragment { query, .. }), _)) => {
                self.offered.insert(query);
                self.stopped.retain(|&stopped| stopped != query);
            }
            Ok((Frame::Stop(query), _)) if !self.stopped.contains(&query) => {
                self.stopped.truncate(STOPS_KEPT - 1);
                self.stopped.push_front(query);
            }
            _ => {}
        }
    }
}

impl ConnectionTask {
    /// Runs until the station hangs up or a `shutdown` is asked for, and leaves no query running if it
    /// can help it.
    pub async fn run(mut self, connection: Connection, mut shutdown: ShutdownRequests) {
        let mut connection = Some(connection);
        let request = tokio::select! {
            () = self.keep(&mut connection) => None,
            request = shutdown.next() => Some(request),
        };
        if !self.owneds.offered.is_empty()
            && !matches!(
                timeout(PATIENCE, stop(connection, &self.owneds.offered)).await,
                Ok(Some(()))
            )
        {
            self.notes.info(MAY_RUN_ON);
        }
        if let Some(request) = request {
            request.acknowledge().await;
        }
    }

    async fn keep(&mut self, connection: &mut Option<Connection>) {
        while let Some(connected) = connection {
            let Err(cause) = self.pump(connected).await else { return };
            *connection = None;
            self.is_connected.store(false, Relaxed);
            self.notes.info(format!("lost the gateway at {}: {cause}; reconnecting", self.address));
            *connection = self.reconnect().await;
            self.is_connected.store(connection.is_some(), Relaxed);
        }
    }

    /// Ends well when the station hangs up.
    async fn pump(&mut self, connection: &mut Connection) -> io::Result<()> {
        let mut next_question = Instant::now();
        let mut unanswered = 0;
        loop {
            tokio::select! {
                command = self.commands.recv() => match command {
                    None => return Ok(()),
                    Some(Command::Adopt(ids)) => self.owneds.offered.extend(ids),
                    Some(Command::Disown) => self.owneds.offered.clear(),
                    Some(Command::Identify(asker)) => (self.asker, next_question) = (Some(asker), Instant::now()),
                    Some(Command::Word(index, change, asker)) => {
                        self.word_asker = Some((index, asker));
                        connection.send(ToGateway::Word(index, change)).await?;
                    }
                    Some(Command::Send(frame)) => {
                        self.owneds.note(&frame);
                        connection.send(ToGateway::Frame(&frame)).await?;
                    }
                },
                message = connection.receive() => match message? {
                    Ok(FromGateway::Frame(frame)) => {
                        // A station that has stopped reading loses the newest, as NULL rows.
                        let _ = self.reports.try_send((Instant::now(), self.root, frame.to_vec()));
                    }
                    Ok(FromGateway::Identity(identity)) if unanswered > 0 => {
                        (unanswered, next_question) = (0, Instant::now() + HEARTBEAT);
                        self.asker.take().into_iter().for_each(|asker| _ = asker.send(identity));
                        let running = identity.running.into_iter().flatten();
                        for (id, _) in running.filter(|(id, _)| self.owneds.stopped.contains(id)) {
                            connection.send(ToGateway::Frame(&brief_frame(Frame::Stop(id)))).await?;
                        }
                    }
                    Ok(FromGateway::Word(index, word)) => {
                        let asker = self.word_asker.take_if(|(asked, _)| *asked == index);
                        let _ = asker.map(|(_, asker)| asker.send(word));
                    }
                    Ok(_) | Err(_) => {}
                },
                () = sleep_until(next_question) => {
                    if REPEAT * unanswered >= PATIENCE {
                        return Err(silence());
                    }
                    (unanswered, next_question) = (unanswered + 1, Instant::now() + REPEAT);
                    connection.send(ToGateway::Identify).await?;
                }
            }
        }
    }

    /// `None` if the station hangs up first.
    async fn reconnect(&mut self) -> Option<Connection> {
        let mut attempts = std::pin::pin!(async {
            loop {
                sleep(RECONNECT_PAUSE).await;
                if let Ok(connected) = Connection::connect(&self.address, self.key).await {
                    return connected;
                }
            }
        });
        loop {
            tokio::select! {
                (connection, identity) = &mut attempts => {
                    self.notes.info(format!("the gateway is back: mote {}", identity.id));
                    return Some(connection);
                }
                command = self.commands.recv() => match command? {
                    Command::Identify(asker) => self.asker = Some(asker),
                    Command::Adopt(ids) => self.owneds.offered.extend(ids),
                    Command::Disown => self.owneds.offered.clear(),
                    // A fragment tells the time, and so does not keep. The station sends another.
                    Command::Send(frame) => self.owneds.note(&frame),
                    Command::Word(..) => {}
                },
            }
        }
    }
}

/// Stops `queries` until the gateway says that it runs none of them.
async fn stop(connection: Option<Connection>, queries: &BTreeSet<QueryId>) -> Option<()> {
    let mut connection = connection?;
    loop {
        let running = connection.identify().await.ok()?.running.into_iter().flatten();
        let ours: Vec<_> = running.filter(|(id, _)| queries.contains(id)).collect();
        if ours.is_empty() {
            return Some(());
        }
        for (id, _) in ours {
            connection.send(ToGateway::Frame(&brief_frame(Frame::Stop(id)))).await.ok()?;
        }
    }
}
