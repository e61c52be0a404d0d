//! From a syntax tree to a logical plan: checking names and types against the catalog, and dividing the
//! work between the motes and the station.

mod alert;
mod backfill;
mod columns;
mod comments;
mod diagnostics;
mod expression;
mod filter;
mod functions;
mod names;
mod new_buffer;
mod order;
mod projection;
mod pushdown;
mod rewrite;
mod side_effects;
mod station;
mod subquery;
mod tables;
mod terms;
mod typing;
mod windows;

use std::collections::HashSet;
use std::sync::Arc;

use motesql_query::ast::{Expr, ExprKind, Pace, Select};
use motesql_query::{Cells, Diagnostic, Span};
use motesql_runtime::limits::STACK_DEPTH;
use motesql_runtime::{Attribute, Op};

pub use self::alert::Alert;
pub use self::backfill::with_backfill_log;
pub use self::diagnostics::DIAGNOSTICS;
pub(crate) use self::filter::Predicate;
pub(crate) use self::names::is_mote;
pub use self::new_buffer::new_buffer;
pub(crate) use self::projection::{OutputExpr, Projection, SortKey};
pub(crate) use self::side_effects::{SideEffects, time_program};
pub(crate) use self::station::{Derivation, StationField};
use self::tables::Tables;
pub(crate) use self::tables::reads_table_alone;
use crate::aggregates::{Aggregate, check_function};
use crate::expr::{Dictionary, Scalar, Temporal, TemporalContext};
use crate::{Catalog, Domain};

/// A query whose names and types are known to be right.
#[derive(Clone, Debug)]
pub(crate) struct LogicalPlan {
    pub names: Vec<String>,
    pub kind: QueryKind,
    /// A selection's columns and what it sorts by, or the expressions of GROUP BY.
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
    /// What a row must also pass at the station, with that as it was written.
    pub station_filter: Option<(Scalar, String)>,
    /// What the station adds to each row.
    pub station_fields: Vec<StationField>,
    pub dictionary: Arc<Dictionary>,
    pub effects: SideEffects,
    pub alert: Option<Alert>,
    /// Whether motes log what they read, for the station to ask for again.
    pub is_backfilled: bool,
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
    tables: Tables<'a>,
    temporal: TemporalContext,
    /// Whether it is or has a subquery, which needs the rows that fail the other's WHERE too.
    has_subquery: bool,
    /// Whether it has BACKFILL, which must tell a row that fails WHERE from one that is lost.
    has_backfill: bool,
    /// How many queries enclose it.
    depth: usize,
    /// What is left of the plan for motes to look their own values up in.
    lookup_bytes: usize,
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
    check_as_written(select, text, catalog).or_else(|refusal| {
        let rewritten =
            rewrite::with_histories_at_station(select).filter(|_| windows::needs_station(&refusal));
        rewritten.and_then(|select| check_as_written(&select, text, catalog).ok()).ok_or(refusal)
    })
}

fn check_as_written(
    select: &Select,
    text: &str,
    catalog: &Catalog,
) -> Result<LogicalPlan, Diagnostic> {
    let parts = all_parts(select);
    // Otherwise the columns beside it would be blamed, since it is taken for an aggregate.
    parts.iter().try_for_each(|part| match &part.value {
        ExprKind::Call(name, _) => check_function(name),
        _ => Ok(()),
    })?;
    let select = &*rewrite::in_our_terms(select, catalog.dialect);
    let tables = Tables::of(select, catalog)?;
    let view = tables.view(catalog);
    let mut compiler = Compiler::new(select, text, view.as_ref().unwrap_or(catalog), tables);
    compiler.query.dictionary = dictionary(&parts, catalog).into();
    compiler.has_subquery = parts.iter().any(|part| matches!(part.value, ExprKind::Subquery(_)));
    compiler.query.notes.extend(comments::like_division(text, catalog));
    compiler.query.notes.extend(backfill::taken_for_alias(select));
    compiler.source(compiler.tables.buffer, select.event.as_ref())?;
    compiler.compile(select)
}

/// Every expression in `select`, those within others and in its subqueries too.
fn all_parts(select: &Select) -> Vec<&Expr> {
    let mut parts = Vec::from_iter(select.expressions().flat_map(Expr::parts));
    let inner = parts.iter().filter_map(|part| match &part.value {
        ExprKind::Subquery(inner) => Some(all_parts(inner)),
        _ => None,
    });
    parts.extend(inner.collect::<Vec<_>>().concat());
    parts
}

/// The texts that a query with these `parts` can meet.
fn dictionary(parts: &[&Expr], catalog: &Catalog) -> Dictionary {
    let written = parts.iter().filter_map(|part| match &part.value {
        ExprKind::Text(text) => Some(text),
        _ => None,
    });
    let listed = catalog.table.columns.iter().filter_map(|column| match &column.cells {
        Cells::Texts(texts) => Some(texts.iter().flatten()),
        Cells::Numbers { .. } => None,
    });
    Dictionary::new(written.chain(listed.flatten()).map(String::as_str))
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
            station_filter: None,
            station_fields: Vec::new(),
            dictionary: Arc::default(),
            effects: SideEffects::default(),
            alert: None,
            is_backfilled: false,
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

impl<'a> Compiler<'a> {
    fn new(select: &Select, text: &'a str, catalog: &'a Catalog, tables: Tables<'a>) -> Self {
        let span =
            select.items.iter().map(|item| item.expr.span).reduce(Span::to).unwrap_or_default();
        let period = select.pace.as_ref().and_then(|pace| match pace.value {
            Pace::Period(period) => Some(period),
            Pace::Lifetime(_) => None,
        });
        Self {
            catalog,
            text,
            tables,
            temporal: TemporalContext { period, dialect: catalog.dialect },
            has_subquery: false,
            has_backfill: select.backfill.is_some(),
            depth: 0,
            lookup_bytes: pushdown::lookup_bytes(select),
            query: LogicalPlan::empty(span),
            histories: Vec::new(),
            is_in_column: false,
            summarises_rows: false,
            windows: Vec::new(),
            changes: Vec::new(),
        }
    }

    fn compile(mut self, select: &Select) -> Result<LogicalPlan, Diagnostic> {
        let items = self.expand(select)?;
        let filter = select.filter.as_ref().map(|filter| self.without_aliases(filter, &items));
        if let Some(alert) = &select.alert {
            self.alert(alert, filter, &items, select)?;
        } else {
            self.filter(filter, select.join.as_ref())?;
            match &select.into {
                Some(name) => self.write(self.catalog.buffers.find(name)?, &items, select)?,
                None => self.columns(&items, select)?,
            }
        }
        if let Some(action) = &select.action {
            self.action(action, select)?;
        }
        if let Some(word) = &select.backfill {
            self.backfill(select, word.span)?;
        }
        if select.into.is_none() && self.depth == 0 {
            self.bring_times();
        }
        self.report_only_news()?;
        self.push_groups_down();
        Ok(self.query)
    }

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
