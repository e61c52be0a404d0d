//! A real network, as its station sees it through a gateway.

use std::collections::BTreeSet;
use std::io;
use std::time::{Duration, SystemTime};

use motesql_runtime::link::{Change, Identity};
use motesql_runtime::{Frame, Key, Micros, QueryId};
use motesql_sim::WallTime;
use tokio::sync::{mpsc, oneshot};
use tokio::task::JoinHandle;
use tokio::time::{Instant, sleep, timeout, timeout_at};

use super::address::Address;
use super::cable::{Cable, PATIENCE, REPEAT, silence};
use super::keeper::{Errand, Keeper};
use super::{Devices, brief_frame};
use crate::error::Error;
use crate::progress::say;
use crate::signal::Signals;
use crate::time::{as_duration, as_micros};

/// The reports that wait for a station whose output is blocked.
const BACKLOG: usize = 65_536;

/// A shorter wait needs no explaining.
const NOTABLE_WAIT: Duration = Duration::from_secs(3);

pub(crate) struct Gateway {
    pub address: Address,
    /// As it was at `began`.
    pub identity: Identity,
    pub key: Option<Key>,
    /// The zero of the station's clock.
    began: Instant,
    errands: mpsc::UnboundedSender<Errand>,
    reports: mpsc::Receiver<(Instant, Vec<u8>)>,
    keeper: JoinHandle<()>,
}

impl Gateway {
    /// Connects, and gives what the gateway's board has too.
    pub(super) async fn connect(
        address: &Address,
        key: Option<Key>,
        signals: Signals,
    ) -> Result<(Self, Devices), Error> {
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
        let (mut cable, identity) =
            Cable::connect(address, key).await.map_err(with_hint).map_err(failed)?;
        let began = Instant::now();
        let devices = cable.devices().await.map_err(failed)?;
        let (errands, their_errands) = mpsc::unbounded_channel();
        let (their_reports, reports) = mpsc::channel(BACKLOG);
        let keeper = Keeper {
            address: address.clone(),
            key,
            errands: their_errands,
            reports: their_reports,
            asker: None,
            word_asker: None,
            offered: BTreeSet::new(),
        };
        let signal = signals.catch().map_err(Error::Terminal)?;
        let keeper = tokio::spawn(keeper.run(cable, signal));
        let address = address.clone();
        Ok((Self { address, identity, key, began, errands, reports, keeper }, devices))
    }

    pub fn now(&self) -> Micros {
        as_micros(self.began.elapsed())
    }

    /// The Unix time at `time` on the station's clock.
    pub fn unix_time(&self, time: Micros) -> Option<Micros> {
        Some(as_micros(SystemTime::UNIX_EPOCH.elapsed().ok()?) - (self.now() - time))
    }

    /// The same as a date, to the millisecond.
    pub fn wall_time(&self, time: Micros) -> Option<WallTime> {
        Some(WallTime::utc(Micros::from_millis(self.unix_time(time)?.as_millis())))
    }

    /// When epoch 0 of `query` began on the station's clock, unless the query had ended by the time
    /// that the station connected. It was `last_known` to begin at that Unix time.
    pub fn origin_of(&self, query: QueryId, last_known: Micros) -> Option<Micros> {
        if let Some((_, age)) = self.identity.running.iter().flatten().find(|(id, _)| *id == query)
        {
            return Some(Micros::ZERO - *age);
        }
        // The gateway has rebooted too, and the other motes may well be running on.
        self.identity.lineup.is_open(query).then_some(last_known - self.unix_time(Micros::ZERO)?)
    }

    /// Makes `queries` the station's own, to stop when it ends, and stops any others now.
    pub fn keep_only(&self, queries: Vec<QueryId>) {
        for &(id, _) in self.identity.running.iter().flatten() {
            if !queries.contains(&id) {
                say("note", "stopping a query that was left running");
                self.command(&brief_frame(Frame::Stop(id)));
            }
        }
        let _ = self.errands.send(Errand::Adopt(queries));
    }

    /// Leaves the station's queries running when it ends.
    pub fn disown(&self) {
        let _ = self.errands.send(Errand::Disown);
    }

    /// Hands the root a frame, if it is connected.
    pub fn command(&self, frame: &[u8]) {
        let _ = self.errands.send(Errand::Send(frame.to_vec()));
    }

    /// The root's next report and when it came, or `None` once `deadline` has passed.
    pub async fn next_report(&mut self, deadline: Micros) -> Option<(Micros, Vec<u8>)> {
        let deadline = self.began + as_duration(deadline.max(Micros::ZERO));
        let (at, frame) = timeout_at(deadline, self.reports.recv()).await.ok()??;
        Some((as_micros(at - self.began), frame))
    }

    /// Waits until the motes run no query, and so are awake for the next. Gives the last one's id.
    pub async fn clear(&mut self) -> Option<QueryId> {
        let mut has_told = false;
        loop {
            let (asker, mut answer) = oneshot::channel();
            self.errands.send(Errand::Identify(asker)).ok()?;
            let identity = match timeout(NOTABLE_WAIT, &mut answer).await {
                Ok(identity) => identity,
                Err(_) => {
                    say("note", "the next query is waiting for the gateway");
                    answer.await
                }
            };
            let Identity { running, settles_in, lineup, .. } = identity.ok()?;
            if running.iter().all(Option::is_none) {
                let wait = as_duration(settles_in.max(Micros::ZERO));
                if wait > NOTABLE_WAIT {
                    say(
                        "note",
                        &format!(
                            "waiting {} s for the last query's stop to reach every mote",
                            wait.as_secs()
                        ),
                    );
                }
                sleep(wait).await;
                return Some(lineup.latest());
            }
            if !std::mem::replace(&mut has_told, true) {
                say("note", "stopping a query that was left running");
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
