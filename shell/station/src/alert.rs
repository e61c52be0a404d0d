//! The states of an alert, and the changes that each epoch brings to them.

use std::collections::BTreeMap;
use std::fmt;

use motesql_planner::{Alert, EpochTime, Observation, QueryPlan, ResultRow, Subject};
use serde::{Deserialize, Serialize};

/// How a mote or a group stands in an alert.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum AlertState {
    /// It has passed the conditions.
    Firing,
    /// It has been heard to fail them, or has never fired.
    #[default]
    Resolved,
    /// It was firing, and is no longer heard.
    Unknown,
}

/// What a row of an alert announces.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct AlertChange {
    /// The alert's name.
    pub name: String,
    /// The new state.
    pub state: AlertState,
    /// The mote's name or id, or the group's values; `None` for the whole network.
    pub subject: Option<String>,
}

/// All that an alert remembers. A history keeps this as JSON.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct AlertStates(Vec<SubjectState>);

/// What an alert remembers of one mote or group.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct SubjectState {
    /// The mote or the group.
    pub subject: Subject,
    /// How it stands.
    pub state: AlertState,
    /// When it came to that, unless it has never changed.
    pub since: Option<ChangeTime>,
    /// Another state that the latest epochs call for, and how many of them do.
    pending: Option<(AlertState, u32)>,
}

/// When a state changed, as the row that announced it has that.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ChangeTime {
    /// The epoch.
    pub epoch: u32,
    /// Its date and time, if the network has a wall clock.
    pub time: Option<String>,
}

impl fmt::Display for AlertState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Firing => "firing",
            Self::Resolved => "resolved",
            Self::Unknown => "unknown",
        })
    }
}

impl AlertStates {
    /// The subjects that are firing, or were when last heard.
    pub fn unresolved(&self) -> impl Iterator<Item = &SubjectState> {
        self.0.iter().filter(|known| known.state != AlertState::Resolved)
    }

    /// Takes an epoch's `observations`, which are `None` if no root answered, and gives its changes.
    pub(crate) fn advance(
        &mut self,
        (plan, alert): (&QueryPlan, &Alert),
        time: &EpochTime,
        observations: Option<Vec<Observation>>,
    ) -> Vec<(ResultRow, AlertChange)> {
        let has_answer = observations.is_some();
        let (mut changes, mut kept) = (Vec::new(), Vec::new());
        for (mut known, observation) in self.paired((plan, alert), observations.unwrap_or_default())
        {
            let passes = match (alert.is_on_silence, &known.subject.name) {
                (false, _) => Some(observation.as_ref().and_then(|heard| heard.passes)),
                (true, None) => Some(Some(!has_answer)),
                // Without a root, nothing can be said of the motes behind it.
                (true, Some(_)) => has_answer.then_some(Some(observation.is_none())),
            };
            if passes.is_some_and(|passes| known.advance(passes, alert.epochs)) {
                let epoch = time.epoch.0.saturating_add(time.earlier_epochs);
                known.since = Some(ChangeTime { epoch, time: time.date.clone() });
                let unheard = || plan.row_of_unheard(&known.subject, time);
                let (name, subject) = (alert.name.clone(), known.subject.name.clone());
                changes.push((
                    observation.map_or_else(unheard, |heard| heard.row),
                    AlertChange { name, state: known.state, subject },
                ));
            }
            // To miss a subject, an alert has to know of it.
            if alert.is_on_silence || known.state != AlertState::Resolved || known.pending.is_some()
            {
                kept.push(known);
            }
        }
        self.0 = kept;
        changes
    }

    /// Each subject's state with what was heard of it: first those heard, in the query's order.
    fn paired(
        &mut self,
        (plan, alert): (&QueryPlan, &Alert),
        observations: Vec<Observation>,
    ) -> Vec<(SubjectState, Option<Observation>)> {
        let expected = alert.is_on_silence.then(|| plan.listed_subjects());
        let expected =
            expected.into_iter().flat_map(|all| all.into_iter().chain([Subject::default()]));
        let expected = expected.map(|subject| SubjectState { subject, ..SubjectState::default() });
        let mut by_name = BTreeMap::new();
        for known in expected.chain(self.0.drain(..)) {
            by_name.insert(known.subject.name.clone(), known);
        }
        let heard = observations.into_iter().map(|heard| {
            let known = by_name.remove(&heard.subject.name).unwrap_or_default();
            (SubjectState { subject: heard.subject.clone(), ..known }, Some(heard))
        });
        let mut pairs = Vec::from_iter(heard);
        pairs.extend(by_name.into_values().map(|known| (known, None)));
        pairs
    }
}

impl SubjectState {
    /// Takes whether the subject `passes` in an epoch, if that is known. Tells whether its state changes.
    fn advance(&mut self, passes: Option<bool>, epochs_needed: u32) -> bool {
        let wanted = match passes {
            Some(true) => AlertState::Firing,
            None if self.state != AlertState::Resolved => AlertState::Unknown,
            Some(false) | None => AlertState::Resolved,
        };
        let earlier = self.pending.take().filter(|&(state, _)| state == wanted);
        if wanted == self.state {
            return false;
        }
        let epochs = earlier.map_or(1, |(_, epochs)| epochs.saturating_add(1));
        if epochs < epochs_needed {
            self.pending = Some((wanted, epochs));
            return false;
        }
        self.state = wanted;
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// For epochs that pass (`+`), fail (`-`) or are unheard (`?`), the first letter of each new state.
    fn changes(epochs: &str, needed: u32) -> String {
        let mut known = SubjectState::default();
        let letter = |epoch| {
            let has_changed = known.advance((epoch != '?').then_some(epoch == '+'), needed);
            known.state.to_string().chars().next().filter(|_| has_changed).unwrap_or('.')
        };
        epochs.chars().map(letter).collect()
    }

    #[test]
    fn a_state_changes_once_its_cause_has_held_for_the_epochs_asked() {
        assert_eq!(changes("-++--+", 1), ".f.r.f");
        assert_eq!(changes("++-++++--+---", 3), ".....f......r");
    }

    #[test]
    fn silence_neither_fires_nor_resolves() {
        assert_eq!(changes("???+?+?", 2), ".......");
        assert_eq!(changes("++????", 2), ".f.u..");
        assert_eq!(changes("++-?-?-?", 2), ".f......");
    }

    #[test]
    fn what_is_heard_again_fires_or_resolves() {
        assert_eq!(changes("++??++", 2), ".f.u.f");
        assert_eq!(changes("++??--??", 2), ".f.u.r..");
    }
}
