//! The parts of SQL that this language lacks, and what to do without them.

use super::Grammar;
use crate::{Diagnostic, Span};

const ONE_JOIN: &str = "a query joins the motes once, as in FROM sensors JOIN motes USING (nodeid)";
const SEVERAL_QUERIES: &str = "join the conditions with OR, AND or AND NOT; or run both with START";
const READ_ONLY: &str =
    "sensors cannot be written to. SELECT ... INTO logs rows, and OUTPUT ACTION sets an actuator";
const VIEWS: &str =
    "keep the query in a script. With --history, SQLite's SQL can read past answers";

/// The words that begin each, and the way to do it here.
const UNSUPPORTED: &[(&[&str], &str)] = &[
    (
        &["WITH"],
        "name an expression with AS, and use that name in WHERE, GROUP BY or ORDER BY; or write a subquery, as in temp < (SELECT AVG(temp) FROM sensors)",
    ),
    (&["UNION"], SEVERAL_QUERIES),
    (&["INTERSECT"], SEVERAL_QUERIES),
    (&["EXCEPT"], SEVERAL_QUERIES),
    (
        &["OVER"],
        "over time, write WINAVG(10, 1, temp) or LAG(temp); over the motes, a subquery such as temp - (SELECT AVG(temp) FROM sensors); for a ranking, ORDER BY and LIMIT",
    ),
    (&["QUALIFY"], "write ORDER BY and LIMIT, or ARG_MAX with GROUP BY"),
    (&["VIEW"], VIEWS),
    (&["MATERIALIZED", "VIEW"], VIEWS),
    (&["OR", "REPLACE", "VIEW"], VIEWS),
    (
        &["TABLE"],
        "CREATE BUFFER makes a table on the motes, DROP BUFFER removes it, and --motes FILE gives one at the station",
    ),
    (&["INSERT"], READ_ONLY),
    (&["UPDATE"], READ_ONLY),
    (&["DELETE"], READ_ONLY),
    (&["CROSS", "JOIN"], ONE_JOIN),
    (&["NATURAL", "JOIN"], ONE_JOIN),
    (&["RIGHT", "JOIN"], ONE_JOIN),
    (&["RIGHT", "OUTER", "JOIN"], ONE_JOIN),
    (&["FULL", "JOIN"], ONE_JOIN),
    (&["FULL", "OUTER", "JOIN"], ONE_JOIN),
    (&["FETCH"], "write LIMIT"),
    (&["ESCAPE"], "compare with = or IN to match a % or a _ itself"),
    (&["||"], "select the parts as columns of their own"),
];

impl<'a> Grammar<'a> {
    /// The refusal of what begins at `offset`, if that is such a part.
    pub(super) fn unsupported(&self, offset: usize) -> Option<Diagnostic> {
        let input = &self.text[offset..];
        let (words, help) = UNSUPPORTED.iter().find(|(words, _)| self.begins(input, words))?;
        Some(lacks(self.peek(input)?.span, &words.join(" "), help))
    }

    /// Whether such a part begins `input`.
    pub(super) fn begins_unsupported(&self, input: &'a str) -> bool {
        UNSUPPORTED.iter().any(|(words, _)| self.begins(input, words))
    }
}

/// The refusal of a `feature` of SQL at `span`.
pub(super) fn lacks(span: Span, feature: &str, help: &str) -> Diagnostic {
    Diagnostic::new(span, format!("motesql has no {feature}")).help(help)
}
