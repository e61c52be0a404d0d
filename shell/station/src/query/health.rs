//! Keeping the motes' health: from the epochs of users' queries, and by asking the motes now and then.

use motesql_planner::{Catalog, DIAGNOSTICS, DecodedEpoch, Engine, QueryPlan, ResultRow};
use motesql_query::{listed, parse_select};
use motesql_runtime::{Attribute, Micros, NodeId};

use super::background::{Due, Task};
use super::{PlanPurpose, Station};
use crate::health::{Attendance, Turnover};
use crate::{EpochResult, Error, Failure, Health, Link, MoteDetails, MoteHealth, NoteKind, Row};

/// A station that watches its motes asks them at these intervals from its first query on, and then keeps to
/// the last. By the second time, their duty cycles have forgotten the query's start.
const ASKING_INTERVALS: [Micros; 3] = [
    Micros::from_millis(600_000),
    Micros::from_millis(3 * 3_600_000),
    Micros::from_millis(86_400_000),
];

/// What they have told is shown without asking again for so long.
const FRESH: Micros = Micros::from_millis(600_000);

/// A history gets the health after this time for each mote, which bounds what is written; and whenever
/// a mote falls silent, returns or is asked.
const STORING_INTERVAL_PER_MOTE: Micros = Micros::from_millis(100);
const LONGEST_STORING_INTERVAL: Micros = Micros::from_millis(60_000);

/// A mote is silent once it has missed so many epochs. `broadcast` loses more by chance.
const RELIABLE_PATIENCE: u32 = 3;
const BROADCAST_PATIENCE: u32 = 8;

const VOLTAGE: &str = "voltage";

/// When the station does what for the motes' health.
#[derive(Default)]
pub(super) struct HealthSchedule {
    /// Whether it asks the motes by itself.
    is_watching: bool,
    /// Whether it has yet to ask them once before the intervals begin.
    asks_early: bool,
    next_asking: Option<Micros>,
    times_asked: usize,
    asked_at: Option<Micros>,
    next_storing: Micros,
}

impl HealthSchedule {
    pub fn new(is_watching: bool) -> Self {
        Self { is_watching, ..Self::default() }
    }
}

impl Station {
    /// Keeps the health for a map. The station then asks simulated motes by itself, as it does real
    /// ones; and real ones that it knows nothing of, after the first epoch of a query.
    pub fn watch_health(&mut self) {
        let is_known = self.health.motes().any(|(_, mote)| mote.last_asked.is_some());
        self.health_schedule.is_watching = true;
        self.health_schedule.asks_early = !is_known && self.network.simulator().is_none();
    }

    /// Goes on from the `health` that an earlier station has stored.
    pub fn restore_health(&mut self, health: Health) {
        self.health = health;
        self.health.expect(self.catalog.listed());
    }

    /// The days that a mote's batteries have left, if it has told enough.
    pub fn battery_days(&self, mote: &MoteHealth) -> Option<f64> {
        mote.battery_days(&self.power)
    }

    /// Asks the motes for their health, unless they have just been asked or cannot be.
    pub async fn refresh_health(&mut self) -> Result<(), Error> {
        if self.health_schedule.asked_at.is_some_and(|at| self.network.now() < at + FRESH) {
            return Ok(());
        }
        if self.network.roots().is_empty() {
            self.notes.info("no root is connected, so the motes are shown as they were last known");
            return Ok(());
        }
        let text = health_query(&self.catalog, false);
        let select = parse_select(&text).expect("it is a query");
        let mut plan = match self.plan_for(PlanPurpose::Run, &select, &text, None).await {
            Ok((plan, _)) => plan,
            Err(Failure::Diagnostic(refusal)) => {
                self.notes.info(format!("the motes cannot be asked now: {}", refusal.message));
                return Ok(());
            }
            Err(Failure::Other(error)) => return Err(error),
        };
        let epochs = if plan.engine() == Engine::Reliable { 1 } else { RELIABLE_PATIENCE };
        plan.schedule.epochs = Some(epochs);
        self.announce(NoteKind::Survey, "asking the motes for their health", &plan);
        let mut query = self.run_to_end(plan).await?;
        let (mut heard, mut is_cut) = (None::<Vec<NodeId>>, false);
        for reports in query.transcript.by_epoch(&query.plan) {
            let outcome = query.reader.read(&query.plan, &reports);
            if let Some(ids) = &outcome.heard {
                heard.get_or_insert_default().extend(ids);
            }
            is_cut |= outcome.cut_at.is_some();
            self.take_details(details(&query.plan, &outcome), false);
        }
        if is_cut {
            self.notes.info(
                "the motes have no room for the health of all, so only some have told theirs",
            );
        }
        if let Some(heard) = &mut heard {
            heard.sort_unstable();
            let (time, period) = (self.health_time(self.network.now()), Micros::ZERO);
            self.health.attend(&Attendance { time, period, heard: Some(heard), patience: 1 });
        }
        Ok(())
    }

    pub(super) fn due_health_query(&mut self) -> Due {
        let (now, schedule) = (self.network.now(), &mut self.health_schedule);
        let due = *schedule.next_asking.get_or_insert(now + ASKING_INTERVALS[0]);
        let is_early = now < due;
        if schedule.is_watching && !is_early {
            schedule.times_asked = (schedule.times_asked + 1).min(ASKING_INTERVALS.len() - 1);
            schedule.next_asking = Some(now + ASKING_INTERVALS[schedule.times_asked]);
        } else if !schedule.asks_early || self.running.iter().all(|query| query.epoch.0 == 0) {
            return None;
        }
        schedule.asks_early = false;
        let text = health_query(&self.catalog, is_early);
        let select = parse_select(&text).ok()?;
        let plan = motesql_planner::plan(&select, &text, &self.catalog, self.background_config()?);
        Some((plan.ok()?, Task::Health { is_early }))
    }

    pub(super) fn take_details(&mut self, all: Vec<(NodeId, MoteDetails)>, is_early: bool) {
        if !all.is_empty() && !is_early {
            self.health_schedule.asked_at = Some(self.network.now());
            self.health_schedule.asks_early = false;
        }
        self.health_schedule.next_storing = Micros::ZERO;
        let time = self.health_time(self.network.now());
        all.into_iter().for_each(|(id, details)| self.health.take_answer(id, details, time));
    }

    /// Takes an epoch of the user's query at `index`, and adds to its `result` what follows from that.
    pub(super) fn note_attendance(&mut self, index: usize, result: &mut EpochResult) {
        let (query, now) = (&mut self.running[index], self.network.now());
        take_selected(&mut self.health, &query.plan, &result.rows);
        let heard = result.outcome.heard.as_deref();
        query.names_motes |= heard.is_some();
        // A plan that cannot tell of a mote's return must not have it fall silent with its root.
        if heard.is_none() && !(result.is_silent && query.names_motes) {
            return;
        }
        let query = &self.running[index];
        let patience = if query.rounds.is_some() { RELIABLE_PATIENCE } else { BROADCAST_PATIENCE };
        let (time, period) = (self.health_time(query.start_of(query.epoch)), query.moment().period);
        let Turnover { fallen_silent, returned } =
            self.health.attend(&Attendance { time, period, heard, patience });
        for (ids, what) in [(fallen_silent, "silent"), (returned, "heard again")] {
            let verb = if ids.len() == 1 { "is" } else { "are" };
            let motes = listed("mote", ids.iter().map(|id| self.catalog.names.shown(id.0)));
            let note = format!("{motes} {verb} {what} in epoch {}", result.epoch.0);
            result.notes.extend((!ids.is_empty()).then_some(note));
        }
        let is_due = now >= self.health_schedule.next_storing || !result.notes.is_empty();
        if is_due && result.checkpoint.is_some() {
            let interval = STORING_INTERVAL_PER_MOTE * self.health.motes().count() as u32;
            self.health_schedule.next_storing = now + interval.min(LONGEST_STORING_INTERVAL);
            result.health = Some(self.health.clone());
        }
    }

    /// `time` as the health has it.
    fn health_time(&self, time: Micros) -> Micros {
        self.network.unix_time(time).unwrap_or(time)
    }
}

/// Takes each mote's voltage, depth and parent from the `rows` of a user's query that selects them.
fn take_selected(health: &mut Health, plan: &QueryPlan, rows: &[Row]) {
    let [depth, parent] =
        [Attribute::Depth, Attribute::Parent].map(|own| plan.column_of_attribute(own));
    let columns = [plan.column_of_sensor(VOLTAGE), depth, parent];
    for row in rows.iter().filter(|_| columns != [None; 3] && plan.buffer_read().is_none()) {
        let Some(details) = row.mote.as_ref().map(|mote| health.details_mut(mote.id)) else {
            continue;
        };
        let [voltage, depth, parent] =
            columns.map(|column| row.answers[column?].as_ref()?.value.as_f64());
        details.voltage = voltage.or(details.voltage);
        details.depth = depth.map(|ring| ring as u16).or(details.depth);
        if let Some(to) = parent.map(|id| NodeId(id as u32)) {
            let known = details.parent.filter(|link| link.to == to);
            details.parent = known.or(Some(Link { to, rssi: None, etx: None }));
        }
    }
}

/// Early on, a duty cycle is mostly that of the query's start, and would foretell empty batteries.
fn health_query(catalog: &Catalog, is_early: bool) -> String {
    // A sensor or a column of the table `motes` can hide any of these.
    let is_hidden = |name| catalog.sensor(name).is_some() || catalog.table.column(name).is_some();
    let own = ["depth", "parent"].into_iter().chain(DIAGNOSTICS).filter(|&name| !is_hidden(name));
    let own = own.filter(|&name| !(is_early && name == "duty"));
    let voltage = catalog.sensor(VOLTAGE).map(|_| VOLTAGE);
    format!("SELECT {} ONCE", Vec::from_iter(own.chain(voltage)).join(", "))
}

/// What each mote has told in an epoch of the query that asks for their health.
pub(super) fn details(plan: &QueryPlan, outcome: &DecodedEpoch) -> Vec<(NodeId, MoteDetails)> {
    let of_mote = |row: &ResultRow| Some((plan.mote_of(&row.key)?, details_in(plan, row)));
    outcome.rows.iter().filter_map(of_mote).collect()
}

fn details_in(plan: &QueryPlan, row: &ResultRow) -> MoteDetails {
    let number = |name: &str| {
        let column = plan.names().iter().position(|other| other == name)?;
        row.answers[column].as_ref()?.value.as_f64()
    };
    let link = |to, rssi, etx| {
        let (rssi, etx) = (number(rssi).map(|dbm| dbm as i8), number(etx));
        Some(Link { to: NodeId(number(to)? as u32), rssi, etx })
    };
    MoteDetails {
        depth: number("depth").map(|ring| ring as u16),
        parent: link("parent", "rssi", "etx"),
        fallback: link("fallback", "fallback_rssi", "fallback_etx"),
        neighbours: number("neighbours").map(|count| count as u8),
        duty: number("duty"),
        reboots: number("reboots").map(|count| count as u8),
        voltage: number(VOLTAGE),
    }
}
