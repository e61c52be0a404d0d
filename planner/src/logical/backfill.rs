//! BACKFILL: each mote logs what it reads, so that the station can ask again for the rows that it misses.

use motesql_query::ast::{BufferSchema, Select, Spanned};
use motesql_query::{Diagnostic, Span};
use motesql_runtime::Attribute;

use super::{Compiler, Input, QueryKind, check_as_written};
use crate::catalog::field_for;
use crate::expr::Scalar;
use crate::{Buffers, Catalog, Domain, Schema};

/// A mote keeps so many rows, or else the most that its flash has room for, down to a half each time.
const SIZES: [u32; 5] = [2048, 1024, 512, 256, 128];

/// The name of such a log begins with this, and goes on with a hash of its query.
const PREFIX: &str = "backfill_";

impl Schema {
    /// Whether it is the log of a query with BACKFILL.
    pub fn is_for_backfill(&self) -> bool {
        let hash = self.name.strip_prefix(PREFIX);
        hash.is_some_and(|hash| hash.len() == 16 && u64::from_str_radix(hash, 16).is_ok())
    }
}

/// `buffers` with an empty log for `select`, which has BACKFILL at `span`.
pub fn with_backfill_log(
    (select, text, span): (&Select, &str, Span),
    catalog: &Catalog,
    mut buffers: Buffers,
    stamp: u32,
) -> Result<Buffers, Diagnostic> {
    let name = Spanned { value: log_name(select), span };
    if buffers.find(&name).is_ok() {
        return Err(Diagnostic::new(span, "the same query is running already"));
    }
    let query = check_as_written(&Select { backfill: None, ..select.clone() }, text, catalog)?;
    let field = |(index, input): (usize, &Input)| {
        let sensor = input.sensor.as_ref().map(|(name, _)| name.clone());
        let value = sensor.unwrap_or_else(|| format!("motesql_{index}"));
        field_for(Spanned { value, span }, input.domain)
    };
    let epoch = Spanned { value: "motesql_epoch".into(), span };
    let mut fields = vec![field_for(epoch, Domain::integers(0, u32::MAX.into()))];
    fields.extend(query.inputs.iter().filter(|input| is_logged(input)).enumerate().map(field));
    let mut add = |value| {
        let (name, size, fields) = (name.clone(), Spanned { value, span }, fields.clone());
        buffers.add(&BufferSchema { name, size, fields }, stamp, false)
    };
    let [larger @ .., least] = SIZES;
    if !larger.into_iter().any(|size| add(size).is_ok()) {
        add(least).map_err(|cause| Diagnostic {
            message: format!("BACKFILL needs a buffer of {least} rows: {}", cause.message),
            ..cause
        })?;
    }
    Ok(buffers)
}

impl Compiler<'_> {
    /// Has motes log each epoch's attributes for a query with BACKFILL at `span`.
    pub(super) fn backfill(&mut self, select: &Select, span: Span) -> Result<(), Diagnostic> {
        let obstacles = [
            (select.into.is_some() || self.tables.buffer.is_some(), "a buffer"),
            (select.alert.is_some(), "ALERT"),
            (select.event.is_some(), "an event"),
            (select.limit.is_some(), "LIMIT"),
            (self.query.kind != QueryKind::Selection, "aggregates or groups"),
            (self.has_subquery, "a subquery"),
            (!self.histories.is_empty(), "functions over time"),
        ];
        if let Some((_, what)) = obstacles.into_iter().find(|&(is_used, _)| is_used) {
            return Err(Diagnostic::new(span, format!("BACKFILL does not go with {what}"))
                .help("it brings each mote's own rows later; aggregate those from the history"));
        }
        let log = self.catalog.buffers.find(&Spanned { value: log_name(select), span })?.place;
        let epoch = self.epoch();
        let inputs = self.query.inputs.iter().filter(|input| is_logged(input));
        let inputs =
            Vec::from_iter(inputs.map(|input| Scalar::load(input.attribute, input.domain)));
        self.query.effects.write = Some((log, [vec![epoch], inputs].concat()));
        self.query.is_backfilled = true;
        Ok(())
    }
}

/// A note if the word BACKFILL stands in `select` where it is an alias.
pub(super) fn taken_for_alias(select: &Select) -> Option<String> {
    let of_table = select.table.iter().chain(select.join.as_ref().map(|join| &join.table));
    let aliases = of_table.filter_map(|table| table.alias.as_ref());
    let mut aliases = aliases.chain(select.items.last().map(|item| &item.name));
    (select.backfill.is_none() && aliases.any(|alias| alias.eq_ignore_ascii_case("BACKFILL")))
        .then(|| "BACKFILL is an alias here; for the clause, put it after EPOCH DURATION".into())
}

/// The station knows a row's mote and epoch.
fn is_logged(input: &Input) -> bool {
    !matches!(input.attribute, Attribute::NodeId | Attribute::Epoch)
}

/// The same for each station that plans `select`, so that one which restarts finds the log.
fn log_name(select: &Select) -> String {
    let fnv = |hash: u64, byte: u8| (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3);
    format!("{PREFIX}{:016x}", select.to_string().bytes().fold(0xcbf2_9ce4_8422_2325, fnv))
}
