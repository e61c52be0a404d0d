//! ALERT: the station must tell a row that fails from one that is not heard, so the conditions that
//! would leave a row out travel with it.

use motesql_query::Diagnostic;
use motesql_query::ast::{self, BinaryOp, Expr, ExprKind, Item, Quantifier, Select};

use super::Compiler;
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
        let is_total = select.groups.is_empty() && select.having.is_some();
        match filter {
            Some(filter) if !is_summary && select.groups.is_empty() => {
                self.filter(None, select.join.as_ref())?;
                self.columns(items, select)?;
                let (term, kind) = self.selected(&filter)?;
                self.check_condition(&filter, kind)?;
                self.query.projection.having = Some(term);
            }
            Some(filter) if !is_total && !has_aggregate(&filter) => {
                self.filter(None, select.join.as_ref())?;
                let kind = self.scalar(&filter)?.kind;
                self.check_condition(&filter, kind)?;
                let (items, select) = with_filtered_aggregates(&filter, items, select);
                self.columns(&items, &select)?;
            }
            // A total has a row whoever passes.
            filter => {
                self.filter(filter, select.join.as_ref())?;
                self.columns(items, select)?;
            }
        }
        self.check_functions_over_time(alert)?;
        let ast::Alert { ref name, epochs, is_on_silence } = *alert;
        self.query.alert = Some(Alert { name: name.value.clone(), epochs, is_on_silence });
        Ok(())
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

/// The query with its WHERE as a FILTER of each aggregate, and a HAVING that also asks whether any
/// mote has passed. So a group in which none passes is still heard.
fn with_filtered_aggregates(filter: &Expr, items: &[Item], select: &Select) -> (Vec<Item>, Select) {
    let write = Writer(filter.span);
    let rewritten = |expr: &Expr| {
        expr.replacing(&|part| {
            let (call, condition) = match &part.value {
                ExprKind::Filtered(both) => {
                    (&both[0], write.binary(BinaryOp::And, both[1].clone(), filter.clone()))
                }
                ExprKind::Call(name, _) if is_aggregate(&name.value) => (part, filter.clone()),
                _ => return None,
            };
            Some(Writer(part.span).expr(ExprKind::Filtered([call.clone(), condition].into())))
        })
    };
    let items = items.iter().map(|item| Item { expr: rewritten(&item.expr), ..item.clone() });
    let mut select = select.clone();
    select.order.iter_mut().for_each(|term| term.expr = rewritten(&term.expr));
    let greatest = write.call("MAX", vec![filter.clone()]);
    let any_passes = write.binary(BinaryOp::Greater, greatest, write.number(0, 0));
    let tests = [any_passes].into_iter().chain(select.having.as_ref().map(rewritten));
    select.having = tests.reduce(|left, right| write.binary(BinaryOp::And, left, right));
    (items.collect(), select)
}
