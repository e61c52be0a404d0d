//! The parser, from text to tree or to the message that a user sees.

use std::time::Duration;

use motesql_query::ast::{Expr, ExprKind, Extent, Mode, Pace, Select, Statement};
use motesql_query::{
    MAX_NESTING, MAX_STATEMENT_BYTES, format_duration, parse, parse_duration, quote_name,
};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn select(text: &str) -> Select {
    match parse(text) {
        Ok(Statement::Query(Mode::Run, select)) => *select,
        other => panic!("{text}: {other:?}"),
    }
}

/// The tree in prefix notation.
fn shape(expr: &Expr) -> String {
    match &expr.value {
        ExprKind::Number(number) => {
            format!("{}e-{}", number.units, number.decimals).replace("e-0", "")
        }
        ExprKind::Name(name) => name.clone(),
        ExprKind::Star => "*".into(),
        ExprKind::Call(name, all) => {
            format!("{}[{}]", name.value, all.iter().map(shape).collect::<Vec<_>>().join(" "))
        }
        ExprKind::Unary(op, operand) => format!("({op:?} {})", shape(operand)),
        ExprKind::Binary(op, left, right) => format!("({op:?} {} {})", shape(left), shape(right)),
        _ => format!("<{expr}>"),
    }
}

fn shown(text: &str) -> String {
    parse(text).unwrap_err().render(text, None, 1)
}

#[test]
fn operators_bind_as_in_sql() {
    for (text, expected) in [
        ("a - b - c * -d % 2", "(Subtract (Subtract a b) (Remainder (Multiply c (Negate d)) 2))"),
        ("(a + b) / +2", "(Divide (Add a b) 2)"),
        ("a or not b < 1 and c != 2", "(Or a (And (Not (Less b 1)) (NotEqual c 2)))"),
        ("a + 1 >> 2 == s.b", "(Equal (ShiftRight (Add a 1) 2) <s.b>)"),
        (
            "a not between 1 and 2 and b in (3, null)",
            "(And (Not <a BETWEEN 1 AND 2>) <b IN (3, NULL)>)",
        ),
        ("case a when 1 then 2 else 3 end * 4", "(Multiply <CASE a WHEN 1 THEN 2 ELSE 3 END> 4)"),
        ("NOT a + 1 IS NOT NULL", "(Not (IsNotNull (Add a 1)))"),
        ("count(*) >= f(\"a \"\"b\"\"\", 2)", "(GreaterOrEqual count[*] f[a \"b\" 2])"),
    ] {
        assert_eq!(shape(&select(&format!("SELECT {text}")).items[0].expr), expected);
    }
}

#[test]
fn numbers_are_exact_and_only_bare_digits_are_integers() {
    let items = select("SELECT 007, 2.40, .5, 3., 2.0, 1e3, 15E-4").items;
    let shapes: Vec<_> = items.iter().map(|item| shape(&item.expr)).collect();
    assert_eq!(shapes, ["7", "24e-1", "5e-1", "30e-1", "20e-1", "10000e-1", "15e-4"]);
}

#[test]
fn columns_are_named_by_alias_or_by_their_text() {
    let query =
        select("select Avg( temp /* C */ +\n 1), MIN(x) as low, MAX(x) AS 'it''s; up' -- end");
    let names: Vec<_> = query.items.iter().map(|item| item.name.as_str()).collect();
    assert_eq!(names, ["Avg( temp + 1)", "low", "it's; up"]);
    assert_eq!(["temp", "from", "a b"].map(quote_name), ["temp", "\"from\"", "\"a b\""]);
}

#[test]
fn timing_clauses() {
    let seconds = Duration::from_secs;
    for (clauses, period, limit) in [
        ("", None, None),
        ("EPOCH DURATION 30s FOR 20;", Some(seconds(30)), Some(Extent::Epochs(20))),
        ("sample period 2000 for 1.5 min", Some(seconds(2)), Some(Extent::Time(seconds(90)))),
        ("FROM sensors FOR 3 epochs", None, Some(Extent::Epochs(3))),
        ("FOR 2 EPOCH DURATION 1 month", Some(seconds(30 * 86_400)), Some(Extent::Epochs(2))),
        ("ONCE", None, Some(Extent::Epochs(1))),
    ] {
        let query = select(&format!("SELECT COUNT(*) {clauses}"));
        let found = (query.pace.map(|pace| pace.value), query.extent.map(|limit| limit.value));
        assert_eq!(found, (period.map(Pace::Period), limit));
    }
    assert!(matches!(parse("explain select min(x)"), Ok(Statement::Query(Mode::Explain, _))));
    for text in ["1024ms", "30s", "5min", "36h", "30d"] {
        assert_eq!(format_duration(parse_duration(text).unwrap()), text);
    }
}

#[test]
fn tinydb_writes_its_clauses_in_other_words_and_orders() {
    for (theirs, ours) in [
        (
            "select t from sensors s where t > 1 trigger action SetSnd(512) epoch duration 512",
            "SELECT t FROM sensors AS s WHERE t > 1 EPOCH DURATION 512ms OUTPUT ACTION SetSnd(512)",
        ),
        ("ON evtTest: SELECT a low // note", "ON EVENT evtTest: SELECT a AS low"),
        ("SELECT a SAMPLE PERIOD 1s INTO b", "SELECT a INTO b EPOCH DURATION 1s"),
    ] {
        assert_eq!(parse(theirs).unwrap().to_string(), ours);
    }
}

#[test]
fn a_mistake_is_shown_under_its_place() {
    let text = "SELECT AVG(temp)\n\tFORM sensors";
    let expected = "\
night.sql:10: expected an operator, AS, `,`, INTO, FROM, WHERE, GROUP, HAVING, ORDER, LIMIT, EPOCH, SAMPLE, LIFETIME, ONCE, FOR, ERROR, OUTPUT, TRIGGER, BACKFILL, ALERT or the end, found `FORM`
 10 |  FORM sensors
    |  ^^^^
help: did you mean FROM?";
    assert_eq!(parse(text).unwrap_err().render(text, Some("night.sql"), 9), expected);
}

#[test]
fn mistakes_name_their_cause() {
    for (text, cause) in [
        ("SELEC light", "did you mean SELECT?"),
        ("SELECT", "expected an expression, but the text ends here"),
        ("SELECT MIN(a), FROM sensors", "expected an expression, found `FROM`"),
        ("SELECT MIN(a", "`,` or `)`, but the text ends"),
        ("SELECT MIN(a) AS \"low", "quote is never closed"),
        ("SELECT MIN(a) /* low", "comment is never closed"),
        ("SELECT MIN(a) FROM 'x'", "a name goes in double quotes"),
        ("SELECT MIN(a) EPOCH DURATION 0", "`0` is not a positive whole number of milliseconds"),
        ("SELECT MIN(a) EPOCH DURATION 3 parsecs", "a unit (ms, s, min, h, days)"),
        ("SELECT MIN(a) EPOCH 3s", "expected DURATION"),
        ("SELECT MIN(a) FOR 2.5", "whole number of epochs"),
        ("SELECT MIN(a) FOR 5000000000", "too many epochs"),
        ("SELECT MIN(a) ONCE FOR 2", "or the end, found `FOR`"),
        ("SELECT MIN(a) ONEC", "did you mean ONCE?"),
        ("SELECT a ORDER a", "expected BY"),
        ("SELECT a LIMIT 1.5", "`1.5` cannot be a number of rows"),
        ("SELECT a FROM b JOIN c", "expected AS, ON or USING"),
        ("SELECT a GROUP a", "expected BY"),
        ("SELECT CASE WHEN a THEN 1", "ELSE or END"),
        ("SELECT a ERROR WITHIN 5", "expected `%`"),
        ("ON evtTest SELECT a", "or `:`"),
        ("STOP QUERY 1.5", "`1.5` cannot be a query's number"),
        ("CREATE BUFFER b SIZE 0 (a int8)", "`0` cannot be a number of rows"),
        ("SELECT 1e99", "more than 18 digits"),
        ("SELECT MIN(a) \u{1b}[2J", "found `\u{fffd}`"),
    ] {
        assert!(shown(text).contains(cause), "{}", shown(text));
    }
}

#[test]
fn limits_are_kept_and_stated_briefly() {
    let nested = |depth| format!("SELECT {}1{}", "(".repeat(depth), ")".repeat(depth));
    assert!(parse(&nested(MAX_NESTING)).is_ok());
    for (text, cause) in [
        (nested(MAX_NESTING + 1), "limit of 32 levels"),
        (format!("SELECT {}1", "NOT ".repeat(3000)), "limit of 32 levels"),
        (format!("SELECT {}1", "CASE ".repeat(3000)), "limit of 32 levels"),
        (format!("SELECT {}1", "a IN(".repeat(3000)), "limit of 32 levels"),
        (format!("SELECT {}1", "f(".repeat(3000)), "limit of 32 levels"),
        (format!("SELECT {}1", "(SELECT ".repeat(2000)), "limit of 32 levels"),
        (format!("SELECT {}1", "(SELECT 1 FROM a JOIN b ON ".repeat(500)), "limit of 32 levels"),
        (format!("SELECT 1{}", "::int".repeat(3000)), "limit of 200 operators"),
        (format!("SELECT {}1", "1+".repeat(8000)), "limit of 200 operators"),
        (format!("SELECT {}", "é".repeat(MAX_STATEMENT_BYTES)), "limit of 16384 bytes"),
    ] {
        assert!(shown(&text).contains(cause) && shown(&text).len() < 700, "{}", shown(&text));
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 3000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_text_parses_or_gets_a_message(
        text in r#"(SELECT )?(MIN\(|a| |\r?\n|[-+*/(),;'"<=.]|[0-9]{1,20}|e| AS | FOR | NOT | IS | EPOCH DURATION |\PC){0,14}"#,
    ) {
        if let Err(diagnostic) = parse(&text) {
            prop_assert!(diagnostic.render(&text, None, 1).contains('^'));
        }
    }
}
