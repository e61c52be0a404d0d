//! The columns, GROUP BY and HAVING: which rows a query gives, and what is in them.

use motesql_query::ast::{Expr, ExprKind, Item, Number, Quantifier, Select};
use motesql_query::{Diagnostic, Span};

use super::terms::has_aggregate;
use super::{Compiler, LogicalPlan, OutputExpr, QueryKind, distinct_names, within_stack};
use crate::catalog::Dialect;
use crate::expr::{Scalar, Temporal, Type};

impl Compiler<'_> {
    /// `expr`, with its column in place of any name that is only an alias.
    pub(super) fn without_aliases(&self, expr: &Expr, items: &[Item]) -> Expr {
        expr.replacing(&|part| {
            let ExprKind::Name(name) = &part.value else { return None };
            let item = items.iter().find(|item| item.name.to_lowercase() == name.to_lowercase())?;
            // In `temp + bias AS bias`, the name can only be that of a column.
            let is_own = || {
                item.expr.parts().iter().any(|inner| {
                    inner.to_string().to_lowercase() == part.to_string().to_lowercase()
                })
            };
            let is_taken =
                self.catalog.find(name, part.span).is_ok() || self.is_column(name) && is_own();
            (!is_taken).then(|| item.expr.clone())
        })
    }

    pub(super) fn columns(&mut self, items: &[Item], select: &Select) -> Result<(), Diagnostic> {
        self.query.names = distinct_names(items.iter().map(|item| item.name.clone()));
        let mut shown =
            items.iter().map(|item| &item.expr).chain(select.order.iter().map(|term| &term.expr));
        let is_summary = select.having.is_some() || shown.any(has_aggregate);
        let groups = self.groups(items, select, is_summary)?;
        self.query.kind = match (&groups[..], is_summary) {
            ([], false) => QueryKind::Selection,
            ([], true) => QueryKind::Total,
            _ => QueryKind::Groups,
        };
        self.query.projection.is_distinct = select.quantifier == Some(Quantifier::Distinct);
        if self.query.kind == QueryKind::Selection {
            for item in items {
                self.is_in_column = true;
                let (term, kind) = self.selected(&item.expr)?;
                self.query.projection.add_column(term, Some(kind));
            }
            self.is_in_column = false;
            return self.order(items, select);
        }
        for group in &groups {
            let key = self.scalar(group)?;
            // All of an epoch's rows would be in one group by it.
            self.add_key(
                if self.query.is_of_epoch(&key) { Scalar::one() } else { key },
                group.span,
            )?;
        }
        for (item, name) in items.iter().zip(self.query.names.clone()).collect::<Vec<_>>() {
            let known = self.query.aggregates.len();
            let (term, kind) = self.term(&item.expr)?;
            if matches!(term, OutputExpr::Aggregate(index) if index == known) {
                self.query.labels[known].0 = name;
            }
            self.query.projection.add_column(term, kind);
        }
        if self.catalog.dialect == Dialect::TinyDb && self.depth == 0 {
            self.show_keys(&groups);
        }
        self.order(items, select)?;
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

    /// An expression of GROUP BY or ORDER BY, which can also be a column's number or alias.
    pub(super) fn group(&self, expr: &Expr, items: &[Item]) -> Result<Expr, Diagnostic> {
        let ExprKind::Number(Number { units, decimals: 0 }) = expr.value else {
            return Ok(self.without_aliases(expr, items));
        };
        let item = usize::try_from(units - 1).ok().and_then(|index| items.get(index));
        item.map(|item| item.expr.clone())
            .ok_or_else(|| Diagnostic::new(expr.span, format!("there is no column {units}")))
    }

    /// The expressions to group by. `SELECT DISTINCT` without an aggregate groups by all its columns.
    fn groups(
        &self,
        items: &[Item],
        select: &Select,
        is_summary: bool,
    ) -> Result<Vec<Expr>, Diagnostic> {
        let is_by_all = match &select.groups[..] {
            [] => select.quantifier == Some(Quantifier::Distinct) && !is_summary,
            [only] => matches!(
                &self.without_aliases(only, items).value,
                ExprKind::Name(name) if name.eq_ignore_ascii_case("ALL") && self.catalog.find(name, only.span).is_err()
            ),
            _ => false,
        };
        if is_by_all {
            return Ok(items
                .iter()
                .map(|item| item.expr.clone())
                .filter(|expr| !has_aggregate(expr))
                .collect());
        }
        select.groups.iter().map(|group| self.group(group, items)).collect()
    }

    /// Puts those of the `groups` that are no column before the columns, as TinyDB does.
    fn show_keys(&mut self, groups: &[Expr]) {
        let LogicalPlan { names, keys, projection, .. } = &mut self.query;
        for (index, group) in groups.iter().enumerate().rev() {
            if !projection.columns.contains(&OutputExpr::Key(index)) && keys[index] != Scalar::one()
            {
                projection.columns.insert(0, OutputExpr::Key(index));
                projection.kinds.insert(0, Some(keys[index].kind));
                names.insert(0, group.to_string());
            }
        }
        *names = distinct_names(std::mem::take(names));
    }

    /// The term for `expr` in a selection, and its type.
    pub(super) fn selected(&mut self, expr: &Expr) -> Result<(OutputExpr, Type), Diagnostic> {
        let value = self.scalar(expr)?;
        let kind = value.kind;
        if self.query.is_of_epoch(&value) {
            return Ok((OutputExpr::OfEpoch(value), kind));
        }
        self.add_key(value, expr.span)?;
        Ok((OutputExpr::Key(self.query.keys.len() - 1), kind))
    }

    fn add_key(&mut self, key: Scalar, span: Span) -> Result<(), Diagnostic> {
        within_stack(&key, span).map(|()| self.query.keys.push(key))
    }
}
