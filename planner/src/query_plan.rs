//! A planned query: from a syntax tree to the bytes for the motes.

use motesql_query::Mistake;
use motesql_query::ast::Select;
use motesql_runtime::baseline::BaselinePlan;
use motesql_runtime::limits::{PAGES, PLAN_BYTES, STACK_DEPTH};
use motesql_runtime::{
    Attribute, Micros, NodeId, Packed, Page, Part, Plan, Program, REPORT_HEADER_BYTES,
    RadioProfile, Schedule,
};
use motesql_synopsis::AnySynopsis;
use serde::Serialize;

use crate::baseline::{Baseline, Load, first_phase};
use crate::catalog::Motes;
use crate::compile::{Checked, check, too_deep};
use crate::need::Choice;
use crate::numbering::Numbering;
use crate::packing::{Layout, Overflow, Setting, lay_out};
use crate::scalar::stack_depth;
use crate::timing::Demand;
use crate::{Catalog, Method, Shape, Value};

/// The most that a plan's schedule, frame size and seed take.
const PLAN_HEADER_BYTES: usize = 45;

/// The most that a baseline's routing, slots and burst take on top.
const BASELINE_HEADER_BYTES: usize = 14;

/// What the station knows of the air.
#[derive(Clone, Copy, Debug)]
pub struct Settings {
    /// The longest frame; at least [`MIN_FRAME_BYTES`](motesql_runtime::limits::MIN_FRAME_BYTES).
    pub frame_bytes: u8,
    /// The motes' radio.
    pub radio: RadioProfile,
    /// How deep and how dense the network is.
    pub shape: Shape,
    /// The routing and the synopses.
    pub method: Method,
}

/// A query that is ready to run.
#[derive(Debug)]
pub struct QueryPlan {
    /// When the motes sample and send. The station may lower the number of epochs.
    pub schedule: Schedule,
    pub(crate) names: Vec<String>,
    pub(crate) layout: Layout,
    pub(crate) demand: Demand,
    pub(crate) motes: Motes,
    /// The ids of the motes, if they are known.
    pub(crate) listed: Vec<NodeId>,
    pub(crate) numbering: Numbering,
    pub(crate) is_filtered: bool,
    filter: Vec<u8>,
    pub(crate) pages: Vec<Vec<u8>>,
    pub(crate) first_phase: Option<Box<QueryPlan>>,
}

/// Finds the mistakes in `select` that no survey could cure.
pub fn check_names(
    select: &Select,
    text: &str,
    catalog: &Catalog,
    method: Method,
) -> Result<(), Mistake> {
    // Until the ids are known they could be anything, and arithmetic on them could overflow.
    let mut narrowest = catalog.clone();
    narrowest.assume_ids([NodeId(1); 2]);
    check_pairing(method, &check(select, text, &narrowest)?)
}

fn check_pairing(method: Method, query: &Checked) -> Result<(), Mistake> {
    method
        .objection()
        .map_or(Ok(()), |(message, help)| Err(Mistake::new(query.span, message).help(help)))
}

/// Plans `select`, which was parsed from `text`.
pub fn plan(
    select: &Select,
    text: &str,
    catalog: &Catalog,
    settings: Settings,
) -> Result<QueryPlan, Mistake> {
    let query = check(select, text, catalog)?;
    let Settings { method, frame_bytes, radio, .. } = settings;
    check_pairing(method, &query)?;
    let baseline =
        method.is_baseline().then_some(Baseline { method, motes: catalog.motes, frame_bytes });
    let setting = Setting {
        motes: catalog.motes,
        frame_bytes,
        is_filtered: select.filter.is_some(),
        calls_roll: catalog.can_call_roll(),
    };
    let layout = match baseline {
        Some(baseline) => baseline.lay_out(&query.aggregates),
        None => lay_out(&query.aggregates, setting),
    };
    let renumbered =
        baseline.is_none().then(|| renumbered(&query, catalog, setting, layout.as_ref().ok()));
    let (numbering, layout) = match renumbered.flatten() {
        Some((numbering, layout)) => (numbering, Ok(layout)),
        None => (Numbering::default(), layout),
    };
    let layout = layout.map_err(|overflow| overflow_mistake(overflow, select, &query, method))?;
    if layout.pages.iter().flatten().any(|choice| stack_depth(&choice.input) > STACK_DEPTH) {
        return Err(too_deep(query.span));
    }

    let filter = encoded(&query.filter.ops);
    let pages: Vec<Vec<u8>> = layout.pages.iter().map(|page| encoded_page(page)).collect();
    let plan_bytes =
        plan_bytes(&query, &layout, &numbering) + baseline.map_or(0, |_| BASELINE_HEADER_BYTES);
    if plan_bytes > PLAN_BYTES {
        let span = select.filter.as_ref().map_or(query.span, |filter| query.span.to(filter.span));
        let message = format!("the plan takes {plan_bytes} bytes, and a mote holds {PLAN_BYTES}");
        return Err(Mistake::new(span, message).help("shorten the expressions, or split the query"));
    }
    let [burst, longest_burst] = match baseline {
        Some(baseline) => {
            Load::of(baseline, &layout.pages[0]).bursts(&radio).map_err(|reason| {
                Mistake::new(query.span, reason)
                    .help("use a smaller synopsis, or fewer, or a larger --frame-bytes")
            })?
        }
        None => {
            let airtime = |page: &Vec<u8>| {
                radio.airtime(REPORT_HEADER_BYTES + Page::new(page).max_bits().div_ceil(8))
            };
            [pages.iter().map(airtime).fold(Micros::ZERO, |sum, page| sum + page); 2]
        }
    };
    let demand = Demand { settings, motes: catalog.motes.count, burst, longest_burst, plan_bytes };
    let schedule = demand.schedule(select)?;
    Ok(QueryPlan {
        schedule,
        names: query.names,
        layout,
        demand,
        motes: catalog.motes,
        listed: catalog.listed.clone(),
        numbering,
        is_filtered: setting.is_filtered,
        filter,
        pages,
        first_phase: first_phase(select, text, catalog, settings)?,
    })
}

/// A layout for numbers in place of scattered ids, if that gains on the `plain` one and fits a plan.
fn renumbered(
    query: &Checked,
    catalog: &Catalog,
    setting: Setting,
    plain: Option<&Layout>,
) -> Option<(Numbering, Layout)> {
    let numbering = Numbering::of(&catalog.listed, catalog.motes)?;
    let motes = numbering.renumbered(catalog.motes);
    let layout = lay_out(&query.aggregates, Setting { motes, ..setting }).ok()?;
    let sends_ids = layout.pages.iter().flatten().any(|choice| {
        matches!(
            choice.synopsis,
            AnySynopsis::Roster(_) | AnySynopsis::Sample(_) | AnySynopsis::Panel(_)
        )
    });
    let is_needless = plain.is_some_and(|plain| {
        plain.exact_columns(catalog.motes) == plain.columns.len()
            && plain.pages.len() <= layout.pages.len()
    });
    let fits = plan_bytes(query, &layout, &numbering) <= PLAN_BYTES;
    (sends_ids && !is_needless && fits).then_some((numbering, layout))
}

fn plan_bytes(query: &Checked, layout: &Layout, numbering: &Numbering) -> usize {
    let pages: Vec<Vec<u8>> = layout.pages.iter().map(|page| encoded_page(page)).collect();
    let lists = encoded(&[encoded(&query.filter.ops), encoded(&pages)]);
    PLAN_HEADER_BYTES + encoded(&[numbering.directory()]).len() + lists.len()
}

impl QueryPlan {
    /// The names of the columns.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// For each column, whether its answers are always exact.
    pub fn exact_columns(&self) -> Vec<bool> {
        self.layout.columns.iter().map(|column| self.is_exact(column)).collect()
    }

    /// The plan as the motes get it.
    pub fn encode(&self, seed: u32) -> Vec<u8> {
        let Settings { frame_bytes, method, .. } = self.demand.settings;
        let pages = encoded(&self.pages);
        let plan = Plan {
            schedule: self.schedule,
            frame_bytes,
            seed,
            directory: self.numbering.directory(),
            filter: Program::new(&self.filter),
            action: None,
            pages: Packed::new(&pages),
        };
        if !method.is_baseline() {
            return encoded(&[plan]);
        }
        encoded(&[BaselinePlan {
            plan: Plan { pages: Packed::new(&[]), ..plan },
            routing: method.routing,
            shared_slots: self.demand.shared_slots() as u16,
            burst: self.demand.longest_burst,
            page: Page::new(&self.pages[0]),
        }])
    }

    /// The row for `motes` whose attributes are all at hand, as they are in a simulation.
    pub fn truth<Row>(&self, motes: impl Iterator<Item = Row>) -> Vec<Option<Value>>
    where
        Row: Fn(Attribute) -> Option<i64>,
    {
        let passing: Vec<Row> = motes.filter(|row| Program::new(&self.filter).holds(row)).collect();
        let columns = self.layout.columns.iter().map(|column| {
            let program = encoded(&column.aggregate.value.ops);
            column
                .aggregate
                .exact(passing.iter().filter_map(|row| Program::new(&program).run(row)).collect())
        });
        columns.collect()
    }
}

pub(crate) fn encoded_page(page: &[Choice]) -> Vec<u8> {
    let part = |choice: &Choice| {
        encoded(&[Part { synopsis: choice.synopsis, input: Program::new(&encoded(&choice.input)) }])
    };
    page.iter().flat_map(part).collect()
}

/// The contents of a [`Packed`] list.
pub(crate) fn encoded<T: Serialize>(items: &[T]) -> Vec<u8> {
    items
        .iter()
        .flat_map(|item| postcard::to_allocvec(item).expect("a vector grows to fit"))
        .collect()
}

fn overflow_mistake(
    overflow: Overflow,
    select: &Select,
    query: &Checked,
    method: Method,
) -> Mistake {
    match overflow {
        Overflow::TooWide { column } => Mistake::new(
            select.items[column].expr.span,
            "these values have too many digits for their synopsis",
        )
        .help("divide them by a power of ten, or widen the buckets"),
        Overflow::Unsuited { column } => {
            let (name, synopsis) = (query.aggregates[column].name, method.synopsis);
            Mistake::new(
                select.items[column].expr.span,
                format!("--synopsis {synopsis} cannot answer this {name}"),
            )
            .help(format!("it is for {}", synopsis.uses()))
        }
        Overflow::Frame { column, bits } => {
            let bytes = bits.div_ceil(8) as usize + REPORT_HEADER_BYTES;
            Mistake::new(
                select.items[column].expr.span,
                format!("this needs frames of at least {bytes} bytes"),
            )
            .help("raise --frame-bytes")
        }
        Overflow::Pages(pages) => Mistake::new(
            query.span,
            format!("these need {pages} frames an epoch, and the limit is {PAGES}"),
        )
        .help("raise --frame-bytes, or split the query"),
        Overflow::Memory => Mistake::new(query.span, "these need more memory than a mote has")
            .help("split the query"),
    }
}
