//! What motes do beside filling synopses: waiting for events, keeping accumulators, logging and acting.

use motesql_query::ast::{ActionCall, Expr, Item, Quantifier, Select, Spanned};
use motesql_query::{Diagnostic, quote_name};
use motesql_runtime::{
    Accumulator, Attribute, Buffer, Comparison, EpochRun, Extra, Fold, Micros, Name, Op, Packed,
    Program,
};

use super::terms::has_aggregate;
use super::{Compiler, OutputExpr, QueryKind, within_stack};
use crate::aggregates::Aggregate;
use crate::catalog::{FieldSchema, Schema};
use crate::expr::{Scalar, TOO_WIDE, Type};
use crate::types::encoded;
use crate::{Decimal, Domain};

/// The accumulator that tells whether an event's query is under way.
const ACTIVE_ACCUMULATOR: usize = 2;

#[derive(Clone, Debug, Default)]
pub(crate) struct SideEffects {
    pub read: Option<Buffer>,
    pub has_event: bool,
    /// Not NULL on the motes that have a row at all, if some may have none.
    pub has_row: Option<Scalar>,
    pub accumulators: Vec<AccumulatorSpec>,
    pub write: Option<(Buffer, Vec<Scalar>)>,
    /// Whether the last of the fields that it writes is the time.
    pub logs_times: bool,
    /// A buffer, and the epochs whose rows to take from it in turn.
    pub seek: Option<(Buffer, Vec<EpochRun>)>,
    pub action: Option<(Name, Scalar)>,
}

/// An [`Accumulator`] with its program at hand.
#[derive(Clone, Debug)]
pub(crate) struct AccumulatorSpec {
    pub fold: Fold,
    pub panes: u8,
    pub stride: u32,
    pub input: Scalar,
}

impl AccumulatorSpec {
    /// An accumulator of this epoch's value alone.
    pub(super) fn current(input: Scalar) -> Self {
        Self { fold: Fold::Latest, panes: 1, stride: 1, input }
    }

    /// The latest value that was not NULL.
    pub(super) fn kept(input: Scalar) -> Self {
        Self { stride: 0, ..Self::current(input) }
    }

    pub fn words(&self) -> usize {
        self.accumulator(&[]).words()
    }

    /// The accumulator as a plan has it, with `input` for its encoded program.
    pub fn accumulator<'a>(&self, input: &'a [u8]) -> Accumulator<'a> {
        Accumulator {
            fold: self.fold,
            panes: self.panes,
            stride: self.stride,
            input: Program::new(input),
        }
    }
}

impl SideEffects {
    pub fn retained_words(&self) -> usize {
        let cursor = self.read.map_or(0, |buffer| Extra::Read(buffer).words());
        cursor + self.accumulators.iter().map(AccumulatorSpec::words).sum::<usize>()
    }

    /// Has each firing of the event start only so many `epochs`.
    pub fn limit_firings(&mut self, epochs: u32) {
        for op in &mut self.accumulators[ACTIVE_ACCUMULATOR].input.ops {
            if *op == Op::Constant(u32::MAX.into()) {
                *op = Op::Constant(epochs.into());
            }
        }
    }

    /// Encodes the side effects as a plan's extras.
    pub fn encode(&self) -> Vec<u8> {
        let mut bytes = encoded(self.read.map(Extra::Read).as_slice());
        if let Some((buffer, runs)) = &self.seek {
            bytes.extend(encoded(&[Extra::Seek(*buffer, Packed::new(&encoded(runs)))]));
        }
        for accumulator in &self.accumulators {
            bytes.extend(encoded(&[Extra::Accumulator(
                accumulator.accumulator(&encoded(&accumulator.input.ops)),
            )]));
        }
        if let Some((buffer, fields)) = &self.write {
            let programs: Vec<_> = fields.iter().map(|field| encoded(&field.ops)).collect();
            bytes.extend(encoded(&[Extra::Write(*buffer, Packed::new(&encoded(&programs)))]));
        }
        if let Some((name, argument)) = &self.action {
            bytes.extend(encoded(&[Extra::Action(*name, Program::new(&encoded(&argument.ops)))]));
        }
        bytes
    }
}

/// The program for the start of a mote's epoch, if epoch 0 begins so long after 1970.
pub(crate) fn time_program(origin: Micros, period: Micros) -> Scalar {
    let since_origin = [Op::Load(Attribute::Epoch), Op::Constant(period.0), Op::Multiply];
    let in_millis = [Op::Add, Op::Constant(1000), Op::Divide];
    let ops = [&[Op::Constant(origin.0)][..], &since_origin, &in_millis].concat();
    Scalar { ops, domain: Schema::TIMES, kind: Type::Decimal }
}

impl Compiler<'_> {
    /// The time of a row of the buffer that the query reads, if that keeps it.
    pub(super) fn time_logged(&mut self) -> Option<Scalar> {
        let buffer = self.tables.buffer.filter(|buffer| buffer.keeps_times())?;
        Some(self.load(Attribute::Field(buffer.place.fields - 1), Schema::TIMES))
    }

    /// Has each row of a buffer bring its time: a mote's own, or the latest in a group.
    pub(super) fn bring_times(&mut self) {
        let Some(time) = self.time_logged() else {
            if self.tables.buffer.is_some() && self.catalog.buffers.has_clock {
                let note = "this buffer keeps no times, so a row's time is that of its replay";
                self.query.notes.push(note.into());
            }
            return;
        };
        self.query.projection.time_logged = Some(if self.query.kind == QueryKind::Selection {
            self.query.keys.push(time);
            OutputExpr::Key(self.query.keys.len() - 1)
        } else {
            self.share(Aggregate::max_of(time), "time".into(), self.query.span)
        });
    }

    /// Gives a mote a row only while it has one in `buffer`, or once `event` has fired on it.
    pub(super) fn source(
        &mut self,
        buffer: Option<&Schema>,
        event: Option<&Spanned<String>>,
    ) -> Result<(), Diagnostic> {
        let has_row = match (buffer, event) {
            (None, None) => return Ok(()),
            (Some(_), Some(event)) => {
                return Err(Diagnostic::new(
                    event.span,
                    "an event starts a query of the sensors, and not of a buffer",
                ));
            }
            (Some(Schema { place, .. }), None) => {
                self.query.effects.read = Some(*place);
                self.load(
                    Attribute::Field(place.fields),
                    Domain { nullable: true, ..Domain::integers(1, 1) },
                )
            }
            (None, Some(event)) => {
                self.since(self.catalog.event(event)?).expect("counts have 32 bits")
            }
        };
        self.query.effects.has_row = Some(has_row.clone());
        self.require(has_row);
        Ok(())
    }

    /// 1 in the epochs after `event` has fired, and NULL in others.
    fn since(&mut self, event: Name) -> Option<Scalar> {
        let counts = Domain::integers(0, u32::MAX.into());
        let (firings, epoch) = (self.load(Attribute::Firings(event), counts), self.epoch());
        let has_fired =
            firings.clone().compare(Comparison::NotEqual, self.accumulator_ahead(1, counts))?;
        let fired_in =
            self.remember(AccumulatorSpec::kept(epoch.clone().only_if(has_fired)), counts);
        self.remember(AccumulatorSpec::kept(firings), counts);
        let is_recent = epoch
            .subtract(fired_in)?
            .compare(Comparison::Less, Scalar::integer(u32::MAX.into()))?;
        self.query.effects.has_event = true;
        Some(self.remember(
            AccumulatorSpec::current(Scalar::one().only_if(is_recent)),
            Domain::integers(1, 1),
        ))
    }

    /// Logs `items` in `buffer`: by their names if those are all fields', and otherwise in order.
    pub(super) fn write(
        &mut self,
        buffer: &Schema,
        items: &[Item],
        select: &Select,
    ) -> Result<(), Diagnostic> {
        let exprs = items.iter().map(|item| &item.expr).filter(|expr| has_aggregate(expr));
        if let Some(expr) = exprs.chain(&select.groups).chain(&select.having).next() {
            let diagnostic = Diagnostic::new(
                expr.span,
                "each mote logs its own rows, so INTO takes no aggregate or group",
            );
            return Err(diagnostic.help("aggregate them when you read the buffer"));
        }
        if let Some(span) = select
            .order
            .iter()
            .map(|term| term.expr.span)
            .chain(select.limit.as_ref().map(|limit| limit.span))
            .next()
        {
            return Err(Diagnostic::new(
                span,
                "each mote logs its own rows, so INTO takes no ORDER BY or LIMIT",
            ));
        }
        if select.quantifier == Some(Quantifier::Distinct) {
            return Err(Diagnostic::new(
                self.query.span,
                "each mote logs its own rows, so INTO takes no DISTINCT",
            ));
        }
        self.check_own_filter("log", self.query.span)?;
        let named =
            |field: &FieldSchema| items.iter().find(|item| item.name.to_lowercase() == field.name);
        let mut sources: Vec<_> = buffer.columns().iter().map(named).collect();
        if sources.iter().flatten().count() < items.len() {
            sources = items.iter().map(Some).collect();
        }
        if sources.len() != buffer.columns().len() {
            let names: Vec<_> =
                buffer.columns().iter().map(|field| quote_name(&field.name)).collect();
            let message = format!(
                "`{}` has {} fields, and these are {} columns",
                buffer.name,
                names.len(),
                items.len()
            );
            return Err(Diagnostic::new(self.query.span, message)
                .help(format!("the fields are {}", names.join(", "))));
        }
        self.is_in_column = true;
        let value = |(item, field): (Option<&Item>, _)| {
            item.map_or(Ok(Scalar::null()), |item| self.stored(&item.expr, field))
        };
        let mut values: Vec<_> =
            sources.into_iter().zip(buffer.columns()).map(value).collect::<Result<_, _>>()?;
        self.is_in_column = false;
        // The longest program holds the place of the one that the launch settles.
        values
            .extend(buffer.keeps_times().then(|| time_program(Micros(i64::MAX), Micros(i64::MAX))));
        self.query.effects.logs_times = buffer.keeps_times();
        self.query.effects.write = Some((buffer.place, values));
        let count = self.count_of_rows("logged");
        self.query.names = vec!["logged".into()];
        self.query.projection.add_column(count, Some(Type::Integer));
        Ok(())
    }

    /// The program for `expr`, which motes need for a `purpose`.
    fn number_for_motes(&mut self, expr: &Expr, purpose: &str) -> Result<Scalar, Diagnostic> {
        let value = self.scalar(expr)?;
        self.check_number(expr, value.kind)?;
        let value = self.value_for_motes(value);
        self.check_on_motes(&value, purpose).map(|()| value)
    }

    fn stored(
        &mut self,
        expr: &Expr,
        FieldSchema { name, kind, domain }: &FieldSchema,
    ) -> Result<Scalar, Diagnostic> {
        let (value, text) = (self.number_for_motes(expr, "log")?, self.text_of(expr).to_owned());
        if value.domain.decimals > domain.decimals {
            self.query.notes.push(format!("`{text}` is rounded to fit `{name}`, which is {kind}"));
        }
        let rounded = value
            .clone()
            .round(domain.decimals.cast_signed())
            .and_then(|value| value.rescaled(domain.decimals));
        let fits =
            |value: &Scalar| domain.min <= value.domain.min && value.domain.max <= domain.max;
        let stored = rounded.filter(fits).ok_or_else(|| {
            let [min, max] = [value.domain.min, value.domain.max]
                .map(|end| Decimal::new(end, value.domain.decimals));
            let message = format!(
                "`{text}` runs from {min} to {max}, which does not fit `{name}`, of type {kind}"
            );
            Diagnostic::new(expr.span, message)
                .help("give the field a wider type, or scale the value")
        })?;
        within_stack(&stored, expr.span).map(|()| stored)
    }

    pub(super) fn action(&mut self, call: &ActionCall, select: &Select) -> Result<(), Diagnostic> {
        let name = self.catalog.action(&call.name)?;
        self.check_own_filter("act", call.name.span)?;
        if let Some(limit) = &select.limit {
            let message = "a mote acts on its own row, and cannot know which rows come first";
            return Err(Diagnostic::new(limit.span, message).help("put the condition in WHERE"));
        }
        if let Some(having) = &select.having {
            let diagnostic = Diagnostic::new(
                having.span,
                "a mote acts on its own row, and cannot know what HAVING finds",
            );
            return Err(diagnostic.help("put the condition in WHERE"));
        }
        let argument = match &call.argument {
            None => Scalar::one(),
            Some(expr) => {
                let whole = self
                    .number_for_motes(expr, "act")?
                    .round(0)
                    .ok_or_else(|| Diagnostic::new(expr.span, TOO_WIDE))?;
                if i32::try_from(whole.domain.min).and(i32::try_from(whole.domain.max)).is_err() {
                    return Err(Diagnostic::new(
                        expr.span,
                        "this can overflow the 32 bits of an action's argument",
                    ));
                }
                within_stack(&whole, expr.span).map(|()| whole)?
            }
        };
        self.query.effects.action = Some((name, argument));
        Ok(())
    }
}
