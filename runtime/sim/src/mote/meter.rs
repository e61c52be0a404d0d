//! When a radio is on, and the energy that this takes.

use motesql_runtime::{Micros, SniffRate};

use crate::Hardware;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct RadioState {
    pub listening: bool,
    pub sending: bool,
}

/// What one radio has done since the simulation began, as of the meter's last reading.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct RadioTotals {
    pub frames: u64,
    pub time_on: Micros,
    pub nanojoules: u128,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Meter {
    pub totals: RadioTotals,
    /// All that the radio and the core had drawn at the last reading, and all that the sensors have.
    pub drawn_nanojoules: u64,
    state: RadioState,
    /// The rate at which the radio sniffs while it is off, and the time off toward the next sniff.
    sniff_rate: Option<SniffRate>,
    since_sniff: u32,
    pub read_at: Micros,
    listened: Micros,
    sent: Micros,
    /// The time that the core has been awake since the last reading, if a chip measures that.
    computed: Option<Micros>,
}

impl Meter {
    pub fn switch(&mut self, state: RadioState, now: Micros) {
        if self.state.sending {
            self.sent += now - self.read_at;
        } else if self.state.listening {
            self.listened += now - self.read_at;
        } else if let Some(interval) = self.sniff_rate.map(SniffRate::interval) {
            let asleep = (now - self.read_at).0 + i64::from(self.since_sniff);
            self.listened +=
                Micros((asleep >> interval.0.trailing_zeros()) * SniffRate::SNIFF_TIME.0);
            self.since_sniff = (asleep & (interval.0 - 1)) as u32;
        }
        (self.state, self.read_at) = (state, now);
    }

    /// For how long the radio had been on when it was last switched.
    pub fn time_on(&self) -> Micros {
        self.totals.time_on + self.listened + self.sent
    }

    /// Adds what an emulated chip has measured for itself.
    pub fn add(&mut self, sent: Micros, listened: Micros, computed: Micros) {
        self.sent += sent;
        self.listened += listened;
        *self.computed.get_or_insert_default() += computed;
    }

    /// Has the radio sniff at `rate` from the last switch on.
    pub fn set_sniff_rate(&mut self, rate: Option<SniffRate>) {
        self.sniff_rate = rate;
    }

    /// All that the mote has drawn by `now`, its sleep included.
    pub fn drawn_joules(&self, hardware: &Hardware, now: Micros) -> f64 {
        let mut unread = self.clone();
        unread.take_nanojoules(hardware, now);
        let of_sleep = now.0 as f64 * f64::from(hardware.sleeping_microwatts) / 1e12;
        unread.drawn_nanojoules as f64 / 1e9 + of_sleep
    }

    /// The energy that the radio has drawn since the last call.
    pub fn take_nanojoules(&mut self, hardware: &Hardware, now: Micros) -> u128 {
        self.switch(self.state, now);
        let [sent, listened] =
            [&mut self.sent, &mut self.listened].map(|time| std::mem::take(time).0 as u128);
        let nanojoules = (sent * u128::from(hardware.sending_microwatts)
            + listened * u128::from(hardware.listening_microwatts))
            / 1000;
        self.totals.time_on += Micros((sent + listened) as i64);
        self.totals.nanojoules += nanojoules;
        let of_core = match self.computed.as_mut().map(std::mem::take) {
            Some(awake) => awake.0 as u128 * u128::from(hardware.core_microwatts),
            None => (sent + listened) * u128::from(hardware.mean_core_microwatts),
        };
        let drawn = (nanojoules + of_core / 1000).try_into().unwrap_or(u64::MAX);
        self.drawn_nanojoules = self.drawn_nanojoules.saturating_add(drawn);
        nanojoules
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_radio_draws_only_while_it_is_on() {
        let mut meter = Meter::default();
        meter.switch(RadioState { listening: true, sending: false }, Micros(1000));
        meter.switch(RadioState { listening: true, sending: true }, Micros(3000));
        meter.switch(RadioState::default(), Micros(4000));
        assert_eq!(meter.take_nanojoules(&Hardware::NRF52840, Micros(9000)), 2 * 19_590 + 19_200);
        assert_eq!(meter.take_nanojoules(&Hardware::NRF52840, Micros(20_000)), 0);
    }

    #[test]
    fn a_battery_also_pays_for_the_core_as_modelled_or_as_measured() {
        let (mut modelled, mut measured, second) = (Meter::default(), Meter::default(), 1_000_000);
        modelled.switch(RadioState { listening: true, sending: false }, Micros::ZERO);
        measured.add(Micros::ZERO, Micros(second), Micros(second / 2));
        let microjoules = [modelled, measured]
            .map(|meter| (1e6 * meter.drawn_joules(&Hardware::NRF52840, Micros(second))).round());
        assert_eq!(microjoules, [19_590.0 + 1500.0 + 10.0, 19_590.0 + 4950.0 + 10.0]);
    }

    #[test]
    fn a_sleeping_radio_pays_for_each_sniff() {
        let mut meter = Meter::default();
        meter.set_sniff_rate(Some(SniffRate::Slow));
        for second in 1..=210 {
            meter.take_nanojoules(&Hardware::NRF52840, Micros(second * 1_000_000));
        }
        assert_eq!(meter.totals.time_on, SniffRate::SNIFF_TIME * 100);
    }
}
