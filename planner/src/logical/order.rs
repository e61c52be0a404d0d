//! ORDER BY and LIMIT, which apply to each epoch's rows.

use motesql_query::Diagnostic;
use motesql_query::ast::{ExprKind, Item, OrderTerm, Select};

use super::{Compiler, LogicalPlan, OutputExpr, QueryKind, SortKey};
use crate::expr::Scalar;

impl Compiler<'_> {
    pub(super) fn order(&mut self, items: &[Item], select: &Select) -> Result<(), Diagnostic> {
        for OrderTerm { expr, is_descending, nulls_first } in &select.order {
            // Here a column's alias comes before an attribute of that name.
            let aliased = items.iter().find(|item| {
                matches!(&expr.value, ExprKind::Name(name) if name.to_lowercase() == item.name.to_lowercase())
            });
            let expr =
                aliased.map_or_else(|| self.group(expr, items), |item| Ok(item.expr.clone()))?;
            let (term, _) = match self.query.kind {
                QueryKind::Selection => self.selected(&expr)?,
                _ => self.number(&expr)?,
            };
            let (is_descending, nulls_first) =
                (*is_descending, nulls_first.unwrap_or(!is_descending));
            self.query.projection.order.push(SortKey { term, is_descending, nulls_first });
        }
        self.query.projection.limit = select.limit.as_ref().map(|limit| limit.value);
        Ok(())
    }
}

impl LogicalPlan {
    /// If motes can tell which rows come first: how many of those the query gives or skips, and the
    /// programs that they ascend in, with NULL first.
    pub fn first_rows(&self) -> Option<(u32, Vec<Scalar>)> {
        let is_on_motes = self.station_filter.is_none() && self.subqueries().next().is_none();
        let limit =
            self.projection.limit.filter(|_| self.kind == QueryKind::Selection && is_on_motes)?;
        let keys = self.projection.order.iter().filter_map(|key| match key.term {
            OutputExpr::Key(index) => Some((key, &self.keys[index])),
            _ => None,
        });
        let ascending = keys.map(|(key, value)| {
            let value = Some(value.clone()).filter(|value| !value.is_at_station())?;
            let value = if key.is_descending { value.negated() } else { value };
            if key.nulls_first || !value.domain.nullable {
                return Some(value);
            }
            let mut last = Scalar::integer(value.domain.max.checked_add(1)?);
            last.domain.decimals = value.domain.decimals;
            Scalar::coalesce(&[value, last])
        });
        Some((limit.count.saturating_add(limit.offset).max(1), ascending.collect::<Option<_>>()?))
    }
}
