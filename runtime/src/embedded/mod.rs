//! The main loop of a real mote, and the traits by which it reaches a board.
//!
//! `docs/porting.md` shows how to implement them.

mod board;
mod gateway;
mod journal;
mod radio_meter;
mod uptime;

pub use self::board::{Actions, Board, Busy, Clock, Heard, Port, Radio};
use self::gateway::Gateway;
use self::journal::Journal;
use self::radio_meter::RadioMeter;
pub use self::uptime::Uptime;
pub use crate::hal::Storage;
use crate::limits::{BOARD_FRAME_BYTES, BOARD_PAGE_WORDS};
use crate::{Effect, Micros, Node, NodeId, RadioProfile, Reception, Sensing, Usage, ieee802154};

/// All the memory of a mote but its stack. It can be made at compile time, to go in a `static`.
pub struct Mote {
    node: Node,
    gateway: Gateway,
    journal: Journal,
    meter: RadioMeter,
    /// The board's [`power_ons`](Board::power_ons) that the node has been told of.
    power_ons: u32,
}

/// What came of looking for a frame to send.
enum Attempt {
    /// None was due.
    None,
    /// One is due, and the radio can send it at this time.
    Waking(Micros),
    /// It went out, or found the channel busy.
    Made,
    /// It was the filler of a preamble, and another may be due.
    Filling,
}

impl Default for Mote {
    fn default() -> Self {
        Self::new()
    }
}

// What is not inlined has its buffers on the stack only while it runs.
impl Mote {
    /// A mote that has not run yet.
    pub const fn new() -> Self {
        // The id and the radio are the board's to give, at boot.
        Self {
            node: Node::new(NodeId(0), RadioProfile::IEEE_802_15_4),
            gateway: Gateway::new(),
            journal: Journal::new(),
            meter: RadioMeter::new(),
            power_ons: 0,
        }
    }

    /// Gives the mote `words` for its synopses, in place of its own
    /// [`STATE_WORDS`](crate::limits::STATE_WORDS). With more, larger networks get exact answers.
    pub fn lend_memory(&mut self, words: &'static mut [u32]) {
        self.node.lend_memory(words);
    }

    /// Runs the mote on `board`, for good.
    pub fn run(&mut self, board: &mut impl Board) -> ! {
        self.boot(board);
        let mut wake = self.work(board);
        let mut fused = false;
        loop {
            board.observe(&self.node, fused);
            board.sleep_until(wake);
            let has_carrier = board.take_carrier();
            let effect = self.receive(board);
            // The signal was that frame, if there is one.
            if has_carrier && effect.is_none() {
                self.node.handle_carrier(board.now());
            }
            fused = effect.is_some_and(|effect| effect.fused);
            // Reports can come back to back, so one that was only fused leads straight to the next.
            let only_fused = effect.is_some_and(|effect| !effect.needs_poll);
            if !only_fused || wake.is_some_and(|wake| board.now() > wake) {
                self.gateway.serve(&mut self.node, board);
                wake = self.work(board);
            }
        }
    }

    fn boot(&mut self, board: &mut impl Board) {
        self.node.identify(board.id(), board.profile());
        self.node.set_sensing(board.sensing());
        let active_queries = self.journal.open(board);
        self.journal.count_boot(&active_queries, board);
        self.node.restore(active_queries);
        if board.key().is_some() {
            self.node.require_authentication();
        }
    }

    #[inline(never)]
    fn receive(&mut self, board: &mut impl Board) -> Option<Effect> {
        let mut buffer = [0; BOARD_FRAME_BYTES];
        let Heard { len, at } = board.take_frame(&mut buffer)?;
        let mut frame = buffer.get(..len)?;
        if ieee802154::applies_to(&board.profile()) {
            frame = ieee802154::frame_in(frame)?;
        }
        let frame = board.key().map_or(Some(frame), |key| self.node.verify(key, at, frame))?;
        let mut scratch = [0; BOARD_PAGE_WORDS];
        let mut reception = Reception::new(frame, &mut scratch).ok()?;
        reception.rssi = board.rssi();
        Some(self.node.handle_frame(at, &mut reception))
    }

    /// Does all that is due, and gives the time to wake at.
    fn work(&mut self, board: &mut impl Board) -> Option<Micros> {
        if core::mem::replace(&mut self.power_ons, board.power_ons()) != board.power_ons() {
            self.node.handle_power_on(board.now());
        }
        loop {
            let began = board.now();
            let (RadioMeter { on, total, .. }, reboots) = (&self.meter, self.journal.reboots);
            self.node.set_usage(Usage { radio_on: *on, uptime: *total, reboots });
            self.node.handle_timeout(began, board);
            if let Some(queries) = self.node.poll_active_queries() {
                self.journal.append(&queries, board);
            }
            while let Some(action) = self.node.poll_action() {
                board.act(action);
            }
            let ready = match if board.is_sending() { Attempt::None } else { self.transmit(board) }
            {
                Attempt::Made => continue,
                // Between two fillers, the station is served.
                Attempt::Filling if !board.is_sending() => Some(began),
                Attempt::None | Attempt::Filling => None,
                Attempt::Waking(ready) => Some(ready),
            };
            // Whatever has fallen due since `began` ends the sleep at once.
            let is_on = ready.is_some() || self.node.is_listening(began);
            let rate = self.node.sniff_rate(began);
            board.listen(is_on);
            board.sniff(rate);
            self.meter.switch(began, is_on, (board.sensing() == Sensing::Carrier).then_some(rate));
            return self.node.poll_timeout(began).into_iter().chain(ready).min();
        }
    }

    /// Tries to send a frame, if one is due.
    #[inline(never)]
    fn transmit(&mut self, board: &mut impl Board) -> Attempt {
        const START: usize = ieee802154::HEADER_BYTES as usize;
        let (mut buffer, now) = ([0; START + BOARD_FRAME_BYTES], board.now());
        let Some(transmit) = self.node.poll_transmit(now, &mut buffer[START..]) else {
            return Attempt::None;
        };
        if transmit.is_for_air() && board.time_to_wake() > Micros::ZERO {
            return Attempt::Waking(now + board.time_to_wake());
        }
        let len = match board.key() {
            Some(key) => self.node.sign(key, now, &mut buffer[START..], transmit.len),
            None => transmit.len,
        };
        let has_header = ieee802154::applies_to(&board.profile());
        let header = if has_header { ieee802154::header_of(&buffer[START..]) } else { &[] };
        buffer[START - header.len()..START].copy_from_slice(header);
        let frame = &buffer[START - header.len()..START + len];
        if let Some(lasts) = transmit.preamble() {
            self.meter.switch(now, true, None);
            board.send_preamble(frame, lasts);
            self.node.handle_sent(now, transmit);
            return Attempt::Filling;
        }
        let outcome = if transmit.is_for_air() { board.send(frame) } else { Ok(()) };
        // Writing the frame took time, which must not count towards a wait.
        match outcome {
            Ok(()) if board.is_sending() => self.node.handle_sent(board.now(), transmit),
            Ok(()) => {
                let began = board.now() - board.profile().airtime(frame.len());
                self.node.handle_sent(began.max(now), transmit);
            }
            Err(Busy) => self.node.handle_busy(board.now(), transmit),
        }
        if transmit.is_for_air() {
            self.meter.send(board.profile().airtime(frame.len()));
        }
        if transmit.is_for_station(outcome.is_ok()) {
            Gateway::forward(frame, board);
        }
        Attempt::Made
    }
}
