//! From a layout to a plan: whether a mote holds it, and its schedule.

use motesql_query::Diagnostic;
use motesql_query::ast::Select;
use motesql_runtime::limits::{LONGEST_QUERY, PLAN_BYTES, STACK_DEPTH};
use motesql_runtime::{Micros, REPORT_HEADER_BYTES};

use super::refusal::MAKE_ROOM;
use super::{Candidate, Optimizer};
use crate::expr::stack_depth;
use crate::layout::{Baseline, GroupContents, Layout, MessageSize, Overflow, OwnedIdMap, bits};
use crate::logical::{LogicalPlan, too_deep};
use crate::physical::{encoded_extras, encoded_page};
use crate::protocol::ScheduleInputs;
use crate::synopses::Requirement;
use crate::types::encoded;
use crate::{Engine, PlannerConfig, QueryPlan};

/// The most that a plan's schedule, frame size and seed take.
const PLAN_HEADER_BYTES: usize = 44;

/// The most that a baseline's routing, slots and burst take on top.
const BASELINE_HEADER_BYTES: usize = 14;

/// The most that the rounds of the `reliable` engine take.
const ROUNDS_BYTES: usize = 18;

const SPLIT_OPERANDS: &str = "an expression has more aggregates than one frame holds, so where frames are lost it combines different motes; raise --frame-bytes";

impl Optimizer<'_> {
    /// The plan for `query` in `candidate`, with the epochs that `select` asks for.
    pub(super) fn assemble(
        &self,
        query: &LogicalPlan,
        candidate: &Candidate,
        select: &Select,
    ) -> Result<QueryPlan, Diagnostic> {
        let (Candidate { layout, id_map, .. }, mut query) = (candidate, query.clone());
        let filter = layout.filter_ops(&query);
        let inputs = layout.pages.iter().flatten().map(|choice| &choice.input);
        if inputs
            .chain(layout.grouped.as_ref().map(|grouped| &grouped.key))
            .chain([&filter])
            .any(|ops| stack_depth(ops) > STACK_DEPTH)
        {
            return Err(too_deep(query.span));
        }
        if query.effects.retained_words() >= self.free_words() && !self.config.method.is_baseline()
        {
            return Err(self.refusal(Overflow::Memory));
        }
        let plan_bytes = self.plan_bytes(&query, layout, id_map);
        self.check_length(plan_bytes)?;
        let (inputs, motes) = (self.schedule_inputs(layout, plan_bytes)?, self.catalog.motes);
        let mut schedule = inputs.model().schedule_for(select, self.period)?;
        if !self.operands.iter().all(|operands| layout.keeps_together(operands)) {
            query.notes.push(SPLIT_OPERANDS.into());
        }
        if query.effects.has_event {
            schedule
                .epochs
                .take()
                .into_iter()
                .for_each(|epochs| query.effects.limit_firings(epochs));
        }
        if let Some(buffer) = query.effects.read {
            let rows = u32::from(buffer.size).min(LONGEST_QUERY / schedule.period);
            schedule.epochs = Some(schedule.epochs.map_or(rows, |epochs| epochs.min(rows)));
        }
        let logged = query.effects.write.as_ref().map(|(buffer, _)| buffer);
        let flash_wear = logged.map(|buffer| self.catalog.buffers.wear(buffer, schedule.period));
        query.notes.extend(flash_wear.and_then(|wear| wear.warning(&schedule)));
        Ok(QueryPlan {
            flash_wear,
            schedule,
            peers: Vec::new(),
            ends_with_rows: query.effects.read.is_some() && select.extent.is_none(),
            query,
            pages: layout.pages.iter().map(|page| encoded_page(page)).collect(),
            layout: layout.clone(),
            inputs,
            motes,
            listed: self.catalog.listed.clone(),
            mote_names: self.catalog.names.clone(),
            id_map: id_map.clone(),
            first_phase: None,
            tolerance: self.tolerance(),
            reasons: Vec::new(),
        })
    }

    /// What `layout` asks of the air, in a plan of so many bytes.
    pub(super) fn schedule_inputs(
        &self,
        layout: &Layout,
        plan_bytes: usize,
    ) -> Result<ScheduleInputs, Diagnostic> {
        let [burst, longest_burst] = self.bursts(layout)?;
        let sensors = self.query.inputs.iter().flat_map(|input| &input.sensor);
        Ok(ScheduleInputs {
            config: self.config,
            engine: self.engine,
            motes: self.catalog.motes.count,
            burst,
            longest_burst,
            mean_burst: self.mean_burst(layout, burst),
            frames: layout.frames() as u32,
            is_divided: layout.grouped.is_some(),
            fills_at_once: layout
                .pages
                .iter()
                .flatten()
                .any(|choice| matches!(choice.requirement, Requirement::Sum(_))),
            plan_bytes,
            sensing_joules: sensors.map(|&(_, cost)| f64::from(cost)).sum::<f64>() / 1e9,
        })
    }

    /// The most that the plan takes.
    pub(super) fn plan_bytes(
        &self,
        query: &LogicalPlan,
        layout: &Layout,
        id_map: &OwnedIdMap,
    ) -> usize {
        let pages: Vec<Vec<u8>> = layout.pages.iter().map(|page| encoded_page(page)).collect();
        let extras = encoded_extras(query, layout, &vec![0; self.config.taken.queries]);
        let lists = encoded(&[encoded(&layout.filter_ops(query)), extras, encoded(&pages)]);
        let of_baseline = if self.config.method.is_baseline() { BASELINE_HEADER_BYTES } else { 0 };
        let of_rounds = if self.engine == Engine::Reliable { ROUNDS_BYTES } else { 0 };
        PLAN_HEADER_BYTES
            + of_baseline
            + of_rounds
            + encoded(&[id_map.borrowed()]).len()
            + lists.len()
    }

    fn check_length(&self, bytes: usize) -> Result<(), Diagnostic> {
        let free = PLAN_BYTES.saturating_sub(self.config.taken.plan_bytes);
        let span = self
            .select
            .filter
            .as_ref()
            .map_or(self.query.span, |filter| self.query.span.to(filter.span));
        if bytes > PLAN_BYTES {
            let message = format!("the plan takes {bytes} bytes, and a mote holds {PLAN_BYTES}");
            Err(Diagnostic::new(span, message).help("shorten the expressions, or split the query"))
        } else if bytes > free {
            let message = format!(
                "the motes have no room: the plan takes {bytes} bytes, and the running queries leave {free}"
            );
            Err(Diagnostic::new(span, message).help(MAKE_ROOM))
        } else {
            Ok(())
        }
    }

    /// The air time of a mote's reports when they are full, and the most that they can take.
    fn bursts(&self, layout: &Layout) -> Result<[Micros; 2], Diagnostic> {
        let PlannerConfig { method, frame_bytes, radio, .. } = self.config;
        if method.is_baseline() {
            let baseline = Baseline { method, motes: self.catalog.motes, frame_bytes };
            return MessageSize::of(baseline, &layout.pages[0]).bursts(&radio).map_err(|reason| {
                Diagnostic::new(self.query.span, reason)
                    .help("use a smaller synopsis, or fewer, or a larger --frame-bytes")
            });
        }
        let Some(grouped) = &layout.grouped else {
            let airtimes = layout
                .pages
                .iter()
                .map(|page| radio.airtime(REPORT_HEADER_BYTES + bits(page).div_ceil(8) as usize));
            return Ok([airtimes.fold(Micros::ZERO, |sum, page| sum + page); 2]);
        };
        let full =
            radio.airtime(layout.bytes()) + radio.per_frame * (u32::from(grouped.frames) - 1);
        Ok([full, radio.airtime(frame_bytes.into()) * grouped.frames.into()])
    }

    /// The mean air time of a mote's reports. In a deep network most motes carry a small share of
    /// the rows, and a greater one of the groups.
    fn mean_burst(&self, layout: &Layout, full: Micros) -> Micros {
        let most = match layout.grouped.as_ref().map(|grouped| &grouped.contents) {
            _ if layout.keeps_first_rows() => 1,
            Some(GroupContents::Rows(_)) => 3,
            Some(GroupContents::Groups(_)) => 2,
            None => return full,
        };
        let share = i64::from(self.config.shape.depth.0).clamp(1, most);
        Micros(full.0 / share).max(self.config.radio.airtime(REPORT_HEADER_BYTES))
    }
}
