//! The columns, GROUP BY and HAVING: which parts motes deliver, and what the station makes of them.

use motesql_query::Diagnostic;
use motesql_query::ast::{BinaryOp, Expr, ExprKind, Item, Number, Select, UnaryOp};
use motesql_runtime::{Attribute, Op};

use super::{Compiler, QueryKind, distinct_names, within_stack};
use crate::Decimal;
use crate::aggregates::{Aggregate, Call};
use crate::expr::{Arms, Operator, Summary, Temporal, Type};
use crate::logical::OutputExpr;

impl Compiler<'_> {
    /// `items`, with every attribute in place of a star.
    pub(super) fn expand(&self, items: &[Item]) -> Result<Vec<Item>, Diagnostic> {
        let mut expanded = Vec::new();
        for item @ Item { expr, .. } in items {
            match &expr.value {
                ExprKind::Member(table, member) if member.value == ExprKind::Star => {
                    self.check_table(table)?
                }
                ExprKind::Star => {}
                _ => {
                    expanded.push(item.clone());
                    continue;
                }
            }
            let is_buffer = self.query.effects.read.is_some();
            let all = self.catalog.attributes().iter();
            expanded.extend(
                all.filter(|found| {
                    !is_buffer || matches!(found.source, Attribute::Field(_) | Attribute::NodeId)
                })
                .map(|found| {
                    let name = found.name.clone();
                    Item {
                        expr: Expr { value: ExprKind::Name(name.clone()), span: expr.span },
                        name,
                    }
                }),
            );
        }
        Ok(expanded)
    }

    /// `expr`, with its column in place of any name that is only an alias.
    pub(super) fn without_aliases(&self, expr: &Expr, items: &[Item]) -> Expr {
        expr.replacing(&|part| {
            let ExprKind::Name(name) = &part.value else { return None };
            let item = items.iter().find(|item| item.name.to_lowercase() == name.to_lowercase())?;
            self.catalog.find(name, part.span).is_err().then(|| item.expr.clone())
        })
    }

    pub(super) fn columns(&mut self, items: &[Item], select: &Select) -> Result<(), Diagnostic> {
        self.query.names = distinct_names(items.iter().map(|item| item.name.clone()));
        let is_summary =
            select.having.is_some() || items.iter().any(|item| has_aggregate(&item.expr));
        self.query.kind = match (&select.groups[..], is_summary) {
            ([], false) => QueryKind::Selection,
            ([], true) => QueryKind::Total,
            _ => QueryKind::Groups,
        };
        if self.query.kind == QueryKind::Selection {
            self.is_in_column = true;
            for (index, item) in items.iter().enumerate() {
                self.add_key(&item.expr)?;
                self.query.projection.columns.push(OutputExpr::Key(index));
            }
            self.is_in_column = false;
            return Ok(());
        }
        for group in &select.groups {
            self.add_key(&self.group(group, items)?)?;
        }
        for (item, name) in items.iter().zip(self.query.names.clone()).collect::<Vec<_>>() {
            let known = self.query.aggregates.len();
            let (term, _) = self.term(&item.expr)?;
            if matches!(term, OutputExpr::Aggregate(index) if index == known) {
                self.query.labels[known].0 = name;
            }
            self.query.projection.columns.push(term);
        }
        if let Some(having) = &select.having {
            let (term, kind) = self.number(&self.without_aliases(having, items))?;
            self.check_condition(having, kind)?;
            self.query.projection.having = Some(term);
        }
        if self.query.kind == QueryKind::Total && self.query.aggregates.is_empty() {
            let span = select.having.as_ref().map_or(self.query.span, |having| having.span);
            return Err(Diagnostic::new(span, "HAVING needs an aggregate or GROUP BY")
                .help("WHERE tests a mote's own row"));
        }
        let windows = self
            .histories
            .iter()
            .map(|(function, ..)| function)
            .chain(self.query.projection.windows.iter().map(|(function, _)| function));
        let slides = windows.filter_map(|function| {
            if let Temporal::Window { slide, .. } = function { Some(*slide) } else { None }
        });
        self.query.projection.slides = slides.collect();
        Ok(())
    }

    /// An expression of GROUP BY, which can also be a column's number or alias.
    fn group(&self, expr: &Expr, items: &[Item]) -> Result<Expr, Diagnostic> {
        let ExprKind::Number(Number { units, decimals: 0 }) = expr.value else {
            return Ok(self.without_aliases(expr, items));
        };
        let item = usize::try_from(units - 1).ok().and_then(|index| items.get(index));
        item.map(|item| item.expr.clone())
            .ok_or_else(|| Diagnostic::new(expr.span, format!("there is no column {units}")))
    }

    fn add_key(&mut self, expr: &Expr) -> Result<(), Diagnostic> {
        let key = self.scalar(expr)?;
        within_stack(&key, expr.span).map(|()| self.query.keys.push(key))
    }

    /// The term for `expr`, and its type, or `None` for a list.
    fn term(&mut self, expr: &Expr) -> Result<(OutputExpr, Option<Type>), Diagnostic> {
        if !has_aggregate(expr)
            && let Some((term, kind)) = self.shared_by_group(expr)?
        {
            return Ok((term, Some(kind)));
        }
        if let Some((operator, operands)) = Operator::of(expr)? {
            let typed = self
                .with_ids(operator, &operands)?
                .iter()
                .map(|operand| self.number(operand))
                .collect::<Result<Vec<_>, _>>()?;
            let (terms, kinds): (Vec<_>, Vec<_>) = typed.into_iter().unzip();
            self.check_operands(operator, &operands, &kinds, expr.span)?;
            let kind = type_of(operator, &operands, &kinds);
            return Ok((
                OutputExpr::Apply { operator, operands: terms, is_whole: kind != Type::Decimal },
                Some(kind),
            ));
        }
        if let Some((function, value)) = Temporal::of(expr)?.filter(|_| has_aggregate(expr)) {
            return self
                .window_of_aggregates(function, value)
                .map(|(term, kind)| (term, Some(kind)));
        }
        match &expr.value {
            ExprKind::Call(name, arguments) if has_aggregate(expr) => {
                let call = Call::new(name, arguments, expr.span)?;
                let aggregate = call.of(self.scalar_or_row(call.argument, call.takes_star())?)?;
                within_stack(&aggregate.value, call.argument.span)?;
                self.summarises_rows = true;
                let kind = aggregate.kind();
                Ok((self.share(aggregate, expr.to_string(), expr.span), kind))
            }
            _ => {
                let diagnostic = Diagnostic::new(
                    expr.span,
                    format!("`{expr}` is not an aggregate, and not in GROUP BY"),
                );
                Err(diagnostic
                    .help(format!("group by it, or write an aggregate such as AVG({expr})")))
            }
        }
    }

    fn number(&mut self, expr: &Expr) -> Result<(OutputExpr, Type), Diagnostic> {
        let (term, kind) = self.term(expr)?;
        let list = || {
            Diagnostic::new(
                expr.span,
                format!("`{expr}` is a list, and can only be a column by itself"),
            )
        };
        Ok((term, kind.ok_or_else(list)?))
    }

    /// The term for `expr`, if all motes of a group have one value for it.
    fn shared_by_group(&mut self, expr: &Expr) -> Result<Option<(OutputExpr, Type)>, Diagnostic> {
        let is_by_mote = self.query.keys.iter().any(|key| key.ops == [Op::Load(Attribute::NodeId)]);
        self.is_in_column = is_by_mote;
        let value = self.scalar(expr)?;
        self.is_in_column = false;
        let kind = value.kind;
        let term = if let Some(index) = self.query.keys.iter().position(|key| *key == value) {
            OutputExpr::Key(index)
        } else if value.attributes().next().is_none() {
            OutputExpr::Constant(
                value
                    .evaluate(&mut |_| None)
                    .map(|units| Decimal::new(units, value.domain.decimals)),
            )
        } else if is_by_mote {
            within_stack(&value, expr.span)?;
            self.share(Aggregate::max_of(value), expr.to_string(), expr.span)
        } else {
            return Ok(None);
        };
        Ok(Some((term, kind)))
    }

    fn window_of_aggregates(
        &mut self,
        function: Temporal,
        value: &Expr,
    ) -> Result<(OutputExpr, Type), Diagnostic> {
        let (input, kind) = self.number(value)?;
        if input.has_window() {
            let message = "over aggregates, one function over time cannot stand in another";
            return Err(Diagnostic::new(value.span, message)
                .help("its values would not be independent, as the interval needs"));
        }
        let windows = &mut self.query.projection.windows;
        let window = (function, input);
        let index = windows.iter().position(|other| *other == window).unwrap_or_else(|| {
            windows.push(window);
            windows.len() - 1
        });
        let kind = match function {
            Temporal::Window { summary: Summary::Count, .. } => Type::Integer,
            Temporal::Window { summary: Summary::Avg | Summary::Slope, .. }
            | Temporal::Smoothed { .. } => Type::Decimal,
            Temporal::Window { .. } | Temporal::Change(_) => kind.max(Type::Integer),
        };
        Ok((OutputExpr::Window(index), kind))
    }
}

/// A call of no known function counts as one, and is refused as such.
pub(super) fn has_aggregate(expr: &Expr) -> bool {
    let is_other = |name: &str| {
        Operator::names().chain(Temporal::names()).any(|known| known.eq_ignore_ascii_case(name))
    };
    matches!(&expr.value, ExprKind::Call(name, _) if !is_other(&name.value))
        || expr.value.operands().into_iter().any(has_aggregate)
}

fn type_of(operator: Operator, operands: &[&Expr], kinds: &[Type]) -> Type {
    let typed: Vec<_> = operands
        .iter()
        .zip(kinds)
        .map(|(expr, &kind)| (expr.value != ExprKind::Null).then_some(kind))
        .collect();
    let widest = |kinds: &mut dyn Iterator<Item = &Option<Type>>| {
        kinds.flatten().copied().max().unwrap_or(Type::Integer)
    };
    match operator {
        Operator::Unary(UnaryOp::Negate) | Operator::Abs | Operator::Floor | Operator::Ceiling => {
            kinds[0].max(Type::Integer)
        }
        Operator::Unary(_)
        | Operator::Between
        | Operator::In
        | Operator::Binary(BinaryOp::And | BinaryOp::Or) => Type::Condition,
        Operator::Binary(_) if operator.is_comparison() => Type::Condition,
        Operator::Binary(BinaryOp::ShiftRight) => Type::Integer,
        Operator::Binary(_) => widest(&mut typed.iter()).max(Type::Integer),
        Operator::Round(_) => Type::Decimal,
        Operator::NullIf => kinds[0],
        Operator::Coalesce => widest(&mut typed.iter()),
        Operator::Case { has_subject } => {
            let Arms { arms, otherwise, .. } = Arms::new(&typed, has_subject);
            widest(&mut arms.iter().map(|[_, then]| then).chain(otherwise))
        }
    }
}
