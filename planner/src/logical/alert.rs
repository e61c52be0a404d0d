//! ALERT: the station must tell a row that fails from one that is not heard, so the conditions that
//! would leave a row out travel with it.

use motesql_query::Diagnostic;
use motesql_query::ast::{self, BinaryOp, Expr, ExprKind, Item, Quantifier, Select};
use motesql_runtime::Attribute;

use super::Compiler;
use super::filter::parts_of;
use super::rewrite::Writer;
use super::terms::{has_aggregate, is_aggregate};
use crate::expr::Temporal;

/// What a query's ALERT clause asks for.
#[derive(Clone, Debug)]
pub struct Alert {
    /// What it is called.
    pub name: String,
    /// For how many epochs running a change must hold.
    pub epochs: u32,
    /// Whether it fires for what is not heard, and not for what passes the query's conditions.
    pub is_on_silence: bool,
}

impl Compiler<'_> {
    /// Compiles the conditions and the columns of an `alert`. What it tests becomes the plan's HAVING.
    pub(super) fn alert(
        &mut self,
        alert: &ast::Alert,
        filter: Option<Expr>,
        items: &[Item],
        select: &Select,
    ) -> Result<(), Diagnostic> {
        self.check_clauses(alert, select)?;
        let is_summary = select.having.is_some() || select.expressions().any(has_aggregate);
        match filter {
            Some(filter) if !is_summary && select.groups.is_empty() => {
                self.filter(None, select.join.as_ref())?;
                self.columns(items, select)?;
                let (term, kind) = self.selected(&filter)?;
                self.check_condition(&filter, kind)?;
                self.query.projection.having = Some(term);
            }
            Some(filter) => {
                let [scope, test] = self.scope_and_test(&filter)?;
                let is_scoped = scope.is_some();
                self.filter(scope, select.join.as_ref())?;
                let (items, mut select) = with_filtered_aggregates(test.as_ref(), items, select);
                select.having = condition_of_summary(&select, test, is_scoped, Writer(filter.span));
                self.columns(&items, &select)?;
            }
            None => {
                self.filter(None, select.join.as_ref())?;
                self.columns(items, select)?;
            }
        }
        self.check_functions_over_time(alert)?;
        let ast::Alert { ref name, epochs, is_on_silence } = *alert;
        self.query.alert = Some(Alert { name: name.value.clone(), epochs, is_on_silence });
        Ok(())
    }

    /// The parts of `filter` that choose motes by their ids or by the table `motes`, and then the others.
    fn scope_and_test(&mut self, filter: &Expr) -> Result<[Option<Expr>; 2], Diagnostic> {
        let mut both = [Vec::new(), Vec::new()];
        for part in parts_of(filter, BinaryOp::And) {
            let value = self.scalar(part)?;
            self.check_condition(part, value.kind)?;
            let is_of_id = value.attributes().all(|attribute| attribute == Attribute::NodeId);
            both[usize::from(!is_of_id && !self.query.is_of_table(&value))].push(part.clone());
        }
        let and = |left, right| Writer(filter.span).binary(BinaryOp::And, left, right);
        Ok(both.map(|parts| parts.into_iter().reduce(and)))
    }

    fn check_clauses(&self, alert: &ast::Alert, select: &Select) -> Result<(), Diagnostic> {
        let refuse = |message: String| Diagnostic::new(alert.name.span, message);
        let clauses = [
            (select.into.is_some(), "INTO"),
            (self.tables.buffer.is_some(), "a buffer"),
            (select.event.is_some(), "an event"),
            (select.action.is_some(), "OUTPUT ACTION"),
            (select.limit.is_some(), "LIMIT"),
            (select.quantifier == Some(Quantifier::Distinct), "DISTINCT"),
        ];
        if let Some((_, clause)) = clauses.into_iter().find(|&(is_used, _)| is_used) {
            return Err(refuse(format!("an alert does not go with {clause}"))
                .help("it tests every mote or group in every epoch; run two queries"));
        }
        let has_inner_join = select.join.as_ref().is_some_and(|join| !join.is_left);
        if alert.is_on_silence
            && (select.filter.is_some() || select.having.is_some() || has_inner_join)
        {
            return Err(refuse("WHEN SILENT takes no WHERE, HAVING or inner JOIN".into())
                .help("a mote that failed them would seem to be silent"));
        }
        Ok(())
    }

    fn check_functions_over_time(&self, alert: &ast::Alert) -> Result<(), Diagnostic> {
        let on_motes = self.histories.iter().map(|(function, ..)| function);
        let at_station = self.query.projection.windows.iter().map(|(function, _)| function);
        let skips_epochs = |function: &Temporal| {
            function.gives_news() || matches!(function, Temporal::Window { slide: 2.., .. })
        };
        if on_motes.chain(at_station).any(skips_epochs) {
            return Err(Diagnostic::new(alert.name.span, "an alert needs a value in every epoch")
                .help("let windows slide by one epoch, and write temp - LAG(temp) for a change"));
        }
        Ok(())
    }
}

/// The query with `test` as a FILTER of each aggregate, so that a group in which none passes is still heard.
fn with_filtered_aggregates(
    test: Option<&Expr>,
    items: &[Item],
    select: &Select,
) -> (Vec<Item>, Select) {
    let rewritten = |expr: &Expr| {
        expr.replacing(&|part| {
            let (write, test) = (Writer(part.span), test?.clone());
            let (call, condition) = match &part.value {
                ExprKind::Filtered(both) => {
                    (&both[0], write.binary(BinaryOp::And, both[1].clone(), test))
                }
                ExprKind::Call(name, _) if is_aggregate(&name.value) => (part, test),
                _ => return None,
            };
            Some(write.expr(ExprKind::Filtered([call.clone(), condition].into())))
        })
    };
    let items = items.iter().map(|item| Item { expr: rewritten(&item.expr), ..item.clone() });
    let mut select = select.clone();
    for expr in select.order.iter_mut().map(|term| &mut term.expr).chain(&mut select.having) {
        *expr = rewritten(expr);
    }
    (items.collect(), select)
}

/// What an alert on the groups or the total of `select` tests, if that has had WHERE taken out of it. It is
/// NULL where no mote in its scope was heard, unless HAVING holds even so.
fn condition_of_summary(
    select: &Select,
    test: Option<Expr>,
    is_scoped: bool,
    write: Writer,
) -> Option<Expr> {
    let greatest = |value, op| write.binary(op, write.call("MAX", vec![value]), write.number(0, 0));
    let id = || write.expr(ExprKind::Name("nodeid".into()));
    let any_passes = test.map(|test| greatest(test, BinaryOp::Greater));
    match (select.groups.is_empty(), select.having.clone()) {
        // A total has a row whoever passes. No id is negative, so this adds only the NULL.
        (true, Some(having)) if is_scoped => {
            Some(write.binary(BinaryOp::Or, having, greatest(id(), BinaryOp::Less)))
        }
        (true, Some(having)) => Some(having),
        (true, None) => any_passes.or_else(|| Some(greatest(id(), BinaryOp::GreaterOrEqual))),
        (false, having) => {
            any_passes.into_iter().chain(having).reduce(|a, b| write.binary(BinaryOp::And, a, b))
        }
    }
}
