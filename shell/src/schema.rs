//! What a catalog answers without the network: its tables, their columns, and the table `motes`.

use motesql_planner::{Catalog, Decimal, Domain, MOTES, SENSORS, Schema, Value, select_from_table};
use motesql_query::ast::{Mode, Spanned, Statement};
use motesql_query::{Cells, Diagnostic, MoteColumn, quote_name};
use serde_json::Value as Json;

use crate::output::{Listing, Values};

/// What `statement` lists, if it asks about the catalog.
pub(crate) fn listing(
    statement: &Statement,
    catalog: &Catalog,
) -> Result<Option<Listing>, Diagnostic> {
    Ok(Some(match statement {
        Statement::ShowBuffers => buffers(catalog),
        Statement::ShowTables => tables(catalog),
        Statement::Describe(table) => columns(table, catalog)?,
        _ => return Ok(None),
    }))
}

/// The rows that `statement` gives, if it is a query of the table `motes` alone.
pub(crate) fn rows(
    statement: &Statement,
    text: &str,
    catalog: &Catalog,
) -> Result<Option<Values>, Diagnostic> {
    let Statement::Query(Mode::Run, select) = statement else { return Ok(None) };
    let cell = |value: Option<Value>| match value {
        None => Json::Null,
        Some(number @ (Value::Number(_) | Value::Scientific(_))) => {
            number.to_string().parse().unwrap_or_default()
        }
        Some(other) => other.to_string().into(),
    };
    let line = |row: Vec<_>| row.into_iter().map(cell).collect();
    let answer = select_from_table(select, text, catalog)?;
    Ok(answer.map(|answer| (answer.names, answer.rows.into_iter().map(line).collect())))
}

pub(crate) fn attributes(catalog: &Catalog) -> Listing {
    described(
        "attribute",
        catalog.attributes().iter().map(|found| numbers(&found.name, found.domain)),
    )
}

fn buffers(catalog: &Catalog) -> Listing {
    let line = |schema @ Schema { name, place, .. }: &Schema| {
        let fields: Vec<_> = schema
            .columns()
            .iter()
            .map(|field| format!("{} {}", quote_name(&field.name), field.kind))
            .collect();
        [quote_name(name), place.size.to_string(), fields.join(", ")]
    };
    Listing::new(["buffer", "size", "fields"], catalog.buffers.all.iter().map(line))
}

fn tables(catalog: &Catalog) -> Listing {
    let line = |name: &str| {
        let rows = match catalog.buffers.all.iter().find(|buffer| buffer.name == name) {
            Some(buffer) => format!("the latest {} that each mote has logged", buffer.place.size),
            None if name == MOTES => {
                format!("one for each of {} motes, at the station", catalog.table.ids.len())
            }
            None => "one for each mote in each epoch".into(),
        };
        [quote_name(name), rows]
    };
    Listing::new(["table", "rows"], catalog.tables().map(line))
}

fn columns(table: &Spanned<String>, catalog: &Catalog) -> Result<Listing, Diagnostic> {
    let lines = if table.value.eq_ignore_ascii_case(SENSORS) {
        Vec::from_iter(catalog.attributes().iter().map(|found| numbers(&found.name, found.domain)))
    } else if catalog.is_table_of_motes(&table.value) {
        let units = catalog.table.ids.iter().map(|&id| Some(id.into())).collect();
        let ids =
            MoteColumn { name: "nodeid".into(), cells: Cells::Numbers { decimals: 0, units } };
        [&ids].into_iter().chain(&catalog.table.columns).map(of_motes).collect()
    } else {
        let buffer = catalog.buffers.find(table).map_err(|_| catalog.no_such_table(table))?;
        buffer.columns().iter().map(|field| numbers(&field.name, field.domain)).collect()
    };
    Ok(described("column", lines))
}

fn described(what: &str, lines: impl IntoIterator<Item = [String; 6]>) -> Listing {
    Listing::new([what, "type", "min", "max", "resolution", "nullable"], lines)
}

fn of_motes(MoteColumn { name, cells }: &MoteColumn) -> [String; 6] {
    match cells {
        Cells::Numbers { decimals, units } => {
            let known = || units.iter().flatten().copied();
            let [min, max] = [known().min(), known().max()].map(Option::unwrap_or_default);
            numbers(name, Domain { decimals: *decimals, min, max, nullable: units.contains(&None) })
        }
        Cells::Texts(texts) => {
            let known = || texts.iter().flatten();
            let [min, max] =
                [known().min(), known().max()].map(|end| end.cloned().unwrap_or_default());
            [
                quote_name(name),
                "text".into(),
                min,
                max,
                String::new(),
                yes_or_no(texts.contains(&None)),
            ]
        }
    }
}

fn numbers(name: &str, domain: Domain) -> [String; 6] {
    let [min, max, step] =
        [domain.min, domain.max, 1].map(|units| Decimal::new(units, domain.decimals).to_string());
    let kind = if domain.decimals == 0 { "integer" } else { "decimal" };
    [quote_name(name), kind.into(), min, max, step, yes_or_no(domain.nullable)]
}

fn yes_or_no(is_so: bool) -> String {
    if is_so { "yes" } else { "no" }.into()
}
