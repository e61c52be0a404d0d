//! Each mote's health: when it was heard, and what it has last told of itself.

use std::collections::BTreeMap;
use std::fmt;

use motesql_planner::PowerModel;
use motesql_runtime::{Micros, NodeId};
use motesql_sim::share_left_at;
use serde::{Deserialize, Serialize};

/// The share heard is of so many epochs.
const RECENT_EPOCHS: u32 = u64::BITS;

/// The health of all motes that are listed or have been heard. A history keeps this as JSON.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Health {
    motes: BTreeMap<NodeId, MoteHealth>,
    /// It rises with each change.
    #[serde(skip)]
    pub revision: u64,
}

/// That of one.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct MoteHealth {
    /// The start of the last epoch that it was heard in: since 1970, or on a simulation's clock.
    pub last_heard: Option<Micros>,
    /// What it has last told of itself.
    pub details: MoteDetails,
    /// When it last answered a query for all of that, on the same clock.
    pub last_asked: Option<Micros>,
    is_silent: bool,
    /// Whether the user has been told that it is.
    is_announced: bool,
    /// The epochs in a row that a root has answered without it.
    misses: u32,
    /// The start of the last epoch in which it was heard, or no root answered.
    excused_at: Option<Micros>,
    /// A bit for each recent epoch, which is set if it was heard; and how many of them count.
    recent: u64,
    epochs: u32,
}

/// What a mote tells of itself. `None` is what is not known.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct MoteDetails {
    /// Its ring.
    pub depth: Option<u16>,
    /// The link to its parent.
    pub parent: Option<Link>,
    /// That to the best other neighbour in an inner ring.
    pub fallback: Option<Link>,
    /// The neighbours that it has working links to.
    pub neighbours: Option<u8>,
    /// The share of the time that its radio has been on, in percent.
    pub duty: Option<f64>,
    /// How often it has started again.
    pub reboots: Option<u8>,
    /// Its batteries' voltage.
    pub voltage: Option<f64>,
}

/// A mote's link to a neighbour nearer the root.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Link {
    /// The neighbour.
    pub to: NodeId,
    /// The strength of its last acknowledgement, in dBm.
    pub rssi: Option<i8>,
    /// The expected transmissions for one acknowledgement.
    pub etx: Option<f64>,
}

/// Whether a mote is in the answers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "the names say it all")]
pub enum MoteState {
    Up,
    Silent,
    NeverHeard,
}

/// Who was heard in one epoch of a query.
pub(crate) struct Attendance<'a> {
    /// When the epoch began.
    pub time: Micros,
    pub period: Micros,
    /// In order; `None` if no root answered.
    pub heard: Option<&'a [NodeId]>,
    /// A mote is silent once it has missed so many such epochs.
    pub patience: u32,
}

/// The motes that the user should be told of after an epoch.
#[derive(Default)]
pub(crate) struct Turnover {
    pub fallen_silent: Vec<NodeId>,
    pub returned: Vec<NodeId>,
}

impl fmt::Display for MoteState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Up => "up",
            Self::Silent => "silent",
            Self::NeverHeard => "never heard",
        })
    }
}

impl Health {
    /// Each mote, in the order of their ids.
    pub fn motes(&self) -> impl Iterator<Item = (NodeId, &MoteHealth)> {
        self.motes.iter().map(|(&id, health)| (id, health))
    }

    /// Makes sure that it has a record of each of `ids`.
    pub(crate) fn expect(&mut self, ids: &[NodeId]) {
        ids.iter().for_each(|&id| _ = self.motes.entry(id).or_default());
    }

    pub(crate) fn details_mut(&mut self, id: NodeId) -> &mut MoteDetails {
        self.revision += 1;
        &mut self.motes.entry(id).or_default().details
    }

    /// Takes all that a mote has told when it was asked at this `time`.
    pub(crate) fn take_answer(&mut self, id: NodeId, details: MoteDetails, time: Micros) {
        self.revision += 1;
        let mote = self.motes.entry(id).or_default();
        (mote.details, mote.last_asked) = (details, Some(time));
        // Where epochs name their motes, those tell when it was heard.
        if mote.epochs == 0 {
            mote.last_heard = Some(time);
        }
    }

    pub(crate) fn attend(&mut self, epoch: &Attendance<'_>) -> Turnover {
        let (heard, mut turnover) = (epoch.heard.unwrap_or_default(), Turnover::default());
        self.expect(heard);
        self.revision += 1;
        for (&id, mote) in &mut self.motes {
            let was_announced = mote.is_announced;
            mote.attend(heard.binary_search(&id).is_ok(), epoch);
            match (was_announced, mote.is_announced) {
                (false, true) => turnover.fallen_silent.push(id),
                (true, false) => turnover.returned.push(id),
                _ => {}
            }
        }
        turnover
    }
}

impl MoteHealth {
    /// Whether it is in the answers.
    pub fn state(&self) -> MoteState {
        match self.last_heard {
            None => MoteState::NeverHeard,
            Some(_) if self.is_silent => MoteState::Silent,
            Some(_) => MoteState::Up,
        }
    }

    /// The share of the recent epochs that it was heard in, in percent.
    pub fn percent_heard(&self) -> Option<f64> {
        let share = f64::from(self.recent.count_ones()) / f64::from(self.epochs);
        (self.epochs > 0).then(|| (1000.0 * share).round() / 10.0)
    }

    /// The days for which two alkaline cells of its voltage would last at its duty cycle.
    pub fn battery_days(&self, power: &PowerModel) -> Option<f64> {
        // A root has the station's power.
        let duty = self.details.duty.filter(|_| self.details.depth != Some(0))? / 100.0;
        let joules = power.battery_joules * share_left_at(self.details.voltage?);
        Some((joules / (duty * power.listening_watts + power.sleeping_watts) / 86_400.0).round())
    }

    fn attend(&mut self, is_heard: bool, epoch: &Attendance<'_>) {
        self.recent = self.recent << 1 | u64::from(is_heard);
        self.epochs = RECENT_EPOCHS.min(self.epochs + 1);
        if is_heard || epoch.heard.is_none() {
            self.excused_at = self.excused_at.max(Some(epoch.time));
        }
        if is_heard {
            self.last_heard = self.last_heard.max(Some(epoch.time));
            (self.misses, self.is_silent, self.is_announced) = (0, false, false);
            return;
        }
        self.misses = if epoch.heard.is_some() { self.misses.saturating_add(1) } else { 0 };
        // Several queries can each have an epoch at one time, and those are one miss.
        let wait = epoch.period * epoch.patience - epoch.period.part(2);
        let [is_overdue, has_no_excuse] = [self.last_heard, self.excused_at]
            .map(|since| since.is_some_and(|since| epoch.time >= since + wait));
        let is_missed = is_overdue && has_no_excuse && self.misses >= epoch.patience;
        self.is_silent |= is_missed || is_overdue && epoch.heard.is_none();
        // The loss of a root is told once, and not for each mote.
        self.is_announced |= is_missed;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// After each epoch in which a mote is heard (`+`), is missed (`-`) or has no root (`?`), the first
    /// letter of its state. That is a capital if the user is told.
    fn states(epochs: &str) -> String {
        let (mut health, ids, period) = (Health::default(), [NodeId(7)], Micros(1000));
        health.expect(&ids);
        let letter = |(index, epoch)| {
            let heard = (epoch != '?').then(|| &ids[..usize::from(epoch == '+')]);
            let attendance = Attendance { time: period * index, period, heard, patience: 3 };
            let Turnover { fallen_silent, returned } = health.attend(&attendance);
            let letter = health.motes[&ids[0]].state().to_string()[..1].to_owned();
            if fallen_silent.is_empty() && returned.is_empty() {
                letter
            } else {
                letter.to_uppercase()
            }
        };
        (0..).zip(epochs.chars()).map(letter).collect()
    }

    #[test]
    fn a_mote_is_silent_after_three_misses_and_each_change_is_told_once() {
        assert_eq!(states("----+--+----++"), "nnnnuuuuuuSsUu");
    }

    #[test]
    fn a_lost_root_makes_motes_silent_and_only_those_that_stay_away_are_told_of() {
        assert_eq!(states("+????-+"), "uuusssu");
        assert_eq!(states("+????---"), "uuussssS");
    }
}
