//! Why a query cannot be planned, in words.

use motesql_query::Diagnostic;
use motesql_query::ast::{Pace, Select};
use motesql_runtime::REPORT_HEADER_BYTES;
use motesql_runtime::limits::{PAGES, STATE_WORDS};

use super::Optimizer;
use crate::layout::Overflow;
use crate::logical::{LogicalPlan, QueryKind};
use crate::{Engine, Method, PlannerConfig};

pub(super) const MAKE_ROOM: &str = "SHOW QUERIES lists them, and STOP QUERY ends one";

const WORD_BYTES: usize = size_of::<u32>();

/// Whether `method` can run `query` at all.
pub(super) fn check_method(
    method: Method,
    select: &Select,
    query: &LogicalPlan,
) -> Result<(), Diagnostic> {
    if let Some((message, help)) = method.objection() {
        return Err(Diagnostic::new(query.span, message).help(help));
    }
    let effects = &query.effects;
    let unknown = [
        (query.kind == QueryKind::Selection, "a selection"),
        (query.kind == QueryKind::Groups, "GROUP BY"),
        (effects.read.is_some() || effects.write.is_some(), "buffers"),
        (query.cause_of_rows().is_some(), "what the station works out over rows"),
        (effects.has_event, "events"),
        (!effects.accumulators.is_empty(), "a mote's own values over time"),
        (select.tolerance.is_some(), "ERROR WITHIN"),
        (
            select.pace.as_ref().is_some_and(|pace| matches!(pace.value, Pace::Lifetime(_))),
            "LIFETIME",
        ),
    ];
    unknown.into_iter().find(|&(is_used, _)| is_used && method.is_baseline()).map_or(
        Ok(()),
        |(_, what)| {
            let message = format!("the papers' methods only aggregate, and do not take {what}");
            Err(Diagnostic::new(query.span, message).help("leave out --routing and --synopsis"))
        },
    )
}

impl Optimizer<'_> {
    /// Whether the running queries leave this one less memory than it would have alone.
    pub(super) fn is_short_of_memory(&self) -> bool {
        let PlannerConfig { taken, state_words, .. } = self.config;
        let alone = if self.engine == Engine::Reliable { state_words } else { STATE_WORDS };
        taken.queries > 0 && self.free_words() < alone
    }

    pub(super) fn refusal(&self, overflow: Overflow) -> Diagnostic {
        let query = &self.query;
        let at = |column: usize, message: String| Diagnostic::new(query.labels[column].1, message);
        let all = |message: String| Diagnostic::new(query.span, message);
        match overflow {
            Overflow::TooWide { column } => {
                at(column, "these values have too many digits for their synopsis".into())
                    .help("divide them by a power of ten, or widen the buckets")
            }
            Overflow::Keys => all("these values have too many digits to send".into())
                .help("round them, or divide them by a power of ten"),
            Overflow::Unsuited { column } => {
                let (name, synopsis) = (query.aggregates[column].name, self.config.method.synopsis);
                at(column, format!("--synopsis {synopsis} cannot answer this {name}"))
                    .help(format!("it is for {}", synopsis.uses()))
            }
            Overflow::Frame { column, bits } => {
                let bytes = bits.div_ceil(8) as usize + REPORT_HEADER_BYTES;
                at(column, format!("this needs frames of at least {bytes} bytes"))
                    .help("raise --frame-bytes")
            }
            Overflow::Row { bits }
                if !self.is_short_of_memory() || bits > self.context().page_bits / 2 =>
            {
                let message = format!(
                    "a row of these takes {} bytes, and is too much for one frame",
                    bits.div_ceil(8)
                );
                all(message).help("raise --frame-bytes, or split the query")
            }
            Overflow::Pages(pages) => {
                all(format!("these need {pages} frames an epoch, and the limit is {PAGES}"))
                    .help("raise --frame-bytes, or split the query")
            }
            Overflow::Memory | Overflow::Row { .. } if self.is_short_of_memory() => {
                let (taken, all_bytes) =
                    (self.config.taken.words * WORD_BYTES, self.config.state_words * WORD_BYTES);
                all(format!("the motes have no room: the running queries take {taken} of their {all_bytes} bytes of memory")).help(MAKE_ROOM)
            }
            Overflow::Memory | Overflow::Row { .. } => {
                let has_windows = !query.effects.accumulators.is_empty();
                let help = if has_windows {
                    "shorten the windows, or slide them farther"
                } else {
                    "split the query"
                };
                all("these need more memory than a mote has".into()).help(help)
            }
        }
    }
}
