//! A gateway's end of the MQTT protocol: it takes the station's messages from the broker, keeps its
//! root running the assigned queries, and passes the root's reports on.

mod desired;
mod session;

use std::cell::{Cell, RefCell};
use std::io;
use std::time::Duration;

use motesql_runtime::serial::Identity;
use motesql_runtime::{Frame, Key, Micros};
use tokio::sync::{Notify, watch};
use tokio::time::{Instant, sleep, timeout};

use self::desired::DesiredQueries;
use self::session::{ClockOffset, StationSession};
use crate::network::catalog::{BufferList, Devices};
use crate::network::direct::Gateway;
use crate::network::mqtt::{
    Downlink, DownlinkBody, Event, HELLO_PERIOD, Hello, Inventory, LONGEST_SILENCE, Progress,
    Receiver, Sender, Session, Topic, Unauthenticated, Uplink, UplinkBody, chance, is_fresh,
};
use crate::network::{Reports, brief_frame};
use crate::time::{as_duration, as_micros};
use crate::{Address, Broker, Error, Login, NoteKind, Notes};

/// How often the root gets its leases and is asked what it runs; more often if epochs are so short
/// that a lease could run out.
const ROUND: Duration = Duration::from_secs(1);
const EPOCHS_IN_ROUND: u32 = 8;

/// However many messages come, the root is left alone for this long after a round.
const LEAST_PAUSE: Duration = Duration::from_millis(20);

/// A root that takes longer to answer is gone, as far as the station is concerned.
const ROOT_PATIENCE: Duration = Duration::from_secs(3);

/// When the broker has been away for this long, the root makes way for those that may still have it.
const BROKER_PATIENCE: Micros = Micros::from_millis(5000);

/// The first hellos to a station come sooner, until its clock is well known.
const FIRST_HELLO_PERIOD: Duration = Duration::from_secs(1);

/// Bridges the root at `address` to a broker. It runs until `shutdown` comes, the broker refuses the
/// login, or another mote is on the line.
pub async fn run_gateway(
    address: &Address,
    login: &Login,
    key: Option<Key>,
    notes: &Notes,
    shutdown: impl Future,
) -> Result<(), Error> {
    let (root, reports, devices) = Gateway::connect(address, key, notes).await?;
    let outcome = Service::run(&root, reports, devices, login, key, notes, shutdown).await;
    // The queries are the station's, and a stop would spread to the motes of other gateways.
    root.disown();
    root.close().await;
    outcome
}

struct Service<'a> {
    notes: &'a Notes,
    root: &'a Gateway,
    broker: &'a Broker,
    sender: Sender,
    session: Session,
    began: Instant,
    inventory: RefCell<Inventory>,
    served: RefCell<Option<StationSession>>,
    desired: RefCell<Option<DesiredQueries>>,
    /// The latest list of buffers that a station has sent.
    list: watch::Sender<BufferList>,
    /// When the broker was lost, if it is away.
    lost_at: Cell<Option<Micros>>,
    hello_due: Cell<Micros>,
    hello_period: Cell<Duration>,
    /// Brings the next round forward.
    wake_up: Notify,
}

impl<'a> Service<'a> {
    async fn run(
        root: &'a Gateway,
        reports: Reports,
        devices: Devices,
        login: &'a Login,
        key: Option<Key>,
        notes: &'a Notes,
        shutdown: impl Future,
    ) -> Result<(), Error> {
        let (id, session) = (root.identity.id, Session::random());
        let buffers = root.buffers().await.unwrap_or_else(|cause| {
            notes.info(format!("this gateway keeps no buffers: {cause}"));
            BufferList::default()
        });
        let will = Uplink { root: id, body: UplinkBody::Gone(session) };
        let (sender, receiver) =
            Sender::open(login, key, &[Topic::ToAll, Topic::To(id)], (Topic::From(id), &will));
        let service = Self {
            notes,
            root,
            broker: &login.broker,
            sender,
            session,
            began: Instant::now(),
            inventory: Inventory { devices, buffers }.into(),
            served: None.into(),
            desired: None.into(),
            list: watch::Sender::default(),
            lost_at: None.into(),
            hello_due: Micros::ZERO.into(),
            hello_period: HELLO_PERIOD.into(),
            wake_up: Notify::new(),
        };
        let mut outcome = Ok(());
        tokio::select! {
            read = service.read(receiver) => read?,
            () = async {
                tokio::select! {
                    error = service.keep_root_in_line() => outcome = Err(error),
                    () = service.forward(reports) => {}
                    () = service.keep_lists() => {}
                    _ = shutdown => {}
                }
                service.resign();
                // The answer shows that the root has heard.
                let _ = timeout(ROUND, root.identify()).await;
                service.sender.hang_up().await;
            } => {}
        }
        outcome
    }

    fn now(&self) -> Micros {
        as_micros(self.began.elapsed())
    }

    fn send(&self, body: UplinkBody) {
        let root = self.root.identity.id;
        self.sender.send(Topic::From(root), &Uplink { root, body });
    }

    fn say_hello_soon(&self) {
        self.hello_due.set(Micros::ZERO);
        self.wake_up.notify_one();
    }

    async fn forward(&self, mut reports: Reports) {
        while let Some((.., frame)) = reports.recv().await {
            if self.served.borrow().is_some() {
                self.send(UplinkBody::Report(frame));
            }
        }
    }

    async fn read(&self, mut receiver: Receiver) -> Result<(), Error> {
        let (kind, broker) = (NoteKind::Gateway(self.root.identity.id), self.broker);
        let (mut has_connected, mut last_cause) = (false, None);
        while let Some(event) = receiver.next().await {
            match event {
                Event::Message(message) => self.take(message),
                // From the answer, a station with the wrong key can tell its user so.
                Event::Unauthenticated(Unauthenticated {
                    message: Downlink { body: DownlinkBody::Call, .. },
                    ..
                }) => {
                    self.say_hello_soon();
                }
                Event::Unauthenticated(_) => {}
                Event::Connected => {
                    self.notes.send(kind, format!("connected to {broker}"));
                    (has_connected, last_cause) = (true, None);
                    self.lost_at.set(None);
                    self.say_hello_soon();
                }
                Event::Failed { cause, is_refusal: true, .. } if !has_connected => {
                    let source = io::Error::other(cause);
                    return Err(Error::Gateway { address: broker.to_string(), source });
                }
                Event::Failed { cause, was_connected, .. } => {
                    if was_connected {
                        self.lost_at.set(Some(self.now()));
                        // It may be another's turn by the time that the broker is back.
                        self.served.take();
                    }
                    if last_cause.as_ref() != Some(&cause) {
                        let what = if was_connected { "lost" } else { "cannot reach" };
                        self.notes.send(
                            kind,
                            format!("{what} the broker at {broker}: {cause}; trying again"),
                        );
                    }
                    last_cause = Some(cause);
                }
            }
        }
        Ok(())
    }

    fn take(&self, Downlink { station, sent, body }: Downlink) {
        let now = self.now();
        if let DownlinkBody::Welcome { gateway, echo, turn } = body {
            // Only an answer to a hello of a moment ago cannot be a recording.
            if gateway == self.session && echo <= now && is_fresh(echo, now) {
                self.take_welcome(station, ClockOffset::new(echo, sent, now), turn);
            }
            return;
        }
        let mut place = self.served.borrow_mut();
        let served = place.as_mut().filter(|served| served.session == station);
        match (body, served) {
            (DownlinkBody::Gone, Some(_)) => {
                *place = None;
                self.say_hello_soon();
            }
            (DownlinkBody::Call, served) => {
                served.into_iter().for_each(|served| served.call = served.call.max(sent));
                self.say_hello_soon();
            }
            (_, Some(served)) if !is_fresh(sent, served.clock.shows(now)) => {}
            (DownlinkBody::Assignments(assignments), Some(served))
                if assignments.revision > self.revision_of(station) =>
            {
                let (clock, turn) = (served.clock, served.turn.unwrap_or(0));
                self.desired.replace(Some(DesiredQueries {
                    station,
                    clock,
                    assignments,
                    sent,
                    turn,
                    is_new: true,
                }));
                self.wake_up.notify_one();
            }
            (DownlinkBody::Wake(wake), Some(served)) if sent > served.wake => {
                served.wake = sent;
                self.root.command(&brief_frame(Frame::Wake(wake)));
            }
            (DownlinkBody::List(list), Some(_)) => _ = self.list.send_replace(list),
            _ => {}
        }
    }

    /// The first station to answer is served, until it goes.
    fn take_welcome(&self, session: Session, clock: ClockOffset, turn: Option<u32>) {
        let (mut place, heard) = (self.served.borrow_mut(), self.now());
        let served = place.get_or_insert_with(|| {
            self.hello_period.set(FIRST_HELLO_PERIOD);
            self.say_hello_soon();
            StationSession { session, clock, turn, call: Micros::ZERO, wake: Micros::ZERO, heard }
        });
        if served.session == session {
            served.clock.improve(clock);
            (served.turn, served.heard) = (turn.or(served.turn), heard);
            let mut desired = self.desired.borrow_mut();
            if let Some(desired) = desired.as_mut().filter(|desired| desired.station == session) {
                desired.clock = served.clock;
            }
        }
    }

    fn revision_of(&self, station: Session) -> u32 {
        let desired = self.desired.borrow();
        desired
            .as_ref()
            .filter(|some| some.station == station)
            .map_or(0, |some| some.assignments.revision)
    }

    async fn keep_root_in_line(&self) -> Error {
        loop {
            let now = self.now();
            self.served.borrow_mut().take_if(|served| now - served.heard > LONGEST_SILENCE);
            if self.lost_at.get().is_some_and(|lost| now - lost > BROKER_PATIENCE) {
                self.resign();
            }
            match timeout(ROOT_PATIENCE, self.do_round()).await {
                Ok(Some(Identity { id, .. })) if id == self.root.identity.id => {}
                Ok(Some(Identity { id, .. })) => {
                    let Gateway { address, identity, .. } = self.root;
                    return Error::Setup(format!(
                        "mote {id} has taken the place of mote {} at {address}; start the gateway again",
                        identity.id
                    ));
                }
                Ok(None) | Err(_) => {
                    self.sender.send_will();
                    self.root.identify().await;
                    self.say_hello_soon();
                }
            }
            let pause = self.desired.borrow().as_ref().and_then(DesiredQueries::shortest_period);
            let pause = pause.map_or(ROUND, |period| as_duration(period * EPOCHS_IN_ROUND));
            sleep(LEAST_PAUSE).await;
            let _ = timeout(pause.min(ROUND), self.wake_up.notified()).await;
        }
    }

    /// Brings the root into line with the assignments, and then says hello if that is due.
    async fn do_round(&self) -> Option<Identity> {
        // A call that comes from now on is answered by the next round.
        let (is_due, progress) = (self.now() >= self.hello_due.get(), self.progress());
        if is_due {
            self.hello_due
                .set(self.now() + as_micros(self.hello_period.get().mul_f64(0.5 + chance())));
            self.hello_period.set(HELLO_PERIOD.min(self.hello_period.get() * 2));
        }
        let (mut asked, mut identity) = self.renew().await?;
        if self.tell(|desired, now| desired.corrections(&identity, now)) {
            // The lease behind a plan is late by the time that the plan took on the line.
            self.root.identify().await?;
            (asked, identity) = self.renew().await?;
        }
        if is_due && identity.id == self.root.identity.id {
            let served = self.served.borrow();
            let progress =
                progress.zip(served.as_ref()).filter(|(old, new)| old.station == new.session);
            let lacks_turn = progress.is_some_and(|(_, served)| served.turn.is_none());
            self.send(UplinkBody::Hello(Box::new(Hello {
                gateway: self.session,
                sent: self.now(),
                identity,
                progress: progress
                    .map(|(old, new)| Progress { asked: new.clock.shows(asked), ..old }),
                inventory: lacks_turn.then(|| self.inventory.borrow().clone()),
            })));
        }
        Some(identity)
    }

    fn progress(&self) -> Option<Progress> {
        let &StationSession { session: station, clock, call, .. } =
            self.served.borrow().as_ref()?;
        let (revision, edition) =
            (self.revision_of(station), self.inventory.borrow().buffers.edition);
        Some(Progress { station, asked: clock.shows(self.now()), call, revision, edition })
    }

    /// Gives the root its leases, and then asks who it is. Gives that with when it was asked.
    async fn renew(&self) -> Option<(Micros, Identity)> {
        self.tell(|desired, now| desired.leases(now));
        Some((self.now(), self.root.identify().await?))
    }

    /// Has the root go on as an ordinary mote, so that its motes find another.
    fn resign(&self) {
        self.tell(|desired, now| desired.dismissals(now));
        self.desired.take();
    }

    /// Hands the root some `frames`, if there are assignments, and tells whether there were any.
    fn tell(&self, frames: impl FnOnce(&mut DesiredQueries, Micros) -> Vec<Vec<u8>>) -> bool {
        let frames = self.desired.borrow_mut().as_mut().map(|desired| frames(desired, self.now()));
        frames.iter().flatten().inspect(|frame| self.root.command(frame)).count() > 0
    }

    async fn keep_lists(&self) {
        let (mut lists, mut has_failed) = (self.list.subscribe(), false);
        while lists.changed().await.is_ok() {
            let list = lists.borrow_and_update().clone();
            if list.edition <= self.inventory.borrow().buffers.edition {
                continue;
            }
            let keep = async {
                self.root.buffers().await?;
                self.root.keep_buffers(&list).await
            };
            match keep.await {
                Ok(()) => {
                    (self.inventory.borrow_mut().buffers, has_failed) = (list, false);
                    self.say_hello_soon();
                }
                Err(_) if has_failed => {}
                Err(cause) => {
                    self.notes.info(format!("the root cannot keep the list of buffers: {cause}"));
                    has_failed = true;
                }
            }
        }
    }
}
