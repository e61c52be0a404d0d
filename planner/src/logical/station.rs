//! The fields that the station adds to each mote's row, because motes lack the data or the arithmetic.
//!
//! A program loads such a field like an attribute. Motes then send what the program and the field are
//! worked out from, and the station runs it over their rows.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use motesql_query::ast::Select;
use motesql_query::{Diagnostic, Span};
use motesql_runtime::Attribute;

use super::{Compiler, LogicalPlan, QueryKind};
use crate::Domain;
use crate::aggregates::Aggregate;
use crate::expr::{Math, Scalar, Type, station_field};

/// `time` is in seconds, to the millisecond, and within 100,000 years of 1970.
const TIME: Domain = Domain { decimals: 3, min: -(1 << 52), max: 1 << 52, nullable: false };

#[derive(Clone, Debug)]
pub(crate) struct StationField {
    pub derivation: Derivation,
    pub domain: Domain,
    kind: Type,
    /// What messages call it, and where it was first written.
    pub label: (String, Span),
}

/// Where a field's values come from.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Derivation {
    /// A column of the table `motes`, by id.
    ByMote(Arc<BTreeMap<u32, i64>>),
    Math(Math, Vec<Scalar>),
    /// Whether a value is one of a set, as the texts that match a pattern are.
    Among(Scalar, Arc<BTreeSet<i64>>),
    Subquery(Subquery),
    Time,
}

/// A query over the same rows, whose one column has at most one row.
#[derive(Clone, Debug)]
pub(crate) struct Subquery {
    pub select: Box<Select>,
    pub plan: Arc<LogicalPlan>,
}

impl PartialEq for Subquery {
    fn eq(&self, other: &Self) -> bool {
        self.select == other.select
    }
}

impl Derivation {
    /// The values of the same row that it is worked out from.
    fn operands(&self) -> &[Scalar] {
        match self {
            Self::Math(_, operands) => operands,
            Self::Among(value, _) => std::slice::from_ref(value),
            Self::ByMote(_) | Self::Subquery(_) | Self::Time => &[],
        }
    }
}

impl Compiler<'_> {
    /// The program that loads a field, which equal ones share.
    pub(super) fn station_field(
        &mut self,
        derivation: Derivation,
        domain: Domain,
        kind: Type,
        label: String,
        span: Span,
    ) -> Result<Scalar, Diagnostic> {
        let fields = &mut self.query.station_fields;
        let is_same = |field: &StationField| {
            (field.domain, field.kind) == (domain, kind) && field.derivation == derivation
        };
        let index = fields.iter().position(is_same).unwrap_or_else(|| {
            fields.push(StationField { derivation, domain, kind, label: (label, span) });
            fields.len() - 1
        });
        Scalar::of_station(index, domain, kind).ok_or_else(|| {
            Diagnostic::new(span, format!("the station works out at most {index} values for a row"))
        })
    }

    pub(super) fn time(&mut self, span: Span) -> Result<Scalar, Diagnostic> {
        self.station_field(Derivation::Time, TIME, Type::Decimal, "time".into(), span)
    }

    /// The program that loads the answer of `select`, if that has been compiled already.
    pub(super) fn known_subquery(&self, select: &Select) -> Option<Scalar> {
        self.query.station_fields.iter().enumerate().find_map(|(index, field)| {
            match &field.derivation {
                Derivation::Subquery(known) if *known.select == *select => {
                    Scalar::of_station(index, field.domain, field.kind)
                }
                _ => None,
            }
        })
    }

    /// Refuses a WHERE that the station tests, since motes must know its outcome for a `purpose`.
    pub(super) fn check_own_filter(&self, purpose: &str, span: Span) -> Result<(), Diagnostic> {
        let Some((filter, _)) = &self.query.station_filter else { return Ok(()) };
        self.check_on_motes(filter, purpose)?;
        let cause = if self.has_backfill { "with BACKFILL" } else { "beside a subquery" };
        let message = format!("{cause}, the station tests WHERE, so a mote cannot {purpose} by it");
        Err(Diagnostic::new(span, message))
    }

    /// Refuses a `value` that only the station knows, where it is needed for the `purpose` of a mote.
    pub(super) fn check_on_motes(&self, value: &Scalar, purpose: &str) -> Result<(), Diagnostic> {
        let Some(StationField { label: (name, span), .. }) = self.query.first_field_in(value)
        else {
            return Ok(());
        };
        let message = format!("only the station knows `{name}`, so a mote cannot {purpose} by it");
        Err(Diagnostic::new(*span, message))
    }
}

impl LogicalPlan {
    /// What makes the station need every mote's row, if anything does.
    pub fn cause_of_rows(&self) -> Option<(&str, Span)> {
        let subquery = || {
            self.station_fields
                .iter()
                .find(|field| matches!(field.derivation, Derivation::Subquery(_)))
        };
        let field = self
            .row_programs()
            .iter()
            .find_map(|value| self.first_field_in(value))
            .or_else(subquery);
        let aggregate =
            || self.aggregates.iter().position(|aggregate| aggregate.properties().needs_rows);
        let (name, span) =
            field.map(|field| &field.label).or_else(|| Some(&self.labels[aggregate()?]))?;
        Some((name, *span))
    }

    /// Whether its answers would be wrong, and not just fewer, if motes took turns to send their rows.
    pub fn needs_all_rows(&self) -> bool {
        self.kind != QueryKind::Selection
            || self.projection.limit.is_some()
            || self.alert.is_some()
            || self.is_backfilled
            || self.subqueries().next().is_some()
    }

    /// Each subquery, with the index of its field.
    pub fn subqueries(&self) -> impl Iterator<Item = (usize, &Self)> {
        self.station_fields.iter().enumerate().filter_map(|(index, field)| {
            match &field.derivation {
                Derivation::Subquery(subquery) => Some((index, &*subquery.plan)),
                _ => None,
            }
        })
    }

    /// What motes must send, if they send their rows.
    pub fn row_values(&self) -> Vec<Scalar> {
        self.inputs_of_rows().0
    }

    /// The station's fields that are worked out for the rows.
    pub fn fields_in_use(&self) -> impl Iterator<Item = &StationField> {
        let is_used = self.inputs_of_rows().1;
        self.station_fields
            .iter()
            .zip(is_used)
            .filter_map(|(field, is_used)| is_used.then_some(field))
    }

    /// What the programs over rows need of the motes, and whether they need each of the station's fields.
    fn inputs_of_rows(&self) -> (Vec<Scalar>, Vec<bool>) {
        let mut values = Vec::new();
        let mut waiting = self.row_programs();
        waiting.reverse();
        let mut is_seen = vec![false; self.station_fields.len()];
        while let Some(value) = waiting.pop() {
            if !value.is_at_station() {
                values.push(value);
                continue;
            }
            for attribute in value.attributes() {
                match station_field(attribute) {
                    Some(index) if std::mem::replace(&mut is_seen[index], true) => {}
                    Some(index) => {
                        waiting.extend_from_slice(self.station_fields[index].derivation.operands())
                    }
                    None => values.extend(
                        self.input(attribute).map(|input| Scalar::load(attribute, input.domain)),
                    ),
                }
            }
        }
        values.extend(self.subqueries().flat_map(|(_, subquery)| subquery.row_values()));
        (values, is_seen)
    }

    /// Whether `value` is the same for all motes in an epoch, though not in all epochs.
    pub fn is_of_epoch(&self, value: &Scalar) -> bool {
        value.attributes().next().is_some() && self.comes_from(value, Source::Epoch)
    }

    /// Whether `value` follows from the table `motes` alone.
    pub fn is_of_table(&self, value: &Scalar) -> bool {
        value.is_at_station() && self.comes_from(value, Source::Table)
    }

    /// The value of a program that [is of the table](Self::is_of_table), for the mote `id` or for one
    /// that the table lacks.
    pub fn value_in_table(&self, value: &Scalar, id: Option<u32>) -> Option<i64> {
        self.evaluate(value, id, &[], &mut |constant| constant.evaluate(&mut |_| None))
    }

    /// The value of a program over the row of the mote `id`. `of_epoch` has the values of the fields
    /// that all rows share, by index. `sent` gives that of any program that motes can run.
    pub fn evaluate(
        &self,
        value: &Scalar,
        id: Option<u32>,
        of_epoch: &[Option<i64>],
        sent: &mut dyn FnMut(&Scalar) -> Option<i64>,
    ) -> Option<i64> {
        if !value.is_at_station() {
            return sent(value);
        }
        // A program can load a field many times, and a field can be made of others.
        let mut known = BTreeMap::new();
        value.evaluate(&mut |attribute| {
            let Some(index) = station_field(attribute) else {
                return sent(&Scalar::load(attribute, self.input(attribute)?.domain));
            };
            let StationField { derivation, domain, .. } = &self.station_fields[index];
            let mut operand = |operand| self.evaluate(operand, id, of_epoch, sent);
            *known.entry(index).or_insert_with(|| match derivation {
                Derivation::ByMote(values) => values.get(&id?).copied(),
                Derivation::Math(math, operands) => {
                    let reals = operands.iter().map(|of| Some(of.domain.real(operand(of)?)));
                    domain.units(math.of(&reals.collect::<Option<Vec<_>>>()?)?)
                }
                Derivation::Among(value, set) => Some(set.contains(&operand(value)?).into()),
                Derivation::Subquery(_) | Derivation::Time => *of_epoch.get(index)?,
            })
        })
    }

    /// The programs that are run over each row.
    fn row_programs(&self) -> Vec<Scalar> {
        let filter = self.station_filter.iter().map(|(filter, _)| filter.clone());
        self.keys
            .iter()
            .cloned()
            .chain(self.aggregates.iter().map(Aggregate::row_value))
            .chain(filter)
            .collect()
    }

    fn first_field_in(&self, value: &Scalar) -> Option<&StationField> {
        value.station_fields().next().map(|index| &self.station_fields[index])
    }

    fn comes_from(&self, value: &Scalar, source: Source) -> bool {
        BTreeSet::from_iter(value.station_fields()).into_iter().all(|index| {
            match &self.station_fields[index].derivation {
                Derivation::ByMote(_) => source == Source::Table,
                Derivation::Subquery(_) | Derivation::Time => source == Source::Epoch,
                other => other.operands().iter().all(|operand| self.comes_from(operand, source)),
            }
        }) && value.attributes().all(|attribute| {
            station_field(attribute).is_some()
                || attribute == Attribute::Epoch && source == Source::Epoch
        })
    }
}

/// What a value can depend on, beside a mote's readings.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Source {
    Epoch,
    Table,
}
