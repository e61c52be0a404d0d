//! The task that answers a station's gateways, and what it shares with the station. It goes on
//! while the prompt waits or the output is blocked.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use motesql_runtime::serial::Identity;
use motesql_runtime::{Key, Micros, NodeId};
use tokio::sync::{mpsc, oneshot, watch};
use tokio::time::{Instant, sleep, timeout};

use super::roster::{Member, Objection, Roster};
use crate::broker::{Broker, Login};
use crate::network::BufferList;
use crate::network::cable::{PATIENCE, REPEAT};
use crate::network::keeper::MAY_RUN_ON;
use crate::network::mail::{
    Down, Event, Hello, Inventory, Letterbox, Notice, Orders, Post, Session, Stranger, Tidings,
    Topic, Up, is_fresh,
};
use crate::progress::say;
use crate::time::as_micros;

/// How long a gateway that is up has to answer a call.
pub(super) const ROLL_CALL: Duration = Duration::from_secs(2);

/// At the start, all gateways are taken to be there when no new one has come for this long.
const LULL: Duration = Duration::from_millis(700);

/// A note waits this long for more to tell, and then the next for as long as the second.
const NOTE_DELAY: Duration = Duration::from_secs(1);
const NOTE_PAUSE: Duration = Duration::from_secs(5);

/// A query that has run its course stays in the orders for this long, lest a root whose clock is
/// behind be told to stop it.
const AFTERLIFE: Micros = Micros::from_millis(2000);

const TAKEN: &str = "is serving another station";

pub(super) struct Hub {
    pub state: watch::Sender<State>,
    broker: Broker,
    post: Post,
    session: Session,
    began: Instant,
    reports: mpsc::Sender<(Instant, NodeId, Vec<u8>)>,
}

#[derive(Default)]
pub(super) struct State {
    pub roster: Roster,
    /// Until the first revision, the gateways go on with those of the last station.
    pub orders: Orders,
    pub buffers: BufferList,
    pub is_disowned: bool,
    is_closing: bool,
    /// `None` once the station has found its gateways.
    opening: Option<Opening>,
    /// Each is told of once.
    troubles: BTreeSet<&'static str>,
}

#[derive(Default)]
struct Opening {
    inventories: BTreeMap<NodeId, Inventory>,
    /// The hellos from gateways that were not up.
    knocks: u64,
    /// Why the broker cannot be reached, and whether trying again is of no use.
    failure: Option<String>,
    is_refused: bool,
    /// Those that have said that they serve another station, and have not come over since.
    taken: BTreeSet<NodeId>,
    /// What else is wrong with some gateways.
    troubles: Vec<String>,
}

impl Hub {
    pub fn new(
        login: &Login,
        key: Option<Key>,
        began: Instant,
        reports: mpsc::Sender<(Instant, NodeId, Vec<u8>)>,
    ) -> (Arc<Self>, Letterbox) {
        let session = Session::random();
        let will = Down { station: session, sent: Micros::ZERO, notice: Notice::Gone };
        let (post, letterbox) = Post::open(login, key, &[Topic::FromAny], (Topic::ToAll, &will));
        let state = State { opening: Some(Opening::default()), ..State::default() };
        let (state, broker) = (watch::Sender::new(state), login.broker.clone());
        (Arc::new(Self { state, broker, post, session, began, reports }), letterbox)
    }

    /// Runs until the station's `absence` or a `signal`, and leaves no query running if it can help
    /// it. After a signal it ends the process, with the status that `signal` gave.
    pub async fn run(
        self: Arc<Self>,
        mut letterbox: Letterbox,
        absence: oneshot::Receiver<()>,
        signal: impl Future<Output = i32>,
    ) {
        let mut status = None;
        tokio::select! {
            () = async { while let Some(event) = letterbox.next().await { self.take(event) } } => {}
            () = async {
                tokio::select! {
                    () = self.keep_roster() => {}
                    _ = absence => {}
                    code = signal => status = Some(code),
                }
                self.wind_up().await;
            } => {}
        }
        if let Some(status) = status {
            std::process::exit(status);
        }
    }

    /// Waits for the gateways that are there, and gives their identities and inventories; or else
    /// why there are none, or why not all can be had.
    pub async fn gather(&self) -> Result<(Vec<(Micros, Identity)>, Vec<Inventory>), String> {
        let knocks = |state: &State| state.opening.as_ref().map(|opening| opening.knocks);
        let is_refused = |state: &State| state.opening.iter().any(|opening| opening.is_refused);
        self.until(PATIENCE, |state| !state.roster.is_empty() || is_refused(state)).await;
        let deadline = Instant::now() + PATIENCE;
        while !self.state.borrow().roster.is_empty() && Instant::now() < deadline {
            let so_far = knocks(&self.state.borrow());
            if !self.until(LULL, |state| knocks(state) != so_far).await {
                break;
            }
        }
        let (mut opening, mut found, mut news) = (Opening::default(), Vec::new(), None);
        self.state.send_modify(|state| {
            (opening, news) = (state.opening.take().unwrap_or_default(), state.roster.take_news());
            found.extend(state.roster.members().map(|some| (some.standing.asked, some.identity)));
        });
        // Two stations that start at once would otherwise each answer for a part of the network.
        if let Some(root) = opening.taken.first() {
            return Err(format!("gateway {root} {TAKEN}"));
        }
        if found.is_empty() {
            let hint = "is `motesql gateway` running, with this broker and topic?";
            return Err(opening.failure.or(opening.troubles.pop()).unwrap_or_else(|| {
                match self.post.is_connected() {
                    true => format!("no gateway has answered in {PATIENCE:?}; {hint}"),
                    false => format!("no answer in {PATIENCE:?}"),
                }
            }));
        }
        news.iter().for_each(|news| say("note", news));
        opening.troubles.iter().for_each(|trouble| say("warning", trouble));
        Ok((found, opening.inventories.into_values().collect()))
    }

    /// Waits at most `time` for a `condition`, and tells whether it holds.
    pub async fn until(&self, time: Duration, condition: impl FnMut(&State) -> bool) -> bool {
        timeout(time, self.state.subscribe().wait_for(condition)).await.is_ok()
    }

    /// Gives the time that it was sent at.
    pub fn send(&self, topic: Topic, notice: Notice) -> Micros {
        let sent = self.now();
        self.post.send(topic, &Down { station: self.session, sent, notice });
        sent
    }

    /// Makes a `change` to the orders, and tells all gateways if it is one.
    pub fn revise(&self, change: impl FnOnce(&mut Orders)) {
        self.state.send_modify(|State { orders, is_closing, .. }| {
            let before = orders.clone();
            change(orders);
            orders.running.retain(|order| !*is_closing || before.running.contains(order));
            if *orders != before || orders.revision == 0 {
                orders.running.retain(|order| self.now() < order.end() + AFTERLIFE);
                orders.revision += 1;
                self.send(Topic::ToAll, Notice::Orders(orders.clone()));
            }
        });
    }

    /// Stops all queries that have not run their course.
    pub fn stop_all(&self) {
        let now = self.now();
        self.revise(|Orders { running, stopped, .. }| {
            stopped.extend(running.extract_if(.., |order| now < order.end()).map(|order| order.id));
        });
    }

    /// The identities of the gateways that answer a call, once any does.
    pub async fn call_roll(&self) -> Vec<Identity> {
        loop {
            while !self.until(REPEAT, |state| !state.roster.is_empty()).await {}
            let (revision, call) =
                (self.state.borrow().orders.revision, self.send(Topic::ToAll, Notice::Call));
            let has_answered = |member: &Member| {
                member.standing.call >= call && member.standing.revision >= revision
            };
            self.until(ROLL_CALL, |state| state.roster.members().all(has_answered)).await;
            let state = self.state.borrow();
            let answers = state.roster.members().filter(|member| has_answered(member));
            if let identities @ [_, ..] = &Vec::from_iter(answers.map(|member| member.identity))[..]
            {
                return identities.into();
            }
        }
    }

    fn now(&self) -> Micros {
        as_micros(self.began.elapsed())
    }

    fn take(&self, event: Event<Up>) {
        match event {
            Event::Letter(Up { root, tidings: Tidings::Report(frame) }) => {
                if self.state.borrow().roster.has(root) {
                    // A station that has stopped reading loses the newest.
                    let _ = self.reports.try_send((Instant::now(), root, frame));
                }
            }
            Event::Letter(Up { tidings: Tidings::Hello(hello), .. }) => {
                self.state.send_modify(|state| self.answer(*hello, state));
            }
            Event::Letter(Up { root, tidings: Tidings::Gone(session) }) => {
                self.state.send_modify(|state| state.roster.dismiss(root, session));
                // The word may be old, and the gateway back already.
                self.send(Topic::To(root), Notice::Call);
            }
            Event::Stranger(Stranger { letter: Up { root, tidings }, mismatch }) => {
                if matches!(tidings, Tidings::Hello(_)) {
                    self.state.send_modify(|state| state.complain(root, mismatch));
                }
            }
            Event::Connected => {
                self.state.send_modify(|state| match &mut state.opening {
                    Some(opening) => opening.failure = None,
                    None => say("note", "the broker is back"),
                });
                self.send(Topic::ToAll, Notice::Call);
            }
            Event::Failed { cause, was_connected, is_refusal } => self.state.send_modify(|state| {
                state.roster.dismiss_all();
                if let Some(opening) = &mut state.opening {
                    (opening.failure, opening.is_refused) = (Some(cause), is_refusal);
                } else if was_connected {
                    let broker = &self.broker;
                    say("note", &format!("lost the broker at {broker}: {cause}; reconnecting"));
                }
            }),
        }
    }

    /// Tells a gateway the time, and whatever it has missed.
    fn answer(&self, hello: Hello, state: &mut State) {
        let (root, gateway, echo) = (hello.identity.id, hello.gateway, hello.sent);
        let tell = |notice| _ = self.send(Topic::To(root), notice);
        if let Some(opening) = state.opening.as_mut().filter(|_| !state.roster.has(root)) {
            opening.knocks += 1;
        }
        // Only a hello that names this station and its time cannot be a recording.
        let standing = match hello.standing {
            Some(standing) if standing.station != self.session => {
                return match &mut state.opening {
                    Some(opening) => {
                        opening.taken.extend((!state.roster.has(root)).then_some(root))
                    }
                    None => state.complain(root, TAKEN),
                };
            }
            Some(standing) if is_fresh(standing.asked, self.now()) => standing,
            _ => return tell(Notice::Welcome { gateway, echo, seat: None }),
        };
        let seat = match state.roster.admit(&hello, standing) {
            Ok(seat) => seat,
            Err(Objection::Twin(seat)) => {
                state.complain(root, "is there twice; give each root an id of its own");
                seat
            }
            Err(Objection::TooMany) => {
                return state.complain(root, "is beyond the limit of 10,000");
            }
        };
        tell(Notice::Welcome { gateway, echo, seat: Some(seat) });
        if standing.revision < state.orders.revision {
            tell(Notice::Orders(state.orders.clone()));
        }
        if standing.edition < state.buffers.edition {
            tell(Notice::List(state.buffers.clone()));
        }
        if let Some(opening) = &mut state.opening {
            opening.taken.remove(&root);
            opening.inventories.extend(hello.inventory.map(|inventory| (root, inventory)));
        }
    }

    async fn keep_roster(&self) {
        let has_news = |state: &State| {
            state.opening.is_none() && self.post.is_connected() && state.roster.has_news()
        };
        loop {
            sleep(REPEAT).await;
            self.state.send_modify(|state| state.roster.dismiss_the_silent(self.now()));
            if has_news(&self.state.borrow()) {
                sleep(NOTE_DELAY).await;
                let mut news = None;
                self.state.send_modify(|state| {
                    news = has_news(state).then(|| state.roster.take_news()).flatten();
                });
                if let Some(news) = news {
                    say("note", &news);
                    sleep(NOTE_PAUSE).await;
                }
            }
        }
    }

    async fn wind_up(&self) {
        let mut ours = Vec::new();
        self.state.send_modify(|state| {
            state.is_closing = true;
            let running = state.orders.running.iter().filter(|order| self.now() < order.end());
            let all = running.map(|order| order.id).chain(state.orders.stopped.iter().copied());
            ours.extend(all.filter(|_| !state.is_disowned));
        });
        let is_running = |identity: &Identity| {
            identity.running.iter().flatten().any(|(query, _)| ours.contains(query))
        };
        let stop = async {
            self.stop_all();
            while self.call_roll().await.iter().any(is_running) {}
        };
        if !ours.is_empty() && timeout(PATIENCE, stop).await.is_err() {
            say("note", MAY_RUN_ON);
        }
        self.post.hang_up().await;
    }
}

impl State {
    /// Tells of the first gateway that has a `trouble`.
    fn complain(&mut self, root: NodeId, trouble: &'static str) {
        if self.troubles.insert(trouble) {
            let text = format!("gateway {root} {trouble}");
            match &mut self.opening {
                Some(opening) => opening.troubles.push(text),
                None => say("warning", &text),
            }
        }
    }
}
