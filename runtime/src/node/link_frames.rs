//! Handing each frame of version 2 to its layer, and writing acknowledgements.

use super::mac::{Purpose, Transmit};
use super::{Effect, Node, Reception};
use crate::{Ack, Address, Data, LinkFrame, Micros, Probe, Unicast, WrappedTime};

/// A parent whose queries have differed from the mote's for this long runs one that the mote lacks,
/// or lacks one itself.
const TIME_TO_AGREE: Micros = Micros::from_millis(10_000);

impl Node {
    pub(super) fn handle_link_frame(
        &mut self,
        now: Micros,
        frame: LinkFrame<'_>,
        heard: &mut Reception<'_>,
    ) -> Effect {
        let (own, radio) = (Address::of(self.state.id), self.state.radio);
        let began = now - radio.airtime(heard.len);
        match frame {
            LinkFrame::Data(data) if data.unicast.to == own => {
                if let Some((query, memory)) = self.table.by_short_id(data.unicast.query) {
                    let fused = query.handle_data(now, &data, heard, memory, &mut self.state);
                    return Effect { fused, needs_poll: true };
                }
                self.overhear(now, data.unicast);
            }
            LinkFrame::Probe(probe) if probe.unicast.to == own => {
                match self.table.by_short_id(probe.unicast.query) {
                    Some((query, _)) => query.handle_probe(now, &probe, &mut self.state),
                    None => self.overhear(now, probe.unicast),
                }
            }
            LinkFrame::Ack(ack) if ack.to == own => self.handle_ack(now, began, &ack),
            LinkFrame::Data(Data { unicast, .. }) | LinkFrame::Probe(Probe { unicast, .. }) => {
                self.state.link.carrier_at = now;
                if self.table.by_short_id(unicast.query).is_some() {
                    return Effect::NONE;
                }
                self.overhear(now, unicast);
            }
            LinkFrame::Ack(_) => {
                self.state.link.carrier_at = now;
                return Effect::NONE;
            }
            LinkFrame::EchoRequest(_) | LinkFrame::EchoReply(_) => {
                for (query, _) in self.table.iter_mut() {
                    query.handle_echo(now, frame, &mut self.state);
                }
            }
            LinkFrame::Filler => self.handle_carrier(now),
            LinkFrame::PlanRequest(request) => {
                let query = self.table.get_mut(request.query).filter(|_| request.to == own);
                if let Some(query) = query.filter(|query| query.is_offered(&self.state)) {
                    query.send_plan(now);
                    self.sniffer.stay_awake_if_affordable(now, now + radio.relay_window());
                }
            }
            LinkFrame::Beacon(beacon) => {
                self.sniffer.hear_control_frame(now, &radio);
                self.handle_beacon(now, began, &beacon);
            }
            LinkFrame::Solicitation => {
                self.sniffer.hear_control_frame(now, &radio);
                self.handle_solicitation(now);
            }
            LinkFrame::WakeUp(wake_up) => {
                self.sniffer.hear_control_frame(now, &radio);
                self.handle_wake_up(now, began, wake_up);
            }
        }
        Effect::POLL
    }

    /// Writes the acknowledgement that is due, if there is one.
    pub(super) fn write_ack(&mut self, now: Micros, out: &mut [u8]) -> Option<Transmit> {
        let pending = self.state.link.receiver.ack?;
        let ack = Ack {
            to: pending.unicast.from,
            nonce: pending.unicast.nonce,
            receipt: pending.receipt,
            cell: pending.cell,
            route: self.state.link.router.route(),
            queries: self.table.digest(),
            clock: WrappedTime::of(now),
            age: WrappedTime::of(self.table.get_mut(pending.query)?.age(now)),
        };
        Some(Transmit::new(LinkFrame::Ack(ack).encode(out)?, Purpose::Ack))
    }

    fn handle_ack(&mut self, now: Micros, began: Micros, ack: &Ack) {
        let rssi = self.state.last_rssi;
        let Some(exchange) = self.state.link.end_exchange(began, ack, rssi) else { return };
        if let Some(query) = self.table.get_mut(exchange.query) {
            query.handle_ack(now, began, ack, exchange.is_try, &mut self.state);
        }
        self.state.link.has_news = true;
        if ack.queries == self.table.digest() {
            self.disagrees_since = None;
        } else if now > *self.disagrees_since.get_or_insert(now) + TIME_TO_AGREE {
            self.suspect_missing_query(now);
        }
    }

    /// Takes a frame of a query that the mote does not run.
    fn overhear(&mut self, now: Micros, unicast: Unicast) {
        match self.stops.by_short_id(unicast.query) {
            Some(ended) => self.stops.reply(ended, now),
            None => self.suspect_missing_query(now),
        }
    }
}
