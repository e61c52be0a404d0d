//! The shared medium: which neighbours sense a frame, and which of them receive it.

use motesql_runtime::{LINK_VERSION, Micros};
use rand::Rng;

use super::Simulator;
use crate::channel::FaultState;
use crate::event_queue::{Event, EventKind};
use crate::mote::Transmission;
use crate::world::{Link, World};

/// Where links have strengths, a radio senses the signals of those that lose less than nine frames in ten.
pub(super) const GREATEST_SENSED_LOSS: u32 = u32::MAX / 10 * 9;

impl Simulator {
    #[inline(always)]
    pub(super) fn is_channel_busy(&self, mote: usize) -> bool {
        let radio = self.rx_states[mote];
        self.signals.as_ref().map_or(radio.is_busy(), |all| all[mote].is_busy(radio, self.now))
    }

    /// How long `transmission` keeps its sender's radio busy.
    pub(super) fn duration_of(&self, transmission: &Transmission) -> Micros {
        let airtime = self.radio.airtime(transmission.frame.len());
        transmission.preamble.map_or(airtime, |lasts| lasts.max(airtime))
    }

    /// Lets the neighbours of `sender` sense its signal, which began to go out `since` then.
    pub(super) fn spread_signal(&mut self, sender: usize, since: Micros) {
        let Some(transmission) = &self.motes[sender].sending else { return };
        // The papers' air has no carriers, so nothing senses the frames of their time.
        if !self.radio.collides
            && transmission.frame.first().is_none_or(|first| first >> 4 != LINK_VERSION)
        {
            return;
        }
        let (ends, has_strengths) =
            (since + self.duration_of(transmission), self.signals.is_some());
        for link in reach_of(sender, &self.world, &self.fault_state) {
            if (!has_strengths || link.loss < GREATEST_SENSED_LOSS)
                && let Some(sniff) = self.senses[link.to as usize].add_signal(self.now, ends)
            {
                self.queue.add(Event::new(sniff, EventKind::Sniff, link.to as usize));
            }
        }
    }

    pub(super) fn begin_carrier(&mut self, sender: usize) {
        self.spread_signal(sender, self.now - self.hardware.turnaround);
        let links = reach_of(sender, &self.world, &self.fault_state).iter();
        match &mut self.signals {
            None => links.for_each(|link| self.rx_states[link.to as usize].carrier_begins()),
            Some(signals) => links.for_each(|link| {
                let (to, header) = (link.to as usize, self.hardware.header());
                signals[to].begin(sender, link, header, self.rx_states[to], self.now);
            }),
        }
    }

    /// Ends a frame of `len` bytes. A neighbour gets it if it has listened since the frame began, no
    /// other frame has destroyed it, and the link does not lose it.
    pub(super) fn find_hearers(&mut self, sender: usize, len: usize, hearers: &mut Vec<Link>) {
        let began = self.now - self.radio.airtime(len) + self.hardware.turnaround;
        hearers.clear();
        hearers.extend(reach_of(sender, &self.world, &self.fault_state));
        let (collides, radios) = (self.radio.collides, &mut self.rx_states);
        match &mut self.signals {
            None => keep(hearers, |link| {
                let radio = &mut radios[link.to as usize];
                (!collides || radio.carrier_ends()) & radio.has_listened_since(began)
            }),
            Some(signals) => keep(hearers, |link| {
                let to = link.to as usize;
                (!collides || signals[to].end(sender, &link)) & radios[to].has_listened_since(began)
            }),
        }
        if self.world.links.has_bit_errors {
            let bytes = self.hardware.bytes_on_air(len);
            hearers.iter_mut().for_each(|link| link.loss = link.loss_of_frame(bytes));
        }
        let rng = &mut self.link_rng;
        match &mut self.bursts {
            None => keep(hearers, |link| rng.next_u32() >= link.loss),
            Some(bursts) => keep(hearers, |link| {
                link.is_up()
                    && bursts.draw([sender as u32, link.to], link.loss, self.now, rng) >= link.loss
            }),
        }
    }
}

/// Where the latest frame of `sender` goes.
pub(super) fn reach_of<'a>(
    sender: usize,
    world: &'a World,
    fault_state: &'a Option<Box<FaultState>>,
) -> &'a [Link] {
    fault_state.as_ref().map_or_else(|| world.links.from(sender), |some| some.reach_of(sender))
}

/// `Vec::retain` without a branch for each link, which chance would keep a processor from predicting.
fn keep(links: &mut Vec<Link>, mut wanted: impl FnMut(Link) -> bool) {
    let (all, mut kept) = (&mut links[..], 0);
    for index in 0..all.len() {
        let link = all[index];
        all[kept] = link;
        kept += usize::from(wanted(link));
    }
    links.truncate(kept);
}
