//! The physical plan: a query that is ready to run, and its bytes for the motes.

use std::sync::Arc;

use motesql_query::MoteNames;
use motesql_runtime::limits::PLAN_BYTES;
use motesql_runtime::{
    Extra, Micros, NodeId, Op, Packed, Page, Part, Plan, Program, Rounds, Schedule,
};

use crate::catalog::FlashWear;
use crate::catalog::Motes;
use crate::layout::{Layout, OwnedIdMap};
use crate::logical::{LogicalPlan, QueryKind, time_program};
use crate::protocol::ScheduleInputs;
use crate::synopses::SynopsisChoice;
use crate::types::{encoded, seconds};
use crate::{Alert, Engine, Footprint, Shape};

/// A query that is ready to run.
#[derive(Debug)]
pub struct QueryPlan {
    /// When the motes sample and send. The station may lower the number of epochs.
    pub schedule: Schedule,
    /// The short ids of the queries that run beside it, which the station fills in.
    pub peers: Vec<u8>,
    /// Whether it should end once the motes have no more rows: it reads a buffer, and has no FOR.
    pub ends_with_rows: bool,
    pub(crate) query: LogicalPlan,
    pub(crate) layout: Layout,
    pub(crate) inputs: ScheduleInputs,
    pub(crate) motes: Motes,
    /// The ids of the motes, if they are known.
    pub(crate) listed: Vec<NodeId>,
    pub(crate) mote_names: Arc<MoteNames>,
    pub(crate) id_map: OwnedIdMap,
    pub(crate) pages: Vec<Vec<u8>>,
    pub(crate) first_phase: Option<Box<QueryPlan>>,
    /// The share of an answer that its interval should reach at most on each side.
    pub(crate) tolerance: Option<f64>,
    /// What it does to the flash, if it logs.
    pub(crate) flash_wear: Option<FlashWear>,
    /// Why this layout, and then each that lost and why.
    pub(crate) reasons: Vec<String>,
}

impl QueryPlan {
    /// The names of the columns.
    pub fn names(&self) -> &[String] {
        &self.query.names
    }

    /// The names to show the values of `column` by, if those are motes that have names.
    pub fn mote_names_in(&self, column: usize) -> Option<Arc<MoteNames>> {
        (!self.mote_names.is_empty() && self.query.shows_motes(column))
            .then(|| self.mote_names.clone())
    }

    /// For each column, whether its answers are always exact.
    pub fn exact_columns(&self) -> Vec<bool> {
        let projection = &self.query.projection;
        let is_exact = |term| {
            projection
                .aggregates_in(term)
                .into_iter()
                .all(|index| self.layout.is_exact(index, self.motes))
        };
        projection.columns.iter().map(is_exact).collect()
    }

    /// How many motes it was planned for.
    pub fn deployed(&self) -> u32 {
        self.motes.count
    }

    /// What the user should know before it runs.
    pub fn notes(&self) -> &[String] {
        &self.query.notes
    }

    /// The share of an answer that ERROR WITHIN lets its interval reach on each side.
    pub fn tolerance(&self) -> Option<f64> {
        self.tolerance
    }

    /// Its ALERT clause, if it has one.
    pub fn alert(&self) -> Option<&Alert> {
        self.query.alert.as_ref()
    }

    /// Has an alert give every row that passes, and keep no states. The motes do the same work.
    pub fn drop_alert(&mut self) {
        self.query.alert = None;
    }

    /// Whether it waits for an event.
    pub fn awaits_event(&self) -> bool {
        self.query.effects.has_event
    }

    /// The stamp of the buffer that it reads, if any.
    pub fn buffer_read(&self) -> Option<u32> {
        self.query.effects.read.map(|buffer| buffer.stamp)
    }

    /// Whether it has INTO. Its one column then counts the motes that have logged a row.
    pub fn only_logs(&self) -> bool {
        self.query.effects.write.is_some() && !self.query.is_backfilled
    }

    /// Has the rows that it logs take their times from an epoch 0 that begins so long after 1970.
    pub fn set_wall_origin(&mut self, since_1970: Micros) {
        let effects = &mut self.query.effects;
        if let Some((_, fields)) = effects.write.as_mut().filter(|_| effects.logs_times) {
            fields.pop();
            fields.push(time_program(since_1970, self.schedule.period));
        }
    }

    /// What [`set_wall_origin`](Self::set_wall_origin) was given for a `plan` that logs times.
    pub fn wall_origin_in(plan: &Plan<'_>) -> Option<Micros> {
        plan.extras.iter().find_map(|extra| {
            let Extra::Write(_, fields) = extra else { return None };
            let Op::Constant(origin) = fields.iter().last()?.iter().next()? else { return None };
            Some(Micros(origin))
        })
    }

    /// The stamp of the buffer that it logs in, if any.
    pub fn buffer_written(&self) -> Option<u32> {
        self.query.effects.write.as_ref().map(|(buffer, _)| buffer.stamp)
    }

    /// Whether its reports are frames of groups or rows, and not pages.
    pub fn is_grouped(&self) -> bool {
        self.layout.grouped.is_some()
    }

    /// What to tell a user whose motes had no room for all rows or groups.
    pub fn overflow_warning(&self) -> String {
        let capacity = self.layout.grouped.as_ref().map_or(0, |grouped| grouped.capacity);
        match self.layout.rows_held().filter(|_| self.query.kind == QueryKind::Selection) {
            Some(rows) => format!(
                "rows are missing, since a mote holds only {rows} of them; motes take turns from epoch to epoch. Select fewer rows or columns to get all"
            ),
            None if !self.query.projection.order.is_empty() => format!(
                "groups are missing, since a mote holds only {capacity} of them, so the order is only of those. Make fewer groups, or use fewer aggregates"
            ),
            None => format!(
                "groups are missing, since a mote holds only {capacity} of them; the first {capacity} are right. Make fewer groups, or use fewer aggregates"
            ),
        }
    }

    /// What it takes of a mote's memory.
    pub fn footprint(&self) -> Footprint {
        let words = if self.inputs.config.method.is_baseline() {
            0
        } else {
            self.layout.words() + self.query.effects.retained_words()
        };
        Footprint {
            queries: 1,
            plan_bytes: self.encode(u32::MAX).len().min(PLAN_BYTES),
            words: words.min(self.inputs.config.state_words),
        }
    }

    /// What it draws from the battery of the mote that works hardest, once it is under way.
    pub fn watts(&self) -> f64 {
        self.inputs.model().joules_an_epoch(&self.schedule) / seconds(self.schedule.period)
    }

    /// What its flood and its first epochs draw on top.
    pub fn joules_to_begin(&self) -> f64 {
        self.inputs.model().joules_to_begin(&self.schedule)
    }

    /// The shape of the network that it allows for.
    pub fn shape(&self) -> Shape {
        self.inputs.config.shape
    }

    /// The engine that it runs on.
    pub fn engine(&self) -> Engine {
        self.inputs.engine
    }

    /// Its rounds, if that is `reliable`.
    pub fn rounds(&self) -> Option<Rounds> {
        self.inputs.model().rounds(&self.schedule)
    }

    /// The time in each epoch in which its synopses are on the air.
    pub fn busy_time(&self) -> Micros {
        self.inputs.model().busy_time(&self.schedule)
    }

    /// The plan as the motes get it.
    pub fn encode(&self, seed: u32) -> Vec<u8> {
        let frame_bytes = self.inputs.config.frame_bytes;
        let (pages, filter) = (encoded(&self.pages), encoded(&self.layout.filter_ops(&self.query)));
        let extras = encoded_extras(&self.query, &self.layout, &self.peers);
        let plan = Plan {
            schedule: self.schedule,
            frame_bytes,
            seed,
            id_map: self.id_map.borrowed(),
            filter: Program::new(&filter),
            extras: Packed::new(&extras),
            pages: Packed::new(&pages),
        };
        self.inputs.model().encode(plan, Page::new(&self.pages[0]))
    }
}

pub(crate) fn encoded_extras(query: &LogicalPlan, layout: &Layout, peers: &[u8]) -> Vec<u8> {
    let mut extras = query.effects.encode();
    if let Some(grouped) = &layout.grouped {
        extras.extend(encoded(&[Extra::Groups(grouped.groups(&encoded(&grouped.key)))]));
    }
    if !peers.is_empty() {
        extras.extend(encoded(&[Extra::Peers(peers)]));
    }
    extras
}

pub(crate) fn encoded_page(page: &[SynopsisChoice]) -> Vec<u8> {
    let part = |choice: &SynopsisChoice| {
        encoded(&[Part { synopsis: choice.synopsis, input: Program::new(&encoded(&choice.input)) }])
    };
    page.iter().flat_map(part).collect()
}
