//! The buffer that `CREATE BUFFER ... AS (SELECT ...)` makes.

use motesql_query::Diagnostic;
use motesql_query::ast::{BufferSchema, Select, Spanned};

use super::tables::Tables;
use super::{Compiler, all_parts, dictionary, distinct_names};
use crate::Catalog;
use crate::catalog::field_for;

/// The buffer with a field for each column of `select`, if that stands in a CREATE BUFFER.
pub fn new_buffer(
    select: &Select,
    text: &str,
    catalog: &Catalog,
) -> Result<Option<BufferSchema>, Diagnostic> {
    let Some((name, size)) = select.into.clone().zip(select.new_buffer_size.clone()) else {
        return Ok(None);
    };
    let tables = Tables::of(select, catalog)?;
    let view = tables.view(catalog);
    let mut compiler = Compiler::new(select, text, view.as_ref().unwrap_or(catalog), tables);
    compiler.query.dictionary = dictionary(&all_parts(select), catalog).into();
    let items = compiler.expand(select)?;
    let names = distinct_names(items.iter().map(|item| item.name.to_lowercase()));
    let fields = items.iter().zip(names).map(|(item, value)| {
        Ok(field_for(Spanned { value, span: item.expr.span }, compiler.scalar(&item.expr)?.domain))
    });
    Ok(Some(BufferSchema { name, size, fields: fields.collect::<Result<_, Diagnostic>>()? }))
}
