//! The dot commands, and what they list.

use std::collections::BTreeMap;
use std::time::Duration;

use motesql_planner::{aggregates, functions};
use motesql_query::ast::Spanned;
use motesql_query::{
    Diagnostic, MoteNames, Span, Token, TokenKind, nearest, parse_duration, tokens,
};
use motesql_runtime::{NodeId, Ring};
use motesql_sim::Simulator;

use crate::output::Listing;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Command {
    Actions,
    Attributes,
    Events,
    /// An event, and the motes to fire it on; or none for all.
    Fire(Spanned<String>, Vec<Spanned<String>>),
    Help,
    Quit,
    Rings,
    Wait(Option<Duration>),
}

/// Each command's name, its arguments and its meaning.
pub(crate) const COMMANDS: [[&str; 3]; 8] = [
    [".attributes", "", "what the motes can sense"],
    [".actions", "", "what they can do, and in a simulation what they have done"],
    [".events", "", "what can happen to them"],
    [".fire", " EVENT [IDS]", "make that happen, on all motes or on some, as in .fire evtTest 4,5"],
    [".wait", " [TIME]", "show the running queries' rows for so long, or until they end"],
    [".rings", "", "the motes by their hops from the root, in the last query"],
    [".help", "", "this list"],
    [".quit", "", "leave; so does Ctrl-D"],
];

impl Command {
    /// Reads `text`, which begins with a dot.
    pub fn parse(text: &str) -> Result<Self, Diagnostic> {
        let mut words = tokens(text).filter(|token| token.kind != TokenKind::Comment).skip(1);
        let span = Span { start: 0, end: words.next().map_or(1, |word| word.span.end) };
        let (name, arguments) = (&text[..span.end], Vec::from_iter(words));
        let command = match name.to_lowercase().as_str() {
            ".actions" => Self::Actions,
            ".attributes" => Self::Attributes,
            ".events" => Self::Events,
            ".fire" => return Self::fire(span, &arguments),
            ".help" => Self::Help,
            ".quit" => Self::Quit,
            ".rings" => Self::Rings,
            ".wait" => {
                let Some((first, last)) = arguments.first().zip(arguments.last()) else {
                    return Ok(Self::Wait(None));
                };
                let span = first.span.to(last.span);
                let time = parse_duration(&text[span.start..span.end])
                    .map_err(|diagnostic| Diagnostic { span, ..diagnostic })?;
                return Ok(Self::Wait(Some(time)));
            }
            _ => {
                let near = nearest(name, COMMANDS.map(|[known, ..]| known));
                let help = near.map_or(".help lists the commands".into(), |near| {
                    format!("did you mean {near}?")
                });
                return Err(
                    Diagnostic::new(span, format!("there is no command `{name}`")).help(help)
                );
            }
        };
        arguments.first().map_or(Ok(command), |extra| {
            Err(Diagnostic::new(extra.span, format!("{name} takes no argument")))
        })
    }

    fn fire(span: Span, arguments: &[Token<'_>]) -> Result<Self, Diagnostic> {
        let Some((event, ids)) = arguments.split_first() else {
            return Err(Diagnostic::new(span, ".fire needs an event").help(".events lists them"));
        };
        // A name such as `shed-2` is several tokens.
        let touch = |a: &Token, b: &Token| a.span.end == b.span.start && !a.is(",") && !b.is(",");
        let name = |parts: &[Token]| Spanned {
            value: parts.iter().map(Token::unquoted).collect(),
            span: parts[0].span.to(parts[parts.len() - 1].span),
        };
        let ids = ids.chunk_by(touch).filter(|parts| !parts[0].is(",")).map(name).collect();
        Ok(Self::Fire(Spanned { value: event.unquoted(), span: event.span }, ids))
    }
}

pub(crate) fn help() -> Listing {
    const NAMES_IN_LINE: usize = 8;
    let statements = [
        [
            "SELECT nodeid, temp [AS name], ...",
            "a row for each mote; or for all, if there are aggregates such as AVG(temp)",
        ],
        ["  [INTO buffer] [FROM buffer]", "log the rows on the motes, or read them back"],
        [
            "  [FROM sensors JOIN motes USING (nodeid)]",
            "with --motes: its columns, which can also be used without a JOIN",
        ],
        ["  [WHERE condition]", "only the motes that pass, as in light > 400 AND x < 3"],
        ["  [GROUP BY x] [HAVING condition]", "a row for each group"],
        ["  [ORDER BY temp DESC] [LIMIT 5]", "the first rows of each epoch"],
        [
            "  [EPOCH DURATION 30s] [FOR 10]",
            "each epoch, for so many epochs or so long; or ONCE, or LIFETIME 30 days",
        ],
        ["  [ERROR WITHIN 5%]", "intervals that narrow; 0% for exact answers"],
        ["  [OUTPUT ACTION led(1)]", "on each mote that passes"],
        ["  [BACKFILL]", "rows that are missed come later, from the motes' flash"],
        ["  [ALERT frost AFTER 3]", "a row only when a mote or a group changes state"],
        ["  ;", "ends a statement; Ctrl-C stops a running query"],
        ["ON EVENT evtTest: SELECT ...;", "on each mote once that has fired"],
        [
            "START SELECT ...;",
            "leave it running; SHOW QUERIES lists such, and STOP QUERY 1 ends one",
        ],
        [
            "EXPLAIN [ANALYZE] SELECT ...;",
            "show the plan, its errors and its costs; and measure them",
        ],
        [
            "SELECT * FROM answers;",
            "with --history: past values, in SQLite's SQL; also FROM readings, results or queries",
        ],
        ["SHOW MOTES; SHOW LINKS;", "who is silent, each mote's battery, and the links to parents"],
        ["SHOW TABLES; DESCRIBE sensors;", "the tables, and the columns of one"],
        [
            "CREATE BUFFER b SIZE 9 (t real);",
            "room for rows on each mote; also SHOW BUFFERS, DROP BUFFER b and DROP ALL",
        ],
    ];
    let mut lines = Vec::from(statements.map(|line| line.map(String::from)));
    let others = functions().skip(aggregates().count());
    for (kind, names) in
        [("aggregates", Vec::from_iter(aggregates())), ("other functions", Vec::from_iter(others))]
    {
        let kinds = [kind].into_iter().chain(std::iter::repeat(""));
        lines.extend(
            kinds
                .zip(names.chunks(NAMES_IN_LINE))
                .map(|(kind, names)| [kind.into(), names.join(", ")]),
        );
    }
    lines.extend(
        COMMANDS.map(|[name, arguments, meaning]| [format!("{name}{arguments}"), meaning.into()]),
    );
    Listing::new(["type", "meaning"], lines)
}

/// A line for each action and latest argument, with the motes that have it, if that can be seen.
pub(crate) fn actions(names: &[String], simulator: Option<&Simulator>) -> Listing {
    let Some(simulator) = simulator else {
        return Listing::new(["action"], names.iter().map(|name| [name.clone()]));
    };
    let lines = names.iter().flat_map(|name| {
        let log = simulator.action_log(name).cloned().unwrap_or_default();
        let mut by_argument: BTreeMap<_, Vec<u32>> = BTreeMap::new();
        log.arguments
            .iter()
            .for_each(|(mote, &argument)| by_argument.entry(argument).or_default().push(mote.0));
        let mut groups: Vec<_> = by_argument
            .iter()
            .map(|(argument, ids)| (argument.to_string(), listed(ids, simulator.world().names())))
            .collect();
        groups.resize(groups.len().max(1), Default::default());
        groups
            .into_iter()
            .map(move |(argument, ids)| [name.clone(), log.times.to_string(), argument, ids])
    });
    Listing::new(["action", "times in all", "latest argument", "on motes"], lines)
}

pub(crate) fn rings(motes: &[(NodeId, Option<Ring>)], names: &MoteNames) -> Listing {
    let mut rings: BTreeMap<_, Vec<u32>> = BTreeMap::new();
    for &(id, ring) in motes {
        // Motes without a ring come last.
        rings.entry((ring.is_none(), ring)).or_default().push(id.0);
    }
    let lines = rings.iter().map(|((_, ring), ids)| {
        [
            ring.map_or("none".into(), |ring| ring.0.to_string()),
            ids.len().to_string(),
            listed(ids, names),
        ]
    });
    Listing::new(["ring", "motes", "ids"], lines)
}

/// The motes of ascending `ids` by name, or else with each run of ids shortened: `1-3 7`.
fn listed(ids: &[u32], names: &MoteNames) -> String {
    if !names.is_empty() {
        return ids.iter().map(|&id| names.shown(id)).collect::<Vec<_>>().join(", ");
    }
    let show = |run: &[u32]| match run {
        [first, .., last] => format!("{first}-{last}"),
        _ => run[0].to_string(),
    };
    ids.chunk_by(|a, b| b - a == 1).map(show).collect::<Vec<_>>().join(" ")
}
