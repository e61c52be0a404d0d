//! The dot commands, and what they list.

use std::collections::BTreeMap;

use motesql_planner::{Catalog, Decimal, Definition, functions};
use motesql_query::{Mistake, Span, TokenKind, nearest, quote_name, tokens};
use motesql_runtime::{NodeId, Ring};

use crate::output::Listing;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Command {
    Attributes,
    Help,
    Quit,
    Rings,
}

pub(crate) const COMMANDS: [(&str, Command, &str); 4] = [
    (".attributes", Command::Attributes, "what the motes can sense"),
    (".rings", Command::Rings, "the motes by their hops from the root, in the last query"),
    (".help", Command::Help, "this list"),
    (".quit", Command::Quit, "leave; so does Ctrl-D"),
];

impl Command {
    /// Reads `text`, which begins with a dot.
    pub fn parse(text: &str) -> Result<Self, Mistake> {
        let mut words = tokens(text).filter(|token| token.kind != TokenKind::Comment).skip(1);
        let span = Span { start: 0, end: words.next().map_or(1, |word| word.span.end) };
        let name = &text[..span.end];
        let Some(&(_, command, _)) =
            COMMANDS.iter().find(|(known, ..)| known.eq_ignore_ascii_case(name))
        else {
            let near = nearest(name, COMMANDS.map(|(known, ..)| known));
            let help = near
                .map_or(".help lists the commands".into(), |near| format!("did you mean {near}?"));
            return Err(Mistake::new(span, format!("there is no command `{name}`")).help(help));
        };
        words.next().map_or(Ok(command), |extra| {
            Err(Mistake::new(extra.span, format!("{name} takes no argument")))
        })
    }
}

pub(crate) fn help() -> Listing {
    let functions: Vec<_> = functions().collect();
    let (usual, further) = functions.split_at(functions.len() / 2);
    let usual = format!("run a query; the aggregates are {},", usual.join(", "));
    let further = further.join(", ");
    let statements = [
        ("SELECT AVG(temp) [AS name], ...", usual.as_str()),
        ("", further.as_str()),
        (
            "  [FROM sensors] [WHERE condition]",
            "over the motes that pass, as in light > 400 AND x < 3",
        ),
        (
            "  [EPOCH DURATION 30s] [FOR 10]",
            "a row each epoch, for so many epochs or so long; or ONCE",
        ),
        ("  ;", "ends a statement; Ctrl-C stops a running query"),
        ("EXPLAIN SELECT ...;", "show the synopses, their errors and the schedule"),
    ];
    let lines = statements.into_iter().chain(COMMANDS.map(|(name, _, meaning)| (name, meaning)));
    Listing::new(["type", "meaning"], lines.map(|(text, meaning)| [text.into(), meaning.into()]))
}

pub(crate) fn attributes(catalog: &Catalog) -> Listing {
    let line = |Definition { name, domain, .. }: &Definition| {
        let [min, max, step] = [domain.min, domain.max, 1]
            .map(|units| Decimal::new(units, domain.decimals).to_string());
        let kind = if domain.decimals == 0 { "integer" } else { "decimal" };
        [
            quote_name(name),
            kind.into(),
            min,
            max,
            step,
            if domain.nullable { "yes" } else { "no" }.into(),
        ]
    };
    Listing::new(
        ["attribute", "type", "min", "max", "resolution", "nullable"],
        catalog.attributes().iter().map(line),
    )
}

pub(crate) fn rings(motes: &[(NodeId, Option<Ring>)]) -> Listing {
    let mut rings: BTreeMap<_, Vec<u32>> = BTreeMap::new();
    for &(id, ring) in motes {
        // Motes without a ring come last.
        rings.entry((ring.is_none(), ring)).or_default().push(id.0);
    }
    let lines = rings.iter().map(|((_, ring), ids)| {
        [ring.map_or("none".into(), |ring| ring.0.to_string()), ids.len().to_string(), as_runs(ids)]
    });
    Listing::new(["ring", "motes", "ids"], lines)
}

/// Ascending ids, with each run of them shortened: `1-3 7`.
fn as_runs(ids: &[u32]) -> String {
    let show = |run: &[u32]| match run {
        [first, .., last] => format!("{first}-{last}"),
        _ => run[0].to_string(),
    };
    ids.chunk_by(|a, b| b - a == 1).map(show).collect::<Vec<_>>().join(" ")
}
