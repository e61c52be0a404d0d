//! What is yet to happen, in order of time.
//!
//! A heap of all events would slow down as the network grows. So they wait unsorted in a
//! hierarchical timing wheel, and only the next few are put in order.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use motesql_runtime::Micros;

/// A tick is about a millisecond.
const TICK_BITS: u32 = 10;

/// A slot of one wheel spans a whole turn of the wheel below, and a slot of the lowest one tick.
const SLOT_BITS: u32 = 6;
const SLOTS: usize = 1 << SLOT_BITS;
const WHEELS: usize = (u64::BITS - TICK_BITS).div_ceil(SLOT_BITS) as usize;

/// The events that an emptied slot keeps room for. At some time each slot holds every mote.
const KEPT_ROOM: usize = 256;

/// How many events ahead [`EventQueue::coming`] looks.
const FORESIGHT: usize = 6;

/// That holds only for those within so many ticks of the next.
const TICKS_AHEAD: u64 = 2;

/// At one instant, they happen in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum EventKind {
    FrameEnds,
    CarrierBegins,
    Timer,
    LateFrame,
    /// A sniff ends while a signal is on the air.
    Sniff,
}

/// A time, a kind and a mote, packed so that one comparison orders by all three.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Event(u128);

pub(crate) struct EventQueue {
    /// Events up to this tick have left the wheels.
    tick: u64,
    /// Those events, in order.
    sorted: VecDeque<Event>,
    /// Events that were added when their tick had already left.
    latecomers: BinaryHeap<Reverse<Event>>,
    wheels: Vec<Wheel>,
}

struct Wheel {
    /// One bit for each slot.
    occupied: u64,
    slots: [Vec<Event>; SLOTS],
}

impl Event {
    /// `at` must not be negative.
    pub fn new(at: Micros, kind: EventKind, mote: usize) -> Self {
        Self((at.0 as u128) << 64 | (kind as u128) << 32 | mote as u128)
    }

    pub fn at(self) -> Micros {
        Micros((self.0 >> 64) as i64)
    }

    pub fn kind(self) -> EventKind {
        match (self.0 >> 32) as u32 {
            0 => EventKind::FrameEnds,
            1 => EventKind::CarrierBegins,
            2 => EventKind::Timer,
            3 => EventKind::LateFrame,
            _ => EventKind::Sniff,
        }
    }

    pub fn mote(self) -> usize {
        self.0 as u32 as usize
    }

    fn tick(self) -> u64 {
        self.at().0 as u64 >> TICK_BITS
    }
}

impl EventQueue {
    pub fn new() -> Self {
        let wheel = |_| Wheel { occupied: 0, slots: [const { Vec::new() }; SLOTS] };
        Self {
            tick: 0,
            sorted: VecDeque::new(),
            latecomers: BinaryHeap::new(),
            wheels: (0..WHEELS).map(wheel).collect(),
        }
    }

    pub fn add(&mut self, event: Event) {
        if event.tick() > self.tick {
            self.put_on_wheel(event);
        } else {
            self.latecomers.push(Reverse(event));
        }
    }

    /// Takes the first event, if it comes before `end`.
    pub fn take_before(&mut self, end: Micros) -> Option<Event> {
        while self.sorted.len() <= FORESIGHT && self.advance(end).is_some() {}
        let late = self.latecomers.peek().map(|late| late.0);
        match self.sorted.front() {
            Some(&first) if late.is_none_or(|late| first < late) => {
                (first.at() < end).then(|| self.sorted.pop_front())?
            }
            _ => (late?.at() < end).then(|| self.latecomers.pop().map(|late| late.0))?,
        }
    }

    /// An event that is a few places from being taken.
    pub fn coming(&self) -> Option<Event> {
        self.sorted.get(FORESIGHT - 1).copied()
    }

    /// The wheel is that of the highest digit in which the event's tick differs from the present.
    fn put_on_wheel(&mut self, event: Event) {
        let level = (event.tick() ^ self.tick | 1).ilog2() / SLOT_BITS;
        let slot = (event.tick() >> (level * SLOT_BITS)) as usize % SLOTS;
        let wheel = &mut self.wheels[level as usize];
        wheel.occupied |= 1 << slot;
        wheel.slots[slot].push(event);
    }

    /// Moves on to the first slot that is occupied, and hands its events down.
    fn advance(&mut self, end: Micros) -> Option<()> {
        let (level, wheel) = (0..).zip(&mut self.wheels).find(|(_, wheel)| wheel.occupied != 0)?;
        let slot = wheel.occupied.trailing_zeros() as usize;
        let tick = wheel.slots[slot][0].tick() >> (level * SLOT_BITS) << (level * SLOT_BITS);
        // All events before the new tick would go through the heap, so it must not run far ahead.
        let due = self.sorted.front().or(self.latecomers.peek().map(|late| &late.0));
        if tick > due.map_or(end.0 as u64 >> TICK_BITS, |due| due.tick() + TICKS_AHEAD) {
            return None;
        }
        self.tick = tick;
        wheel.occupied &= !(1 << slot);
        let mut events = std::mem::take(&mut wheel.slots[slot]);
        if level == 0 {
            events.sort_unstable();
            self.sorted.extend(&events);
        } else {
            events.iter().for_each(|&event| self.put_on_wheel(event));
        }
        if events.capacity() <= KEPT_ROOM {
            events.clear();
            self.wheels[level as usize].slots[slot] = events;
        }
        Some(())
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::Stream;

    #[test]
    fn events_come_in_the_order_of_a_heap_however_near_or_far_they_lie() {
        let mut random = Stream::Clocks.of(0);
        let (mut queue, mut heap, mut now) = (EventQueue::new(), BinaryHeap::new(), Micros::ZERO);
        let kinds = [EventKind::FrameEnds, EventKind::CarrierBegins, EventKind::Timer];
        let mut taken = 0;
        for round in 0..2000 {
            let longest_bits = round % 54;
            for _ in 0..random.random_range(0..60) {
                let bits = random.random_range(0..=longest_bits);
                let at = now + Micros(random.random_range(0..1 << bits));
                let (kind, mote) = (kinds[heap.len() % 3], random.random_range(0..9));
                queue.add(Event::new(at, kind, mote));
                heap.push(Reverse((at, kind, mote)));
            }
            let end = now + Micros(random.random_range(0..1 << longest_bits));
            for _ in 0..random.random_range(0..90) {
                let is_due = heap.peek().is_some_and(|first| first.0.0 < end);
                let expected = is_due.then(|| heap.pop().unwrap().0);
                let event = queue.take_before(end);
                assert_eq!(event.map(|some| (some.at(), some.kind(), some.mote())), expected);
                now = event.map_or(end, Event::at);
                taken += usize::from(is_due);
            }
        }
        assert!(taken > 50_000, "{taken}");
    }
}
