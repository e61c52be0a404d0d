//! From a syntax tree to a logical plan: checking names and types against the catalog, and dividing the
//! work between the motes and the station.

mod columns;
mod expression;
mod filter;
mod names;
mod projection;
mod side_effects;
mod windows;

use std::collections::HashSet;

use motesql_query::ast::{Expr, Select, TableRef};
use motesql_query::{Diagnostic, Span, nearest, quote_name};
use motesql_runtime::limits::STACK_DEPTH;
use motesql_runtime::{Attribute, Op};

pub(crate) use self::filter::Predicate;
pub(crate) use self::projection::{OutputExpr, Projection};
pub(crate) use self::side_effects::SideEffects;
use crate::aggregates::Aggregate;
use crate::catalog::{SENSORS, Schema};
use crate::expr::{Scalar, Temporal};
use crate::{Catalog, Domain};

/// A query whose names and types are known to be right.
#[derive(Clone, Debug)]
pub(crate) struct LogicalPlan {
    pub names: Vec<String>,
    pub kind: QueryKind,
    /// A selection's columns, or the expressions of GROUP BY.
    pub keys: Vec<Scalar>,
    pub aggregates: Vec<Aggregate>,
    /// For each aggregate, its name in EXPLAIN and where it was written.
    pub labels: Vec<(String, Span)>,
    /// How the station makes rows of those.
    pub projection: Projection,
    /// What a mote's row must pass.
    pub filter: Option<Scalar>,
    /// The parts of WHERE, in the order in which a mote tries them.
    pub predicates: Vec<Predicate>,
    pub effects: SideEffects,
    /// All that the programs may load.
    pub inputs: Vec<Input>,
    /// What the user should know.
    pub notes: Vec<String>,
    /// Where the columns were written.
    pub span: Span,
}

/// What a query gives in an epoch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum QueryKind {
    /// A row for each mote.
    Selection,
    /// One row of aggregates.
    Total,
    /// One for each group.
    Groups,
}

/// An attribute that a query reads.
#[derive(Clone, Debug)]
pub(crate) struct Input {
    pub attribute: Attribute,
    pub domain: Domain,
    /// A sensor's name, and the nanojoules of a reading.
    pub sensor: Option<(String, u32)>,
}

struct Compiler<'a> {
    catalog: &'a Catalog,
    text: &'a str,
    /// What may stand before a dot.
    table: &'a str,
    /// As much as is known so far.
    query: LogicalPlan,
    /// The functions over time that motes work out, each with its expression and its value.
    histories: Vec<(Temporal, Scalar, Scalar)>,
    /// Whether a function over time decides when a mote reports, as one in a column does.
    is_in_column: bool,
    /// Whether the query calls an aggregate function.
    summarises_rows: bool,
    /// The slides and widths of the windows in columns, and for each DELTA whether it has a value.
    windows: Vec<(u32, u32)>,
    changes: Vec<Scalar>,
}

pub(crate) fn check(
    select: &Select,
    text: &str,
    catalog: &Catalog,
) -> Result<LogicalPlan, Diagnostic> {
    let source =
        select.table.as_ref().map(|table| buffer_of(table, catalog)).transpose()?.flatten();
    let view = source.map(|schema| {
        catalog.with_fields(schema.fields.iter().map(|field| (field.name.clone(), field.domain)))
    });
    let span = select.items.iter().map(|item| item.expr.span).reduce(Span::to).unwrap_or_default();
    let mut compiler = Compiler {
        catalog: view.as_ref().unwrap_or(catalog),
        text,
        table: select
            .table
            .as_ref()
            .map_or(SENSORS, |table| table.alias.as_ref().unwrap_or(&table.name.value)),
        query: LogicalPlan::empty(span),
        histories: Vec::new(),
        is_in_column: false,
        summarises_rows: false,
        windows: Vec::new(),
        changes: Vec::new(),
    };
    compiler.source(source, select.event.as_ref())?;
    let items = compiler.expand(&select.items)?;
    if let Some(filter) = &select.filter {
        let test = compiler.filter(&compiler.without_aliases(filter, &items))?;
        within_stack(&test, filter.span)?;
        compiler.require(test);
    }
    match &select.into {
        Some(name) => compiler.write(catalog.buffers.find(name)?, &items, select)?,
        None => compiler.columns(&items, select)?,
    }
    if let Some(action) = &select.action {
        compiler.action(action, select.having.as_ref())?;
    }
    compiler.report_only_news()?;
    Ok(compiler.query)
}

impl LogicalPlan {
    fn empty(span: Span) -> Self {
        Self {
            names: Vec::new(),
            kind: QueryKind::Total,
            keys: Vec::new(),
            aggregates: Vec::new(),
            labels: Vec::new(),
            projection: Projection::default(),
            filter: None,
            predicates: Vec::new(),
            effects: SideEffects::default(),
            inputs: Vec::new(),
            notes: Vec::new(),
            span,
        }
    }

    /// The program of the plan's filter.
    pub fn filter_ops(&self) -> Vec<Op> {
        self.filter.clone().unwrap_or_else(Scalar::one).ops
    }

    pub fn input(&self, attribute: Attribute) -> Option<&Input> {
        self.inputs.iter().find(|input| input.attribute == attribute)
    }
}

impl Compiler<'_> {
    /// Adds to the filter a `condition` that is tried after the others.
    fn require(&mut self, condition: Scalar) {
        self.query.filter = Some(match self.query.filter.take() {
            Some(earlier) => condition.only_if(earlier),
            None => condition,
        });
    }

    /// The term for `aggregate`, which equal ones share.
    fn share(&mut self, aggregate: Aggregate, label: String, span: Span) -> OutputExpr {
        let LogicalPlan { aggregates, labels, .. } = &mut self.query;

        OutputExpr::Aggregate(
            aggregates.iter().position(|other| *other == aggregate).unwrap_or_else(|| {
                labels.push((label, span));
                aggregates.push(aggregate);
                aggregates.len() - 1
            }),
        )
    }

    /// The term for the number of motes whose rows pass.
    fn count_of_rows(&mut self, label: &str) -> OutputExpr {
        self.share(Aggregate::count_of_rows(), label.into(), self.query.span)
    }

    fn text_of(&self, expr: &Expr) -> &str {
        &self.text[expr.span.start..expr.span.end]
    }
}

/// The buffer that FROM names, or `None` for the sensors.
fn buffer_of<'a>(table: &TableRef, catalog: &'a Catalog) -> Result<Option<&'a Schema>, Diagnostic> {
    let TableRef { name, .. } = table;
    if name.value.eq_ignore_ascii_case(SENSORS) {
        return Ok(None);
    }
    catalog.buffers.find(name).map(Some).map_err(|_| {
        let tables =
            [SENSORS].into_iter().chain(catalog.buffers.all.iter().map(|schema| &*schema.name));
        let help = match nearest(&name.value, tables.clone()) {
            _ if catalog.buffers.all.is_empty() => format!("the only table is {SENSORS}"),
            Some(near) => format!("did you mean {}?", quote_name(near)),
            None => format!("the tables are {}", Vec::from_iter(tables.map(quote_name)).join(", ")),
        };
        Diagnostic::new(name.span, format!("there is no table `{}`", name.value)).help(help)
    })
}

/// `names`, with a number after any that is taken, so that they can be keys or headings.
pub fn distinct_names(names: impl IntoIterator<Item = String>) -> Vec<String> {
    let mut distinct = Vec::new();
    let mut taken = HashSet::new();
    for name in names {
        let mut candidates =
            [name.clone()].into_iter().chain((2..).map(|copy| format!("{name}_{copy}")));
        distinct.extend(candidates.find(|candidate| taken.insert(candidate.clone())));
    }
    distinct
}

fn within_stack(scalar: &Scalar, span: Span) -> Result<(), Diagnostic> {
    if scalar.stack_depth() <= STACK_DEPTH { Ok(()) } else { Err(too_deep(span)) }
}

pub(crate) fn too_deep(span: Span) -> Diagnostic {
    let message =
        format!("this needs more than the {STACK_DEPTH} values that a mote holds at once");
    Diagnostic::new(span, message).help("put the most deeply nested operand of each operator first")
}
