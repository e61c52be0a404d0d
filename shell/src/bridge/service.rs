//! A gateway at work: reading the broker's mail, tending the root, and passing its reports on.

use std::cell::{Cell, RefCell};
use std::io;
use std::time::Duration;

use motesql_runtime::serial::Identity;
use motesql_runtime::{Frame, Key, Micros};
use tokio::sync::{Notify, watch};
use tokio::time::{Instant, sleep, timeout};

use super::charge::Charge;
use super::patron::{Patron, Reckoning};
use crate::broker::{Broker, Login};
use crate::error::Error;
use crate::network::mail::{
    Down, Event, HELLO_PERIOD, Hello, Inventory, LONGEST_SILENCE, Letterbox, Notice, Post, Session,
    Standing, Stranger, Tidings, Topic, Up, chance, is_fresh,
};
use crate::network::{BufferList, Devices, Gateway, Reports, brief_frame};
use crate::progress::say;
use crate::time::{as_duration, as_micros};

/// How often the root gets its leases and is asked what it runs; more often if epochs are so short
/// that a lease could run out.
const ROUND: Duration = Duration::from_secs(1);
const EPOCHS_IN_ROUND: u32 = 8;

/// However many letters come, the root is left alone for this long after a round.
const RESPITE: Duration = Duration::from_millis(20);

/// A root that takes longer to answer is gone, as far as the station is concerned.
const ROOT_PATIENCE: Duration = Duration::from_secs(3);

/// When the broker has been away for this long, the root makes way for those that may still have it.
const BROKER_PATIENCE: Micros = Micros::from_millis(5000);

/// The first hellos to a station come sooner, until its clock is well known.
const FIRST_HELLO_PERIOD: Duration = Duration::from_secs(1);

pub(super) struct Service<'a> {
    root: &'a Gateway,
    broker: &'a Broker,
    post: Post,
    session: Session,
    began: Instant,
    inventory: RefCell<Inventory>,
    patron: RefCell<Option<Patron>>,
    charge: RefCell<Option<Charge>>,
    /// The latest list of buffers that a station has sent.
    list: watch::Sender<BufferList>,
    /// When the broker was lost, if it is away.
    lost_at: Cell<Option<Micros>>,
    hello_due: Cell<Micros>,
    hello_period: Cell<Duration>,
    /// Brings the next round forward.
    stir: Notify,
}

impl<'a> Service<'a> {
    /// Runs until `signal` comes, the broker refuses the login, or another mote is on the line.
    pub async fn run(
        root: &'a Gateway,
        reports: Reports,
        devices: Devices,
        login: &'a Login,
        key: Option<Key>,
        signal: impl Future,
    ) -> Result<(), Error> {
        let (id, session) = (root.identity.id, Session::random());
        let buffers = root.buffers().await.unwrap_or_else(|cause| {
            say("note", &format!("this gateway keeps no buffers: {cause}"));
            BufferList::default()
        });
        let will = Up { root: id, tidings: Tidings::Gone(session) };
        let (post, letterbox) =
            Post::open(login, key, &[Topic::ToAll, Topic::To(id)], (Topic::From(id), &will));
        let service = Self {
            root,
            broker: &login.broker,
            post,
            session,
            began: Instant::now(),
            inventory: Inventory { devices, buffers }.into(),
            patron: None.into(),
            charge: None.into(),
            list: watch::Sender::default(),
            lost_at: None.into(),
            hello_due: Micros::ZERO.into(),
            hello_period: HELLO_PERIOD.into(),
            stir: Notify::new(),
        };
        let mut outcome = Ok(());
        tokio::select! {
            read = service.read(letterbox) => read?,
            () = async {
                tokio::select! {
                    error = service.tend() => outcome = Err(error),
                    () = service.pass_on(reports) => {}
                    () = service.keep_lists() => {}
                    _ = signal => {}
                }
                service.resign();
                // The answer shows that the root has heard.
                let _ = timeout(ROUND, root.identify()).await;
                service.post.hang_up().await;
            } => {}
        }
        outcome
    }

    fn now(&self) -> Micros {
        as_micros(self.began.elapsed())
    }

    fn send(&self, tidings: Tidings) {
        let root = self.root.identity.id;
        self.post.send(Topic::From(root), &Up { root, tidings });
    }

    fn say_hello_soon(&self) {
        self.hello_due.set(Micros::ZERO);
        self.stir.notify_one();
    }

    async fn pass_on(&self, mut reports: Reports) {
        while let Some((.., frame)) = reports.recv().await {
            if self.patron.borrow().is_some() {
                self.send(Tidings::Report(frame));
            }
        }
    }

    async fn read(&self, mut letterbox: Letterbox) -> Result<(), Error> {
        let (label, broker) = (format!("gateway {}", self.root.identity.id), self.broker);
        let (mut has_connected, mut last_cause) = (false, None);
        while let Some(event) = letterbox.next().await {
            match event {
                Event::Letter(letter) => self.take(letter),
                // From the answer, a station with the wrong key can tell its user so.
                Event::Stranger(Stranger { letter: Down { notice: Notice::Call, .. }, .. }) => {
                    self.say_hello_soon();
                }
                Event::Stranger(_) => {}
                Event::Connected => {
                    say(&label, &format!("connected to {broker}"));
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
                        self.patron.take();
                    }
                    if last_cause.as_ref() != Some(&cause) {
                        let what = if was_connected { "lost" } else { "cannot reach" };
                        say(
                            &label,
                            &format!("{what} the broker at {broker}: {cause}; trying again"),
                        );
                    }
                    last_cause = Some(cause);
                }
            }
        }
        Ok(())
    }

    fn take(&self, Down { station, sent, notice }: Down) {
        let now = self.now();
        if let Notice::Welcome { gateway, echo, seat } = notice {
            // Only an answer to a hello of a moment ago cannot be a recording.
            if gateway == self.session && echo <= now && is_fresh(echo, now) {
                self.take_welcome(station, Reckoning::new(echo, sent, now), seat);
            }
            return;
        }
        let mut place = self.patron.borrow_mut();
        let patron = place.as_mut().filter(|patron| patron.session == station);
        match (notice, patron) {
            (Notice::Gone, Some(_)) => {
                *place = None;
                self.say_hello_soon();
            }
            (Notice::Call, patron) => {
                patron.into_iter().for_each(|patron| patron.call = patron.call.max(sent));
                self.say_hello_soon();
            }
            (_, Some(patron)) if !is_fresh(sent, patron.clock.shows(now)) => {}
            (Notice::Orders(orders), Some(patron))
                if orders.revision > self.revision_of(station) =>
            {
                let (clock, seat) = (patron.clock, patron.seat.unwrap_or(0));
                self.charge.replace(Some(Charge {
                    station,
                    clock,
                    orders,
                    sent,
                    seat,
                    is_new: true,
                }));
                self.stir.notify_one();
            }
            (Notice::Wake(word), Some(patron)) if sent > patron.wake => {
                patron.wake = sent;
                self.root.command(&brief_frame(Frame::Wake(word)));
            }
            (Notice::List(list), Some(_)) => _ = self.list.send_replace(list),
            _ => {}
        }
    }

    /// The first station to answer is served, until it goes.
    fn take_welcome(&self, session: Session, clock: Reckoning, seat: Option<u32>) {
        let (mut place, heard) = (self.patron.borrow_mut(), self.now());
        let patron = place.get_or_insert_with(|| {
            self.hello_period.set(FIRST_HELLO_PERIOD);
            self.say_hello_soon();
            Patron { session, clock, seat, call: Micros::ZERO, wake: Micros::ZERO, heard }
        });
        if patron.session == session {
            patron.clock.improve(clock);
            (patron.seat, patron.heard) = (seat.or(patron.seat), heard);
            let mut charge = self.charge.borrow_mut();
            if let Some(charge) = charge.as_mut().filter(|charge| charge.station == session) {
                charge.clock = patron.clock;
            }
        }
    }

    fn revision_of(&self, station: Session) -> u32 {
        let charge = self.charge.borrow();
        charge
            .as_ref()
            .filter(|some| some.station == station)
            .map_or(0, |some| some.orders.revision)
    }

    async fn tend(&self) -> Error {
        loop {
            let now = self.now();
            self.patron.borrow_mut().take_if(|patron| now - patron.heard > LONGEST_SILENCE);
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
                    self.post.send_will();
                    self.root.identify().await;
                    self.say_hello_soon();
                }
            }
            let pause = self.charge.borrow().as_ref().and_then(Charge::shortest_period);
            let pause = pause.map_or(ROUND, |period| as_duration(period * EPOCHS_IN_ROUND));
            sleep(RESPITE).await;
            let _ = timeout(pause.min(ROUND), self.stir.notified()).await;
        }
    }

    /// Brings the root into line with the orders, and then says hello if that is due.
    async fn do_round(&self) -> Option<Identity> {
        // A call that comes from now on is answered by the next round.
        let (is_due, standing) = (self.now() >= self.hello_due.get(), self.standing());
        if is_due {
            self.hello_due
                .set(self.now() + as_micros(self.hello_period.get().mul_f64(0.5 + chance())));
            self.hello_period.set(HELLO_PERIOD.min(self.hello_period.get() * 2));
        }
        let (mut asked, mut identity) = self.renew().await?;
        if self.tell(|charge, now| charge.corrections(&identity, now)) {
            // The lease behind a plan is late by the time that the plan took on the line.
            self.root.identify().await?;
            (asked, identity) = self.renew().await?;
        }
        if is_due && identity.id == self.root.identity.id {
            let patron = self.patron.borrow();
            let standing =
                standing.zip(patron.as_ref()).filter(|(old, new)| old.station == new.session);
            let is_unseated = standing.is_some_and(|(_, patron)| patron.seat.is_none());
            self.send(Tidings::Hello(Box::new(Hello {
                gateway: self.session,
                sent: self.now(),
                identity,
                standing: standing
                    .map(|(old, new)| Standing { asked: new.clock.shows(asked), ..old }),
                inventory: is_unseated.then(|| self.inventory.borrow().clone()),
            })));
        }
        Some(identity)
    }

    fn standing(&self) -> Option<Standing> {
        let &Patron { session: station, clock, call, .. } = self.patron.borrow().as_ref()?;
        let (revision, edition) =
            (self.revision_of(station), self.inventory.borrow().buffers.edition);
        Some(Standing { station, asked: clock.shows(self.now()), call, revision, edition })
    }

    /// Gives the root its leases, and then asks who it is. Gives that with when it was asked.
    async fn renew(&self) -> Option<(Micros, Identity)> {
        self.tell(|charge, now| charge.leases(now));
        Some((self.now(), self.root.identify().await?))
    }

    /// Has the root go on as an ordinary mote, so that its motes find another.
    fn resign(&self) {
        self.tell(|charge, now| charge.dismissals(now));
        self.charge.take();
    }

    /// Hands the root some `frames`, if there are orders, and tells whether there were any.
    fn tell(&self, frames: impl FnOnce(&mut Charge, Micros) -> Vec<Vec<u8>>) -> bool {
        let frames = self.charge.borrow_mut().as_mut().map(|charge| frames(charge, self.now()));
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
                    say("note", &format!("the root cannot keep the list of buffers: {cause}"));
                    has_failed = true;
                }
            }
        }
    }
}
