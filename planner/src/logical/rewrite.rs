//! Rewriting a query's functions over time as functions of aggregates, whose histories the station keeps.

use std::borrow::Cow;

use motesql_query::Span;
use motesql_query::ast::{BinaryOp, Expr, ExprKind, Number, Select, Spanned};

use super::terms::has_aggregate;
use crate::catalog::Dialect;
use crate::expr::Temporal;

/// `select`, written so that our rules give it the meaning that it has in `dialect`. In TinyDB, a function over time is an aggregate of all motes in a group.
pub(super) fn in_our_terms(select: &Select, dialect: Dialect) -> Cow<'_, Select> {
    if dialect != Dialect::TinyDb {
        return Cow::Borrowed(select);
    }
    Cow::Owned(with_columns(select, across_motes))
}

/// A selection with the same rows, as a group for each mote; `None` if `select` is no selection.
pub(super) fn with_histories_at_station(select: &Select) -> Option<Select> {
    let first = select.items.first()?;
    let is_selection = select.groups.is_empty() && !select.expressions().any(has_aggregate);
    let groups = vec![Writer(first.expr.span).expr(ExprKind::Name("nodeid".into()))];
    is_selection.then(|| Select { groups, ..with_columns(select, of_one_mote) })
}

/// `select` with a `replacement` for parts of its columns, its HAVING and its ORDER BY.
fn with_columns(select: &Select, replacement: fn(&Expr) -> Option<Expr>) -> Select {
    let mut new = select.clone();
    let items = new.items.iter_mut().map(|item| &mut item.expr);
    for expr in items.chain(&mut new.having).chain(new.order.iter_mut().map(|term| &mut term.expr))
    {
        *expr = expr.replacing(&replacement);
    }
    new
}

/// `expr` over the MAX of a group of one mote, if it is a function over time.
fn of_one_mote(expr: &Expr) -> Option<Expr> {
    let ExprKind::Call(name, arguments) = &expr.value else { return None };
    let (name, write, mut arguments) =
        (name.value.to_uppercase(), Writer(expr.span), arguments.clone());
    Temporal::names().find(|known| *known == name)?;
    let value = if name == "LAG" { arguments.first_mut()? } else { arguments.last_mut()? };
    let aggregate = if value.value == ExprKind::Star { "COUNT" } else { "MAX" };
    *value = write.call(aggregate, vec![value.clone()]);
    Some(write.call(&name, arguments))
}

/// `expr` over an aggregate of the motes, if it is a function over time of their attributes.
fn across_motes(expr: &Expr) -> Option<Expr> {
    let ExprKind::Call(name, arguments) = &expr.value else { return None };
    let (value, numbers) = arguments.split_last().filter(|_| !has_aggregate(expr))?;
    let (name, write) = (name.value.to_uppercase(), Writer(expr.span));
    let over =
        |function: &str, aggregate: Expr| write.call(function, [numbers, &[aggregate]].concat());
    let of = |aggregate: &str| write.call(aggregate, vec![value.clone()]);
    Some(match &*name {
        "WINMIN" => over(&name, of("MIN")),
        "WINMAX" => over(&name, of("MAX")),
        "WINSUM" => over(&name, of("SUM")),
        "WINCNT" => over("WINSUM", of("COUNT")),
        // Each reading has one weight, however many others its epoch has.
        "WINAVG" => {
            let sum =
                write.binary(BinaryOp::Multiply, over("WINSUM", of("SUM")), write.number(10, 1));
            write.binary(BinaryOp::Divide, sum, over("WINSUM", of("COUNT")))
        }
        "WINRAND" => over(&name, write.call("ARG_MIN", vec![value.clone(), write.draw(value)])),
        "EXPAVG" | "DELTA" | "ADPDELTA" | "TREND" => over(&name, of("AVG")),
        _ => return None,
    })
}

/// Writes expressions that all stand at one place in the text.
#[derive(Clone, Copy)]
pub(super) struct Writer(pub Span);

impl Writer {
    pub fn expr(self, value: ExprKind) -> Expr {
        Expr { value, span: self.0 }
    }

    pub fn number(self, units: i64, decimals: u8) -> Expr {
        self.expr(ExprKind::Number(Number { units, decimals }))
    }

    pub fn call(self, name: &str, arguments: Vec<Expr>) -> Expr {
        self.expr(ExprKind::Call(Spanned { value: name.into(), span: self.0 }, arguments))
    }

    pub fn binary(self, op: BinaryOp, left: Expr, right: Expr) -> Expr {
        self.expr(ExprKind::Binary(op, left.into(), right.into()))
    }

    /// A hash of a mote's id and the epoch, which is NULL where `value` is.
    fn draw(self, value: &Expr) -> Expr {
        use BinaryOp::{Add, Multiply, Remainder};
        const PRIME: i64 = 65_521;
        let times = |expr, factor| self.binary(Multiply, expr, self.number(factor, 0));
        let named = |name: &str| self.expr(ExprKind::Name(name.into()));
        let reduced = |expr| self.binary(Remainder, expr, self.number(PRIME, 0));
        let mixed = reduced(self.binary(
            Add,
            times(named("nodeid"), 40_503),
            times(named("epoch"), 30_011),
        ));
        let hash = reduced(self.binary(Multiply, mixed.clone(), mixed));
        self.binary(Add, hash, times(self.call("FLOOR", vec![value.clone()]), 0))
    }
}
