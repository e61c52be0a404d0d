//! Random queries that mean the same to motesql and to SQLite.
//!
//! Decimals are all quarters, which a float holds exactly, so that both sides draw the same lines.

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

/// A form's holes are `I` for an integer, `R` for a decimal, `N` for either and `C` for a condition.
type Forms = &'static [&'static str];

const INTEGERS: Forms = &[
    "($I + $I)",
    "($I - $I)",
    "($I * $I)",
    "($I / $I)",
    "($I % $I)",
    "($I >> 2)",
    "($I >> room)",
    "(- $I)",
    "ABS($I)",
    "($C + 1)",
    "COALESCE($I, $I)",
    "NULLIF($I, $I)",
    "CASE WHEN $C THEN $I END",
    "CASE WHEN $C THEN $I WHEN $C THEN NULL ELSE $I END",
    "CASE $I WHEN 1 THEN $I WHEN $I THEN 7 ELSE $I END",
    "CAST($N AS INTEGER)",
    "GREATEST($I, $I)",
    "LEAST($I, $I, $I)",
];
const DECIMALS: Forms = &[
    "($R + $N)",
    "($N - $R)",
    "($R * $I)",
    "($N / 4.0)",
    "(- $R)",
    "ABS($R)",
    "ROUND($N)",
    "ROUND($R * 0.5)",
    "FLOOR($R)",
    "CEIL($R)",
    "IFNULL($R, $R)",
    "TRUNC($R)",
    "CAST($I AS REAL)",
    "GREATEST($R, $R)",
    "CASE WHEN $C THEN $R ELSE $R END",
];
const CONDITIONS: Forms = &[
    "($N < $N)",
    "($N <= $N)",
    "($N > $N)",
    "($N >= $N)",
    "($I = $I)",
    "($N <> $N)",
    "($I != $I)",
    "($N IS NULL)",
    "($N IS NOT NULL)",
    "($N BETWEEN $N AND $N)",
    "($N NOT BETWEEN $N AND $N)",
    "($I IN (1, 2, $I))",
    "($N NOT IN (0, $N))",
    "($N IS DISTINCT FROM $N)",
    "($I IS NOT DISTINCT FROM $I)",
    "($I NOTNULL)",
    "($C IS TRUE)",
    "($C IS NOT FALSE)",
    "($C AND $C)",
    "($C OR $C)",
    "(NOT $C)",
    "($C AND $C AND $C)",
    "($C OR NOT $C)",
];

/// So many of those come first that have no condition in them.
const PLAIN_CONDITIONS: usize = 16;

/// The integers and the decimals that expressions are made of: of a row, and of a group.
const OF_ROW: [Forms; 2] = [
    &["nodeid", "room", "light", "s.level", "level", "3", "-2", "100", "0"],
    &["temp", "temp", "2.5", "-0.25"],
];
const OF_GROUP: [Forms; 2] = [
    &["COUNT(*)", "COUNT($N)", "COUNT(DISTINCT $I)", "SUM($I)", "MIN($I)", "MAX($I)", "2"],
    &["SUM($R)", "MIN($R)", "MAX($R)", "1.5"],
];

/// The same for a row that is joined with the table `motes`.
const OF_JOINED_ROW: [Forms; 2] = [
    &[
        "s.nodeid",
        "light",
        "level",
        "m.storey",
        "storey",
        "epoch",
        "3",
        "(block LIKE 'P_nd%')",
        "(block < 'p')",
        "(block IN ('north', 'attic'))",
        "(COALESCE(block, 'north') = 'north')",
        "(CASE WHEN level > 2 THEN 'north' ELSE 'south' END <> block)",
        "(SELECT COUNT(*) FROM sensors WHERE level > 1)",
        "(SELECT nodeid FROM sensors WHERE temp > 0 ORDER BY temp DESC, nodeid LIMIT 1)",
    ],
    &["temp", "bias", "m.bias", "2.5", "(SELECT MAX(temp) - MIN(temp) / 4.0 FROM sensors)"],
];

pub struct Generator(Pcg64Mcg);

impl Generator {
    pub fn new(seed: u64) -> Self {
        Self(Pcg64Mcg::seed_from_u64(seed))
    }

    pub fn query(&mut self) -> String {
        let filter =
            if self.0.random_bool(0.7) { self.fill(" WHERE $C", 2, OF_ROW) } else { String::new() };
        let from = format!("FROM sensors AS s{filter}");
        if self.0.random_bool(0.35) {
            return format!("{} {from}", self.fill("SELECT nodeid, $N, $C", 2, OF_ROW));
        }
        let summaries = format!(
            "{}, COUNT(*) AS n, {}",
            self.fill("$N", 2, OF_GROUP),
            self.fill("AVG($N) * 2", 1, OF_ROW)
        );
        let having = if self.0.random_bool(0.4) {
            self.fill(" HAVING $C OR n > 3", 1, OF_GROUP)
        } else {
            String::new()
        };
        let having = having.replace(">> room", ">> 1");
        let summaries = summaries.replace(">> room", ">> 1");
        match self.0.random_range(0..3) {
            0 => format!("SELECT {summaries} {from}{having}"),
            1 => format!(
                "SELECT {} AS k, {summaries} {from} GROUP BY k{having}",
                self.fill("$N + 0", 1, OF_ROW)
            ),
            _ => format!(
                "SELECT room + 1, {}, {summaries} {from} GROUP BY room, 2{having}",
                self.fill("$C", 1, OF_ROW)
            ),
        }
    }

    /// A query of the readings and the table `motes`, whose rows have one right order.
    pub fn joined_query(&mut self) -> String {
        let join = self.pick(&[
            "JOIN motes m USING (nodeid)",
            "LEFT JOIN motes AS m ON m.nodeid = s.nodeid",
            "INNER JOIN motes m ON s.nodeid = m.nodeid AND m.storey < 3",
        ]);
        let filter =
            self.pick(&["", "WHERE $C", "WHERE $C AND light > 200", "WHERE block <> 'south'"]);
        let direction = self.pick(&["", "DESC", "ASC NULLS LAST", "DESC NULLS FIRST"]);
        let limit = self.pick(&["", "LIMIT 3", "LIMIT 4 OFFSET 1"]);
        let (columns, groups, order) = *[
            ("s.nodeid AS id, block, $N AS v", "", "v {}, id"),
            ("ALL s.nodeid AS id, $C", "", "$N + 0 {}, 1"),
            ("DISTINCT block, $C AS v", "", "v {}, block"),
            (
                "block, SUM($N) AS v, COUNT(*) FILTER (WHERE $C), MIN(block)",
                "GROUP BY block",
                "v {}, 1",
            ),
            (
                "$I + 0 AS k, AVG(DISTINCT $N), MAX($N) FILTER (WHERE $C)",
                "GROUP BY k",
                "COUNT(*) {}, k",
            ),
            ("SUM(DISTINCT $I), CASE WHEN MAX($N) > 3 THEN 'high' ELSE MAX(block) END", "", "1 {}"),
        ]
        .choose(&mut self.0)
        .unwrap();
        let order = order.replace("{}", direction);
        let form = format!(
            "SELECT {columns} FROM sensors s {join} {filter} {groups} ORDER BY {order} {limit}"
        );
        self.fill(&form, 1, OF_JOINED_ROW)
    }

    /// A query whose values are too wide for their rows to fit one frame, so that it gives estimates.
    pub fn wide_totals(&mut self) -> String {
        let form = "SELECT SUM(light * 31 + $N) AS a, AVG(temp * light - $I) AS b FROM sensors AS s WHERE $C OR room > 0";
        self.fill(form, 1, OF_ROW)
    }

    /// `form` with an expression in each hole, of at most `depth` operators above the `leaves`.
    fn fill(&mut self, form: &str, depth: u32, leaves: [Forms; 2]) -> String {
        let mut pieces = form.split('$');
        let mut text = pieces.next().unwrap().to_owned();
        for piece in pieces {
            let (kind, rest) = piece.split_at(1);
            let kind = if kind == "N" { self.pick(&["I", "R"]) } else { kind };
            let is_leaf = depth == 0 || self.0.random_bool(0.35);
            let (forms, depth, leaves) = match (kind, is_leaf) {
                ("C", _) if depth == 0 => (&CONDITIONS[..PLAIN_CONDITIONS], 0, leaves),
                ("C", _) => (CONDITIONS, depth - 1, leaves),
                (_, true) => (leaves[usize::from(kind == "R")], 0, OF_ROW),
                ("I", false) => (INTEGERS, depth - 1, leaves),
                _ => (DECIMALS, depth - 1, leaves),
            };
            let form = self.pick(forms);
            text += &(self.fill(form, depth, leaves) + rest);
        }
        text
    }

    fn pick(&mut self, forms: Forms) -> &'static str {
        forms.choose(&mut self.0).unwrap()
    }
}
