//! A query of the table `motes` alone, which the station answers without the network.

use motesql_query::Diagnostic;
use motesql_query::ast::Select;
use motesql_runtime::{Attribute, Epoch, Micros};

use super::projector::Groups;
use super::{EpochTime, Projector};
use crate::expr::Scalar;
use crate::logical::{check, reads_table_alone};
use crate::{Catalog, Value};

/// The answer to such a query. Its `nodeid` is a number, since the names are a column of their own.
pub struct TableAnswer {
    /// The names of the columns.
    pub names: Vec<String>,
    /// `None` is NULL.
    pub rows: Vec<Vec<Option<Value>>>,
}

/// The answer of `select`, if it reads the table `motes` alone.
pub fn select_from_table(
    select: &Select,
    text: &str,
    catalog: &Catalog,
) -> Result<Option<TableAnswer>, Diagnostic> {
    if !reads_table_alone(select, catalog) {
        return Ok(None);
    }
    let query = check(select, text, catalog)?;
    let effects = &query.effects;
    let has_effects = effects.action.is_some() || effects.write.is_some();
    if has_effects || query.alert.is_some() || !effects.accumulators.is_empty() {
        return Err(Diagnostic::new(
            query.span,
            "the table motes is at the station, and has no epochs",
        )
        .help("join it with sensors"));
    }
    let rows = catalog.table.ids.iter().filter_map(|&id| {
        let id = i64::from(id);
        let row = move |value: &Scalar| {
            value.evaluate(&mut |attribute| (attribute == Attribute::NodeId).then_some(id))
        };
        query.filter.iter().all(|filter| row(filter).unwrap_or(0) != 0).then_some((id, row))
    });
    let (mut rows, time) = (Vec::from_iter(rows), EpochTime::new(Epoch(0), Micros::ZERO));
    let groups =
        Groups::of_motes(&query, &time, &mut rows, &|of, values| of.of_all(values, time.epoch));
    let rows = Projector::default().rows(&query, &time, Some(&groups));
    let rows = rows.into_iter().filter(|&(_, is_shown)| is_shown).map(|(row, _)| row.values());
    Ok(Some(TableAnswer { rows: rows.collect(), names: query.names }))
}
