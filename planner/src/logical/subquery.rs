//! A query in parentheses, which the station answers from the same epoch's rows.

use motesql_query::ast::Select;
use motesql_query::{Diagnostic, Span};

use super::functions::apply;
use super::station::Subquery;
use super::tables::Tables;
use super::{Compiler, Derivation, LogicalPlan, OutputExpr, QueryKind, rewrite};
use crate::Domain;
use crate::expr::{Operator, Scalar, TOO_WIDE, Type};

/// The most queries that may enclose one.
const DEEPEST: usize = 3;

impl Compiler<'_> {
    /// The field for the answer of `select`, which stands at `span`.
    pub(super) fn subquery(&mut self, select: &Select, span: Span) -> Result<Scalar, Diagnostic> {
        if let Some(known) = self.known_subquery(select) {
            return Ok(known);
        }
        let refuse = |message: &str| Diagnostic::new(span, message);
        let (plan, kind) = self.inner_plan(select, span)?;
        if !plan.effects.accumulators.is_empty() || !plan.projection.windows.is_empty() {
            return Err(refuse("a subquery is over one epoch, and takes no function over time"));
        }
        let has_one_row = plan.kind == QueryKind::Total
            || plan.projection.limit.is_some_and(|limit| limit.count <= 1);
        let (Some(kind), [column], true) = (kind, &plan.projection.columns[..], has_one_row) else {
            return Err(refuse("a subquery must give one value")
                .help("select one aggregate, or one column with ORDER BY and LIMIT 1"));
        };
        let domain = self.domain_of(column, &plan).ok_or_else(|| refuse(TOO_WIDE))?;
        for input in &plan.inputs {
            self.note_input(input.clone());
        }
        self.check_sensors(span)?;
        self.query.notes.extend_from_slice(&plan.notes);
        let derivation =
            Derivation::Subquery(Subquery { select: select.clone().into(), plan: plan.into() });
        self.station_field(
            derivation,
            Domain { nullable: true, ..domain },
            kind,
            format!("({select})"),
            span,
        )
    }

    /// The plan of `select`, and the type of its first column unless that is a list.
    fn inner_plan(
        &self,
        select: &Select,
        span: Span,
    ) -> Result<(LogicalPlan, Option<Type>), Diagnostic> {
        let Select { pace, extent, tolerance, into, action, backfill, alert, .. } = select;
        if pace.is_some()
            || extent.is_some()
            || tolerance.is_some()
            || into.is_some()
            || action.is_some()
            || backfill.is_some()
            || alert.is_some()
        {
            let message = "a subquery runs with its query, and ends with HAVING, ORDER BY or LIMIT";
            return Err(Diagnostic::new(span, message));
        }
        if self.depth == DEEPEST {
            return Err(Diagnostic::new(
                span,
                format!("subqueries are nested at most {DEEPEST} deep"),
            ));
        }
        let select = &*rewrite::in_our_terms(select, self.catalog.dialect);
        let tables = Tables::of(select, self.catalog)?;
        if !tables.has_rows_of(&self.tables) {
            return Err(Diagnostic::new(span, "a subquery must read the same table as its query")
                .help("the columns of the table motes can be used in a query of any table"));
        }
        let mut inner = Compiler::new(select, self.text, self.catalog, tables);
        (inner.depth, inner.has_subquery) = (self.depth + 1, true);
        inner.query.dictionary = self.query.dictionary.clone();
        let plan = inner.compile(select)?;
        let kind = plan.projection.kinds.first().copied().flatten();
        Ok((plan, kind))
    }

    /// What `term` of the query `plan` can be, if 64 bits hold that.
    fn domain_of(&self, term: &OutputExpr, plan: &LogicalPlan) -> Option<Domain> {
        match term {
            OutputExpr::Constant(None) => Some(Scalar::null().domain),
            OutputExpr::Constant(Some(number)) => {
                let units = number.units.try_into().ok()?;
                Some(Domain { decimals: number.decimals, ..Domain::integers(units, units) })
            }
            OutputExpr::Key(index) => Some(plan.keys[*index].domain),
            OutputExpr::Aggregate(index) => {
                plan.aggregates[*index].domain(self.catalog.motes.count)
            }
            OutputExpr::OfEpoch(value) | OutputExpr::LastOfPair(_, value) => Some(value.domain),
            OutputExpr::Window(_) => None,
            OutputExpr::Apply { operator, operands, is_whole } => {
                let domains: Vec<_> = operands
                    .iter()
                    .map(|operand| self.domain_of(operand, plan))
                    .collect::<Option<_>>()?;
                if let Operator::Math(math) = operator {
                    return Some(math.domain(&domains).0);
                }
                let kind = if *is_whole { Type::Integer } else { Type::Decimal };
                let values = domains.into_iter().map(|domain| Scalar::of_station(0, domain, kind));
                Some(apply(*operator, values.collect::<Option<_>>()?)?.domain)
            }
        }
    }
}
