//! The tables that a query reads, and what each name in it stands for.

use std::collections::BTreeMap;

use motesql_query::ast::{
    BinaryOp, Expr, ExprKind, Item, Join, JoinConstraint, Quantifier, Select, Spanned, TableRef,
    UnaryOp,
};
use motesql_query::{Cells, Diagnostic, MoteColumn, Span, nearest, quote_name};
use motesql_runtime::Attribute;
use motesql_runtime::limits::SENSORS_PER_QUERY;

use super::diagnostics::DIAGNOSTICS;
use super::filter::parts_of;
use super::{Compiler, Derivation, Input};
use crate::catalog::{MOTES, SENSORS, Schema};
use crate::expr::{Scalar, Type};
use crate::{Catalog, Definition, Domain};

const NODEID: &str = "nodeid";
const HOW_TO_JOIN: &str = "write FROM sensors JOIN motes USING (nodeid)";

/// A query's tables, by the names that it has for them.
#[derive(Clone)]
pub(super) struct Tables<'a> {
    /// `sensors`, or a buffer; `None` if it reads the table `motes` alone.
    readings: Option<String>,
    pub buffer: Option<&'a Schema>,
    /// The table `motes`, if it names that. Its columns can be used without.
    motes: Option<String>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Side {
    Readings,
    Motes,
}

/// Whether `select` reads the table `motes` and no other, and so needs nothing of the network.
pub(crate) fn reads_table_alone(select: &Select, catalog: &Catalog) -> bool {
    let table = select.table.as_ref().filter(|_| select.join.is_none());
    table.is_some_and(|table| catalog.is_table_of_motes(&table.name.value))
}

impl<'a> Tables<'a> {
    pub fn of(select: &Select, catalog: &'a Catalog) -> Result<Self, Diagnostic> {
        let mut tables = Self { readings: None, buffer: None, motes: None };
        let joined = select.join.iter().map(|join| &join.table);
        for TableRef { name, alias } in select.table.iter().chain(joined) {
            let place = if catalog.is_table_of_motes(&name.value) {
                &mut tables.motes
            } else {
                if !name.value.eq_ignore_ascii_case(SENSORS) {
                    tables.buffer =
                        Some(catalog.buffers.find(name).map_err(|_| catalog.no_such_table(name))?);
                }
                &mut tables.readings
            };
            if place.replace(alias.as_ref().unwrap_or(&name.value).to_lowercase()).is_some() {
                let message = format!("readings can only be joined with the table {MOTES}");
                return Err(Diagnostic::new(name.span, message).help(HOW_TO_JOIN));
            }
        }
        if let Some(Join { is_left: true, table, .. }) = &select.join
            && !catalog.is_table_of_motes(&table.name.value)
        {
            let message =
                "a mote that is not heard has no row, so the readings come before LEFT JOIN";
            return Err(Diagnostic::new(table.name.span, message)
                .help("--format jsonl names the missing motes in each row"));
        }
        if select.table.is_none() {
            tables.readings = Some(SENSORS.into());
        }
        Ok(tables)
    }

    /// The catalog that the query sees, if that differs from the `whole`.
    pub fn view(&self, whole: &Catalog) -> Option<Catalog> {
        if self.readings.is_none() {
            return Some(whole.for_table());
        }
        let fields = self.buffer?.columns().iter().map(|field| (field.name.clone(), field.domain));
        Some(whole.with_fields(fields))
    }

    /// Whether both take their rows from one table.
    pub fn has_rows_of(&self, other: &Self) -> bool {
        let rows =
            |tables: &Self| (tables.readings.is_some(), tables.buffer.map(|buffer| buffer.place));
        rows(self) == rows(other)
    }

    /// The table that the name before a dot stands for.
    fn side(&self, table: &Spanned<String>) -> Result<Side, Diagnostic> {
        let wanted = Some(table.value.to_lowercase());
        if wanted == self.readings {
            return Ok(Side::Readings);
        }
        if wanted == self.motes {
            return Ok(Side::Motes);
        }
        let names =
            Vec::from_iter(self.readings.iter().chain(&self.motes).map(|name| quote_name(name)));
        let diagnostic =
            Diagnostic::new(table.span, format!("this query has no table `{}`", table.value));
        Err(diagnostic.help(format!("it reads {}", names.join(" and "))))
    }
}

impl Compiler<'_> {
    /// The query's columns, with all those of a table in place of a star.
    pub(super) fn expand(&self, select: &Select) -> Result<Vec<Item>, Diagnostic> {
        let mut expanded = Vec::new();
        for item @ Item { expr, .. } in &select.items {
            let side = match &expr.value {
                ExprKind::Member(table, member) if member.value == ExprKind::Star => {
                    Some(self.tables.side(table)?)
                }
                ExprKind::Star => None,
                _ => {
                    expanded.push(item.clone());
                    continue;
                }
            };
            expanded.extend(self.all_columns(side, expr.span));
        }
        // `SELECT all x` gives an attribute of that name an alias.
        if let (Some(Quantifier::All), Some(Item { expr, .. })) =
            (select.quantifier, expanded.first_mut())
            && let ExprKind::Name(alias) = expr.value.clone()
            && self.catalog.find("all", expr.span).is_ok()
        {
            expr.value = ExprKind::Name("all".into());
            expanded[0].name = alias;
        }
        Ok(expanded)
    }

    /// The conditions that a row must pass to have a match in `join`.
    pub(super) fn join_conditions(&self, join: &Join) -> Result<Vec<Expr>, Diagnostic> {
        let refusal = |span| {
            Diagnostic::new(span, "the tables can only be joined by `nodeid`").help(HOW_TO_JOIN)
        };
        let mut conditions = match &join.constraint {
            JoinConstraint::Using(column) if column.value.eq_ignore_ascii_case(NODEID) => {
                Vec::new()
            }
            JoinConstraint::Using(column) => return Err(refusal(column.span)),
            JoinConstraint::On(condition) => {
                let mut parts = parts_of(condition, BinaryOp::And);
                let matching = parts.iter().position(|part| self.matches_ids(part));
                parts.remove(matching.ok_or_else(|| refusal(condition.span))?);
                parts.into_iter().cloned().collect()
            }
        };
        if let Some(other) = conditions.first().filter(|_| join.is_left) {
            return Err(refusal(other.span).help("put this condition in WHERE, or in a CASE"));
        }
        if !join.is_left && !self.table_has_all_motes() {
            let span = join.table.name.span;
            let id = self.column_of_motes(NODEID, span);
            let value = ExprKind::Unary(UnaryOp::IsNotNull, id.into());
            conditions.push(Expr { value, span });
        }
        Ok(conditions)
    }

    /// What a `name` stands for, which may come after a `table` and a dot.
    pub(super) fn named(
        &mut self,
        table: Option<&Spanned<String>>,
        name: &str,
        span: Span,
    ) -> Result<Scalar, Diagnostic> {
        let (catalog, side) =
            (self.catalog, table.map(|table| self.tables.side(table)).transpose()?);
        let column = catalog.table.column(name);
        if side == Some(Side::Motes) {
            return match column {
                _ if name.eq_ignore_ascii_case(NODEID) => self.listed_id(span),
                Some(column) => self.cells(column, span),
                None => Err(self.no_such_column(name, span)),
            };
        }
        let truth = ["false", "true"].iter().position(|word| word.eq_ignore_ascii_case(name));
        match (catalog.find(name, span), truth, column) {
            (Ok(found), ..) => self.attribute(found, span),
            (_, Some(truth), _) => {
                Ok(Scalar { kind: Type::Condition, ..Scalar::integer(truth as i64) })
            }
            (.., Some(column)) => self.cells(column, span),
            (Err(_), ..) if self.tables.readings.is_none() => Err(self.no_such_column(name, span)),
            _ if name.eq_ignore_ascii_case("epoch") => Ok(self.epoch()),
            _ if name.eq_ignore_ascii_case("time") => {
                self.time_logged().map_or_else(|| self.time(span), Ok)
            }
            (Err(refusal), ..) => self.diagnostic(name).ok_or(refusal),
        }
    }

    /// Whether `name` can stand for something other than an alias.
    pub(super) fn is_column(&self, name: &str) -> bool {
        self.catalog.table.column(name).is_some()
            || ["epoch", "time"]
                .iter()
                .chain(&DIAGNOSTICS)
                .any(|word| word.eq_ignore_ascii_case(name))
    }

    /// The columns of one `side`, or else of all tables that the query names.
    fn all_columns(&self, side: Option<Side>, span: Span) -> Vec<Item> {
        let is_shown = |found: &&Definition| match side {
            Some(Side::Motes) => found.source == Attribute::NodeId,
            _ => {
                self.tables.buffer.is_none()
                    || matches!(found.source, Attribute::Field(_) | Attribute::NodeId)
            }
        };
        let attributes =
            self.catalog.attributes().iter().filter(is_shown).map(|Definition { name, .. }| Item {
                expr: Expr { value: ExprKind::Name(name.clone()), span },
                name: name.clone(),
            });
        let has_motes = self.tables.motes.is_some() && side != Some(Side::Readings);
        let columns = self.catalog.table.columns.iter().filter(|_| has_motes).map(
            |MoteColumn { name, .. }| Item {
                expr: self.column_of_motes(name, span),
                name: name.clone(),
            },
        );
        attributes.chain(columns).collect()
    }

    /// `motes.name`, in a query that names that table.
    fn column_of_motes(&self, name: &str, span: Span) -> Expr {
        let table = Spanned { value: self.tables.motes.clone().unwrap_or_default(), span };
        let member = Expr { value: ExprKind::Name(name.into()), span };
        Expr { value: ExprKind::Member(table, member.into()), span }
    }

    /// Whether `condition` says that both tables' `nodeid` is the same.
    fn matches_ids(&self, condition: &Expr) -> bool {
        let side = |expr: &Expr| match &expr.value {
            ExprKind::Member(table, member) if member.to_string().eq_ignore_ascii_case(NODEID) => {
                self.tables.side(table).ok()
            }
            _ => None,
        };
        let ExprKind::Binary(BinaryOp::Equal, left, right) = &condition.value else { return false };
        side(left).zip(side(right)).is_some_and(|(left, right)| left != right)
    }

    fn table_has_all_motes(&self) -> bool {
        let Catalog { listed, table, .. } = self.catalog;
        !listed.is_empty() && listed.iter().all(|id| table.row_of(id.0).is_some())
    }

    fn attribute(&mut self, found: &Definition, span: Span) -> Result<Scalar, Diagnostic> {
        let sensor = matches!(found.source, Attribute::Sensor(_))
            .then(|| (found.name.clone(), found.nanojoules));
        let value =
            self.note_input(Input { attribute: found.source, domain: found.domain, sensor });
        self.check_sensors(span).map(|()| value)
    }

    pub(super) fn check_sensors(&self, span: Span) -> Result<(), Diagnostic> {
        let sensors = self.query.inputs.iter().filter(|input| input.sensor.is_some());
        if sensors.count() <= SENSORS_PER_QUERY {
            return Ok(());
        }
        Err(Diagnostic::new(span, format!("a query reads at most {SENSORS_PER_QUERY} sensors")))
    }

    /// `motes.nodeid`, which is NULL for a mote that the table lacks.
    fn listed_id(&mut self, span: Span) -> Result<Scalar, Diagnostic> {
        if self.table_has_all_motes() {
            return Ok(self.own_id());
        }
        let ids = self.catalog.table.ids.iter().map(|&id| (id, id.into())).collect();
        self.by_mote(NODEID, ids, 0, Type::Integer, span)
    }

    fn cells(&mut self, column: &MoteColumn, span: Span) -> Result<Scalar, Diagnostic> {
        let (values, decimals, kind) = match &column.cells {
            Cells::Numbers { decimals: 0, units } => (units.clone(), 0, Type::Integer),
            Cells::Numbers { decimals, units } => (units.clone(), *decimals, Type::Decimal),
            Cells::Texts(texts) => {
                let code = |text: &Option<String>| Some(self.query.dictionary.code(text.as_ref()?));
                (texts.iter().map(code).collect(), 0, Type::Text)
            }
        };
        let values =
            self.catalog.table.ids.iter().zip(values).filter_map(|(&id, value)| Some((id, value?)));
        self.by_mote(&column.name, values.collect(), decimals, kind, span)
    }

    /// The field of `name` that has these `values` for some motes, and is NULL for others.
    pub(super) fn by_mote(
        &mut self,
        name: &str,
        values: BTreeMap<u32, i64>,
        decimals: u8,
        kind: Type,
        span: Span,
    ) -> Result<Scalar, Diagnostic> {
        let [min, max] =
            [values.values().min(), values.values().max()].map(|end| end.map_or(0, |&end| end));
        let domain = Domain { decimals, min, max, nullable: true };
        self.station_field(Derivation::ByMote(values.into()), domain, kind, name.into(), span)
    }

    fn no_such_column(&self, name: &str, span: Span) -> Diagnostic {
        let names = [NODEID]
            .into_iter()
            .chain(self.catalog.table.columns.iter().map(|column| &*column.name));
        let help = match nearest(name, names.clone()) {
            Some(near) => format!("did you mean {}?", quote_name(near)),
            None => format!("its columns are {}", Vec::from_iter(names.map(quote_name)).join(", ")),
        };
        Diagnostic::new(span, format!("the table {MOTES} has no column `{name}`")).help(help)
    }
}
