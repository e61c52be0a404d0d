//! A planned query: the bytes for the motes, and the way from their reports to a row.

use motesql_query::Mistake;
use motesql_query::ast::Select;
use motesql_runtime::limits::{PAGES, PLAN_BYTES};
use motesql_runtime::{
    Attribute, Micros, NodeId, Op, Packed, Page, Part, Plan, Program, REPORT_HEADER_BYTES,
    RadioProfile, Schedule,
};
use serde::Serialize;

use crate::answer::Evidence;
use crate::catalog::Motes;
use crate::compile::{Checked, check};
use crate::packing::{Layout, Overflow, lay_out};
use crate::timing::Demand;
use crate::{Answer, Catalog, Decimal, Shape};

/// The most that a plan's schedule, frame size and seed take.
const PLAN_HEADER_BYTES: usize = 44;

/// What the station knows of the air.
#[derive(Clone, Copy, Debug)]
pub struct Settings {
    /// The longest frame; at least [`MIN_FRAME_BYTES`](motesql_runtime::limits::MIN_FRAME_BYTES).
    pub frame_bytes: u8,
    /// The motes' radio.
    pub radio: RadioProfile,
    /// How deep and how dense the network is.
    pub shape: Shape,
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
    filter: Vec<u8>,
    pages: Vec<Vec<u8>>,
}

/// Finds the mistakes in `select` that no survey could cure.
pub fn check_names(select: &Select, text: &str, catalog: &Catalog) -> Result<(), Mistake> {
    // Until the ids are known they could be anything, and arithmetic on them could overflow.
    let mut narrowest = catalog.clone();
    narrowest.assume_ids([NodeId(1); 2]);
    check(select, text, &narrowest).map(drop)
}

/// Plans `select`, which was parsed from `text`.
pub fn plan(
    select: &Select,
    text: &str,
    catalog: &Catalog,
    settings: Settings,
) -> Result<QueryPlan, Mistake> {
    let query = check(select, text, catalog)?;
    let layout = lay_out(&query.aggregates, catalog.motes, settings.frame_bytes)
        .map_err(|overflow| overflow_mistake(overflow, select, &query))?;

    let filter = encoded(&query.filter.ops);
    let part = |synopsis, input: &[Op]| {
        encoded(&[Part { synopsis, input: Program::new(&encoded(input)) }])
    };
    let pages: Vec<Vec<u8>> = layout
        .pages
        .iter()
        .map(|page| page.iter().flat_map(|choice| part(choice.synopsis, &choice.input)).collect())
        .collect();
    let plan_bytes = PLAN_HEADER_BYTES + encoded(&[&filter, &encoded(&pages)]).len();
    if plan_bytes > PLAN_BYTES {
        let span = select.filter.as_ref().map_or(query.span, |filter| query.span.to(filter.span));
        let message = format!("the plan takes {plan_bytes} bytes, and a mote holds {PLAN_BYTES}");
        return Err(Mistake::new(span, message).help("shorten the expressions, or split the query"));
    }
    let airtime = |page: &Vec<u8>| {
        settings.radio.airtime(REPORT_HEADER_BYTES + Page::new(page).max_bits().div_ceil(8))
    };
    let burst = pages.iter().map(airtime).fold(Micros::ZERO, |sum, page| sum + page);
    let demand = Demand { settings, motes: catalog.motes.count, burst, plan_bytes };
    let schedule = demand.schedule(select)?;
    Ok(QueryPlan {
        schedule,
        names: query.names,
        layout,
        demand,
        motes: catalog.motes,
        filter,
        pages,
    })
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

    /// The frames that each mote sends in an epoch.
    pub fn page_count(&self) -> usize {
        self.pages.len()
    }

    /// The plan as the motes get it.
    pub fn encode(&self, seed: u32) -> Vec<u8> {
        encoded(&[Plan {
            schedule: self.schedule,
            frame_bytes: self.demand.settings.frame_bytes,
            seed,
            filter: Program::new(&self.filter),
            action: None,
            pages: Packed::new(&encoded(&self.pages)),
        }])
    }

    /// One epoch's row, from the payloads of the root's reports, by page. A column whose page is
    /// missing or malformed is NULL.
    pub fn answers(&self, payloads: &[Option<Vec<u8>>]) -> Vec<Option<Answer>> {
        let read = |number: usize| {
            let page = Page::new(&self.pages[number]);
            let mut state = vec![0; page.words()];
            page.read(payloads.get(number)?.as_ref()?, &mut state, None).ok()?;
            let states = page.parts().map(|(_, words)| state[words].to_vec());
            Some(Evidence::new(&self.layout.pages[number], states, self.motes.count))
        };
        let pages: Vec<_> = (0..self.pages.len()).map(read).collect();
        self.layout
            .columns
            .iter()
            .map(|column| pages[column.page].as_ref()?.answer(column))
            .collect()
    }

    /// The row for `motes` whose attributes are all at hand, as they are in a simulation.
    pub fn truth<Row>(&self, motes: impl Iterator<Item = Row>) -> Vec<Option<Decimal>>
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

/// The contents of a [`Packed`] list.
fn encoded<T: Serialize>(items: &[T]) -> Vec<u8> {
    items
        .iter()
        .flat_map(|item| postcard::to_allocvec(item).expect("a vector grows to fit"))
        .collect()
}

fn overflow_mistake(overflow: Overflow, select: &Select, query: &Checked) -> Mistake {
    match overflow {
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
