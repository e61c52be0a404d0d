//! What reaches a mote through the air where links have strengths: capture, and the channel check.

use motesql_runtime::Micros;

use super::RxState;
use crate::world::Link;

/// 3 dB: how much stronger than all others together a frame must be to be received. It is rounded
/// down, so that strengths that were measured in whole dB and differ by 3 count.
const CAPTURE_RATIO: f64 = 1.995;

/// -75 dBm: the energy at which the nRF52840's firmware takes the channel to be busy.
const BUSY_MILLIWATTS: f64 = 3.16e-8;

/// The signals at one mote's antenna.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Signals {
    count: u32,
    milliwatts: f64,
    receiving: Option<Receiving>,
}

/// The frame that a receiver has synchronised to.
#[derive(Clone, Copy, Debug)]
struct Receiving {
    sender: usize,
    milliwatts: f64,
    began: Micros,
    /// Until its header has ended, a stronger frame can still take the receiver over.
    header_ends: Micros,
    is_intact: bool,
}

impl Signals {
    /// Notes that a frame of `sender` begins `now` over `link`, with a header that takes so long.
    pub fn begin(
        &mut self,
        sender: usize,
        link: &Link,
        header: Micros,
        radio: RxState,
        now: Micros,
    ) {
        let (milliwatts, others) = (f64::from(link.milliwatts), self.milliwatts);
        (self.count, self.milliwatts) = (self.count + 1, others + milliwatts);
        let current = self.receiving.filter(|frame| radio.has_listened_since(frame.began));
        let is_free = current.is_none_or(|frame| now <= frame.header_ends);
        self.receiving = if is_free && link.is_up() && milliwatts >= CAPTURE_RATIO * others {
            Some(Receiving {
                sender,
                milliwatts,
                began: now,
                header_ends: now + header,
                is_intact: true,
            })
        } else {
            current.map(|frame| {
                let is_above =
                    frame.milliwatts >= CAPTURE_RATIO * (self.milliwatts - frame.milliwatts);
                Receiving { is_intact: frame.is_intact && is_above, ..frame }
            })
        };
    }

    /// Notes that the frame ends, and tells whether it stayed above all others.
    pub fn end(&mut self, sender: usize, link: &Link) -> bool {
        self.count -= 1;
        // Rounding must leave nothing behind on a quiet channel.
        self.milliwatts =
            if self.count > 0 { self.milliwatts - f64::from(link.milliwatts) } else { 0.0 };
        self.receiving.take_if(|frame| frame.sender == sender).is_some_and(|frame| frame.is_intact)
    }

    /// Whether the channel check finds energy above its threshold, or a frame whose header was caught.
    pub fn is_busy(&self, radio: RxState, now: Micros) -> bool {
        let is_caught =
            |frame: Receiving| radio.has_listened_since(frame.began) && now >= frame.header_ends;
        self.milliwatts >= BUSY_MILLIWATTS || self.receiving.is_some_and(is_caught)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Dbm;
    use crate::mote::RadioState;

    const HEADER: Micros = Micros(160);

    fn link(dbm: f64) -> Link {
        Link { to: 0, loss: 0, milliwatts: Dbm(dbm).milliwatts() as f32 }
    }

    fn listening_since(time: i64) -> RxState {
        let mut radio = RxState::default();
        radio.switch(RadioState { listening: true, sending: false }, Micros(time));
        radio
    }

    /// Which of some overlapping frames arrive, each given as its start and its strength.
    fn received<const N: usize>(frames: [(i64, f64); N]) -> [bool; N] {
        let mut signals = Signals::default();
        for (sender, &(start, dbm)) in frames.iter().enumerate() {
            signals.begin(sender, &link(dbm), HEADER, listening_since(0), Micros(start));
        }
        std::array::from_fn(|sender| signals.end(sender, &link(frames[sender].1)))
    }

    #[test]
    fn a_frame_is_captured_if_it_is_3_db_above_the_rest_and_not_later_than_their_header() {
        assert_eq!(received([(0, -80.0), (500, -83.1)]), [true, false]);
        assert_eq!(received([(0, -80.0), (500, -82.9)]), [false, false]);
        assert_eq!(received([(0, -80.0), (160, -76.9)]), [false, true]);
        assert_eq!(received([(0, -80.0), (160, -77.1)]), [false, false]);
        assert_eq!(received([(0, -80.0), (161, -50.0)]), [false, false]);
        // Each is 5 dB below the first, and both together only 2.
        assert_eq!(received([(0, -80.0), (10, -85.0), (20, -85.0)]), [false; 3]);
    }

    #[test]
    fn a_weak_frame_makes_the_channel_busy_only_once_its_header_is_caught() {
        let is_busy = |dbm, since, now| {
            let mut signals = Signals::default();
            signals.begin(0, &link(dbm), HEADER, listening_since(since), Micros(0));
            signals.is_busy(listening_since(since), Micros(now))
        };
        assert!(is_busy(-74.9, 100, 150) && !is_busy(-75.1, 100, 500));
        assert!(is_busy(-90.0, 0, 160) && !is_busy(-90.0, 0, 159));
    }
}
