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
use super::brief_frame;
use super::cable::{Cable, PATIENCE, REPEAT, silence};
use crate::progress::say;

/// How often the gateway is asked whether it is still there. That also tells it that the station is.
pub(crate) const HEARTBEAT: Duration = Duration::from_secs(5);

const STOPS_KEPT: usize = 16;

const RECONNECT_PAUSE: Duration = Duration::from_millis(500);

pub(super) const MAY_RUN_ON: &str =
    "the motes may still be running the query; the next station will see to it";

pub(super) enum Errand {
    Send(Vec<u8>),
    /// Counts these among the queries that the station has offered.
    Adopt(Vec<QueryId>),
    /// Counts none.
    Disown,
    Identify(oneshot::Sender<Identity>),
    Word(u32, Change, oneshot::Sender<u32>),
}

pub(super) struct Keeper {
    pub address: Address,
    pub root: NodeId,
    pub key: Option<Key>,
    pub errands: mpsc::UnboundedReceiver<Errand>,
    pub reports: mpsc::Sender<(Instant, NodeId, Vec<u8>)>,
    /// Who waits for the gateway's identity.
    pub asker: Option<oneshot::Sender<Identity>>,
    /// Who waits for the word at an index.
    pub word_asker: Option<(u32, oneshot::Sender<u32>)>,
    pub claims: Claims,
    pub is_connected: Arc<AtomicBool>,
}

/// The queries that the station answers for.
#[derive(Default)]
pub(super) struct Claims {
    offered: BTreeSet<QueryId>,
    /// The latest. A gateway that was away has missed their stops, and learns them back from its motes.
    stopped: VecDeque<QueryId>,
}

impl Claims {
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

impl Keeper {
    /// Runs until the station hangs up or `signal` comes, and leaves no query running if it can
    /// help it. After a signal it ends the process, with the status that `signal` gave.
    pub async fn run(mut self, cable: Cable, signal: impl Future<Output = i32>) {
        let mut cable = Some(cable);
        let status = tokio::select! {
            () = self.keep(&mut cable) => None,
            status = signal => Some(status),
        };
        if !self.claims.offered.is_empty()
            && !matches!(timeout(PATIENCE, stop(cable, &self.claims.offered)).await, Ok(Some(())))
        {
            say("note", MAY_RUN_ON);
        }
        if let Some(status) = status {
            std::process::exit(status);
        }
    }

    async fn keep(&mut self, cable: &mut Option<Cable>) {
        while let Some(connected) = cable {
            let Err(cause) = self.pump(connected).await else { return };
            *cable = None;
            self.is_connected.store(false, Relaxed);
            say("note", &format!("lost the gateway at {}: {cause}; reconnecting", self.address));
            *cable = self.reconnect().await;
            self.is_connected.store(cable.is_some(), Relaxed);
        }
    }

    /// Ends well when the station hangs up.
    async fn pump(&mut self, cable: &mut Cable) -> io::Result<()> {
        let mut next_question = Instant::now();
        let mut unanswered = 0;
        loop {
            tokio::select! {
                errand = self.errands.recv() => match errand {
                    None => return Ok(()),
                    Some(Errand::Adopt(ids)) => self.claims.offered.extend(ids),
                    Some(Errand::Disown) => self.claims.offered.clear(),
                    Some(Errand::Identify(asker)) => (self.asker, next_question) = (Some(asker), Instant::now()),
                    Some(Errand::Word(index, change, asker)) => {
                        self.word_asker = Some((index, asker));
                        cable.send(ToGateway::Word(index, change)).await?;
                    }
                    Some(Errand::Send(frame)) => {
                        self.claims.note(&frame);
                        cable.send(ToGateway::Frame(&frame)).await?;
                    }
                },
                message = cable.receive() => match message? {
                    Ok(FromGateway::Frame(frame)) => {
                        // A station that has stopped reading loses the newest, as NULL rows.
                        let _ = self.reports.try_send((Instant::now(), self.root, frame.to_vec()));
                    }
                    Ok(FromGateway::Identity(identity)) if unanswered > 0 => {
                        (unanswered, next_question) = (0, Instant::now() + HEARTBEAT);
                        self.asker.take().into_iter().for_each(|asker| _ = asker.send(identity));
                        let running = identity.running.into_iter().flatten();
                        for (id, _) in running.filter(|(id, _)| self.claims.stopped.contains(id)) {
                            cable.send(ToGateway::Frame(&brief_frame(Frame::Stop(id)))).await?;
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
                    cable.send(ToGateway::Identify).await?;
                }
            }
        }
    }

    /// `None` if the station hangs up first.
    async fn reconnect(&mut self) -> Option<Cable> {
        let mut attempts = std::pin::pin!(async {
            loop {
                sleep(RECONNECT_PAUSE).await;
                if let Ok(connected) = Cable::connect(&self.address, self.key).await {
                    return connected;
                }
            }
        });
        loop {
            tokio::select! {
                (cable, identity) = &mut attempts => {
                    say("note", &format!("the gateway is back: mote {}", identity.id));
                    return Some(cable);
                }
                errand = self.errands.recv() => match errand? {
                    Errand::Identify(asker) => self.asker = Some(asker),
                    Errand::Adopt(ids) => self.claims.offered.extend(ids),
                    Errand::Disown => self.claims.offered.clear(),
                    // A fragment tells the time, and so does not keep. The station sends another.
                    Errand::Send(frame) => self.claims.note(&frame),
                    Errand::Word(..) => {}
                },
            }
        }
    }
}

/// Stops `queries` until the gateway says that it runs none of them.
async fn stop(cable: Option<Cable>, queries: &BTreeSet<QueryId>) -> Option<()> {
    let mut cable = cable?;
    loop {
        let running = cable.identify().await.ok()?.running.into_iter().flatten();
        let ours: Vec<_> = running.filter(|(id, _)| queries.contains(id)).collect();
        if ours.is_empty() {
            return Some(());
        }
        for (id, _) in ours {
            cable.send(ToGateway::Frame(&brief_frame(Frame::Stop(id)))).await.ok()?;
        }
    }
}
