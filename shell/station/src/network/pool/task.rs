//! The task that answers a station's gateways, and what it shares with the station. It goes on
//! while the prompt waits or the output is blocked.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use motesql_runtime::serial::Identity;
use motesql_runtime::{Key, Micros, NodeId};
use tokio::sync::{mpsc, oneshot, watch};
use tokio::time::{Instant, sleep, timeout};

use super::registry::{GatewayRegistry, Member, Rejection};
use crate::network::catalog::BufferList;
use crate::network::mqtt::{
    Assignments, Broker, Downlink, DownlinkBody, Event, Hello, Inventory, Login, Receiver, Sender,
    Session, Topic, Unauthenticated, Uplink, UplinkBody, is_fresh,
};
use crate::network::wait::{MAY_RUN_ON, PATIENCE, REPEAT};
use crate::shutdown::ShutdownRequests;
use crate::time::as_micros;
use crate::{NoteKind, Notes};

/// How long a gateway that is up has to answer a call.
pub(super) const POLL_TIME: Duration = Duration::from_secs(2);

/// At the start, all gateways are taken to be there when no new one has come for this long.
const QUIET_TIME: Duration = Duration::from_millis(700);

/// A note waits this long for more to tell, and then the next for as long as the second.
const NOTE_DELAY: Duration = Duration::from_secs(1);
const NOTE_PAUSE: Duration = Duration::from_secs(5);

/// A query that has run its course stays in the assignments for this long, lest a root whose clock is
/// behind be told to stop it.
const LINGER: Micros = Micros::from_millis(2000);

const TAKEN: &str = "is serving another station";

pub(super) struct PoolTask {
    pub state: watch::Sender<State>,
    pub notes: Notes,
    broker: Broker,
    sender: Sender,
    session: Session,
    began: Instant,
    reports: mpsc::Sender<(Instant, NodeId, Vec<u8>)>,
}

#[derive(Default)]
pub(super) struct State {
    pub registry: GatewayRegistry,
    /// Until the first revision, the gateways go on with those of the last station.
    pub assignments: Assignments,
    pub buffers: BufferList,
    pub is_disowned: bool,
    is_closing: bool,
    /// `None` once the station has found its gateways.
    opening: Option<Opening>,
    /// Each is told of once.
    problems: BTreeSet<&'static str>,
}

#[derive(Default)]
struct Opening {
    inventories: BTreeMap<NodeId, Inventory>,
    /// The hellos from gateways that were not up.
    new_hellos: u64,
    /// Why the broker cannot be reached, and whether trying again is of no use.
    failure: Option<String>,
    is_refused: bool,
    /// Those that have said that they serve another station, and have not come over since.
    taken: BTreeSet<NodeId>,
    /// What else is wrong with some gateways.
    problems: Vec<String>,
}

impl PoolTask {
    pub fn new(
        login: &Login,
        key: Option<Key>,
        began: Instant,
        reports: mpsc::Sender<(Instant, NodeId, Vec<u8>)>,
        notes: Notes,
    ) -> (Arc<Self>, Receiver) {
        let session = Session::random();
        let will = Downlink { station: session, sent: Micros::ZERO, body: DownlinkBody::Gone };
        let (sender, receiver) = Sender::open(login, key, &[Topic::FromAny], (Topic::ToAll, &will));
        let state = State { opening: Some(Opening::default()), ..State::default() };
        let (state, broker) = (watch::Sender::new(state), login.broker.clone());
        (Arc::new(Self { state, notes, broker, sender, session, began, reports }), receiver)
    }

    /// Runs until the station's `absence` or a `shutdown`, and leaves no query running if it can
    /// help it.
    pub async fn run(
        self: Arc<Self>,
        mut receiver: Receiver,
        absence: oneshot::Receiver<()>,
        mut shutdown: ShutdownRequests,
    ) {
        let mut request = None;
        tokio::select! {
            () = async { while let Some(event) = receiver.next().await { self.take(event) } } => {}
            () = async {
                tokio::select! {
                    () = self.maintain_registry() => {}
                    _ = absence => {}
                    asked = shutdown.next() => request = Some(asked),
                }
                self.wind_up().await;
            } => {}
        }
        if let Some(request) = request {
            request.acknowledge().await;
        }
    }

    /// Waits for the gateways that are there, and gives their identities and inventories; or else
    /// why there are none, or why not all can be had.
    pub async fn gather(&self) -> Result<(Vec<(Micros, Identity)>, Vec<Inventory>), String> {
        let new_hellos = |state: &State| state.opening.as_ref().map(|opening| opening.new_hellos);
        let is_refused = |state: &State| state.opening.iter().any(|opening| opening.is_refused);
        self.until(PATIENCE, |state| !state.registry.is_empty() || is_refused(state)).await;
        let deadline = Instant::now() + PATIENCE;
        while !self.state.borrow().registry.is_empty() && Instant::now() < deadline {
            let so_far = new_hellos(&self.state.borrow());
            if !self.until(QUIET_TIME, |state| new_hellos(state) != so_far).await {
                break;
            }
        }
        let (mut opening, mut found, mut changes) = (Opening::default(), Vec::new(), None);
        self.state.send_modify(|state| {
            (opening, changes) =
                (state.opening.take().unwrap_or_default(), state.registry.take_changes());
            found.extend(state.registry.members().map(|some| (some.progress.asked, some.identity)));
        });
        // Two stations that start at once would otherwise each answer for a part of the network.
        if let Some(root) = opening.taken.first() {
            return Err(format!("gateway {root} {TAKEN}"));
        }
        if found.is_empty() {
            let hint = "is `motesql gateway` running, with this broker and topic?";
            return Err(opening.failure.or(opening.problems.pop()).unwrap_or_else(|| {
                match self.sender.is_connected() {
                    true => format!("no gateway has answered in {PATIENCE:?}; {hint}"),
                    false => format!("no answer in {PATIENCE:?}"),
                }
            }));
        }
        changes.iter().for_each(|changes| self.notes.info(changes));
        opening.problems.iter().for_each(|problem| self.notes.send(NoteKind::Warning, problem));
        Ok((found, opening.inventories.into_values().collect()))
    }

    /// Waits at most `time` for a `condition`, and tells whether it holds.
    pub async fn until(&self, time: Duration, condition: impl FnMut(&State) -> bool) -> bool {
        timeout(time, self.state.subscribe().wait_for(condition)).await.is_ok()
    }

    /// Gives the time that it was sent at.
    pub fn send(&self, topic: Topic, body: DownlinkBody) -> Micros {
        let sent = self.now();
        self.sender.send(topic, &Downlink { station: self.session, sent, body });
        sent
    }

    /// Makes a `change` to the assignments, and tells all gateways if it is one.
    pub fn revise(&self, change: impl FnOnce(&mut Assignments)) {
        self.state.send_modify(|State { assignments, is_closing, .. }| {
            let before = assignments.clone();
            change(assignments);
            assignments
                .running
                .retain(|assignment| !*is_closing || before.running.contains(assignment));
            if *assignments != before || assignments.revision == 0 {
                assignments.running.retain(|assignment| self.now() < assignment.end() + LINGER);
                assignments.revision += 1;
                self.send(Topic::ToAll, DownlinkBody::Assignments(assignments.clone()));
            }
        });
    }

    /// Stops all queries that have not run their course.
    pub fn stop_all(&self) {
        let now = self.now();
        self.revise(|Assignments { running, stopped, .. }| {
            stopped.extend(
                running
                    .extract_if(.., |assignment| now < assignment.end())
                    .map(|assignment| assignment.id),
            );
        });
    }

    /// The identities of the gateways that answer a call, once any does.
    pub async fn poll_gateways(&self) -> Vec<Identity> {
        loop {
            while !self.until(REPEAT, |state| !state.registry.is_empty()).await {}
            let (revision, call) = (
                self.state.borrow().assignments.revision,
                self.send(Topic::ToAll, DownlinkBody::Call),
            );
            let has_answered = |member: &Member| {
                member.progress.call >= call && member.progress.revision >= revision
            };
            self.until(POLL_TIME, |state| state.registry.members().all(has_answered)).await;
            let state = self.state.borrow();
            let answers = state.registry.members().filter(|member| has_answered(member));
            if let identities @ [_, ..] = &Vec::from_iter(answers.map(|member| member.identity))[..]
            {
                return identities.into();
            }
        }
    }

    fn now(&self) -> Micros {
        as_micros(self.began.elapsed())
    }

    fn take(&self, event: Event<Uplink>) {
        match event {
            Event::Message(Uplink { root, body: UplinkBody::Report(frame) }) => {
                if self.state.borrow().registry.has(root) {
                    // A station that has stopped reading loses the newest.
                    let _ = self.reports.try_send((Instant::now(), root, frame));
                }
            }
            Event::Message(Uplink { body: UplinkBody::Hello(hello), .. }) => {
                self.state.send_modify(|state| self.answer(*hello, state));
            }
            Event::Message(Uplink { root, body: UplinkBody::Gone(session) }) => {
                self.state.send_modify(|state| state.registry.dismiss(root, session));
                // The message may be old, and the gateway back already.
                self.send(Topic::To(root), DownlinkBody::Call);
            }
            Event::Unauthenticated(Unauthenticated {
                message: Uplink { root, body },
                mismatch,
            }) => {
                if matches!(body, UplinkBody::Hello(_)) {
                    self.state.send_modify(|state| self.complain(state, root, mismatch));
                }
            }
            Event::Connected => {
                self.state.send_modify(|state| match &mut state.opening {
                    Some(opening) => opening.failure = None,
                    None => self.notes.info("the broker is back"),
                });
                self.send(Topic::ToAll, DownlinkBody::Call);
            }
            Event::Failed { cause, was_connected, is_refusal } => self.state.send_modify(|state| {
                state.registry.dismiss_all();
                if let Some(opening) = &mut state.opening {
                    (opening.failure, opening.is_refused) = (Some(cause), is_refusal);
                } else if was_connected {
                    let broker = &self.broker;
                    self.notes.info(format!("lost the broker at {broker}: {cause}; reconnecting"));
                }
            }),
        }
    }

    /// Tells a gateway the time, and whatever it has missed.
    fn answer(&self, hello: Hello, state: &mut State) {
        let (root, gateway, echo) = (hello.identity.id, hello.gateway, hello.sent);
        let tell = |body| _ = self.send(Topic::To(root), body);
        if let Some(opening) = state.opening.as_mut().filter(|_| !state.registry.has(root)) {
            opening.new_hellos += 1;
        }
        // Only a hello that names this station and its time cannot be a recording.
        let progress = match hello.progress {
            Some(progress) if progress.station != self.session => {
                return match &mut state.opening {
                    Some(opening) => {
                        opening.taken.extend((!state.registry.has(root)).then_some(root))
                    }
                    None => self.complain(state, root, TAKEN),
                };
            }
            Some(progress) if is_fresh(progress.asked, self.now()) => progress,
            _ => return tell(DownlinkBody::Welcome { gateway, echo, turn: None }),
        };
        let turn = match state.registry.admit(&hello, progress) {
            Ok(turn) => turn,
            Err(Rejection::Twin(turn)) => {
                self.complain(state, root, "is there twice; give each root an id of its own");
                turn
            }
            Err(Rejection::TooMany) => {
                return self.complain(state, root, "is beyond the limit of 10,000");
            }
        };
        tell(DownlinkBody::Welcome { gateway, echo, turn: Some(turn) });
        if progress.revision < state.assignments.revision {
            tell(DownlinkBody::Assignments(state.assignments.clone()));
        }
        if progress.edition < state.buffers.edition {
            tell(DownlinkBody::List(state.buffers.clone()));
        }
        if let Some(opening) = &mut state.opening {
            opening.taken.remove(&root);
            opening.inventories.extend(hello.inventory.map(|inventory| (root, inventory)));
        }
    }

    /// Tells of the first gateway that has a `problem`.
    fn complain(&self, state: &mut State, root: NodeId, problem: &'static str) {
        if state.problems.insert(problem) {
            let text = format!("gateway {root} {problem}");
            match &mut state.opening {
                Some(opening) => opening.problems.push(text),
                None => self.notes.send(NoteKind::Warning, text),
            }
        }
    }

    async fn maintain_registry(&self) {
        let has_changes = |state: &State| {
            state.opening.is_none() && self.sender.is_connected() && state.registry.has_changes()
        };
        loop {
            sleep(REPEAT).await;
            self.state.send_modify(|state| state.registry.dismiss_the_silent(self.now()));
            if has_changes(&self.state.borrow()) {
                sleep(NOTE_DELAY).await;
                let mut changes = None;
                self.state.send_modify(|state| {
                    changes = has_changes(state).then(|| state.registry.take_changes()).flatten();
                });
                if let Some(changes) = changes {
                    self.notes.info(changes);
                    sleep(NOTE_PAUSE).await;
                }
            }
        }
    }

    async fn wind_up(&self) {
        let mut ours = Vec::new();
        self.state.send_modify(|state| {
            state.is_closing = true;
            let running =
                state.assignments.running.iter().filter(|assignment| self.now() < assignment.end());
            let all = running
                .map(|assignment| assignment.id)
                .chain(state.assignments.stopped.iter().copied());
            ours.extend(all.filter(|_| !state.is_disowned));
        });
        let is_running = |identity: &Identity| {
            identity.running.iter().flatten().any(|(query, _)| ours.contains(query))
        };
        let stop = async {
            self.stop_all();
            while self.poll_gateways().await.iter().any(is_running) {}
        };
        if !ours.is_empty() && timeout(PATIENCE, stop).await.is_err() {
            self.notes.info(MAY_RUN_ON);
        }
        self.sender.hang_up().await;
    }
}
