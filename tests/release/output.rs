//! The options, output fields and routes that scripts rely on. More may come, and none may go.

use std::collections::BTreeSet;

use serde_json::Value;

use super::text_fixture;
use crate::harness::{Folder, Run};
use crate::serve::Server;

const NETWORK: &str = "--topology grid:20x20 --mac ideal --frame-bytes 48 --truth --stats";

/// The path and type of everything in `value`, such as `/motes/heard: number`.
fn fields(value: &Value) -> BTreeSet<String> {
    let below = |name: &str, inner| {
        Vec::from_iter(fields(inner).iter().map(|path| format!("/{name}{path}")))
    };
    match value {
        Value::Object(entries) => entries.iter().flat_map(|(name, v)| below(name, v)).collect(),
        Value::Array(items) => items.iter().flat_map(|item| below("*", item)).collect(),
        Value::Null => BTreeSet::new(),
        Value::Bool(_) => [": boolean".into()].into(),
        Value::Number(_) => [": number".into()].into(),
        Value::String(_) => [": string".into()].into(),
    }
}

#[track_caller]
fn assert_has_fields(now: &Value, released: &Value) {
    let (now, released) = (fields(now), fields(released));
    assert!(!released.is_empty());
    assert_eq!(Vec::from_iter(released.difference(&now)), [""; 0]);
}

#[test]
fn every_released_option_is_still_there() {
    for line in text_fixture("options.txt").lines() {
        let (command, options) = line.split_once(':').unwrap();
        let help = Folder::new().command(&format!("{command} --help")).output().unwrap();
        let help = Run::from(help).success();
        let words = BTreeSet::from_iter(help.split([' ', ',', '\n']));
        for option in options.split_whitespace() {
            assert!(words.contains(option), "motesql {command} {option}");
        }
    }
}

#[test]
fn exact_answers_print_as_they_did() {
    let printed = Folder::new().run("--topology line:4 --mac ideal", &text_fixture("exact.sql"));
    assert_eq!(printed.success(), text_fixture("exact.csv"));
}

#[test]
fn json_rows_have_every_released_field() {
    let rows = Folder::new().run(&format!("{NETWORK} --format jsonl"), &text_fixture("fields.sql"));
    let released = text_fixture("fields.jsonl");
    let released = released.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
    assert_has_fields(&rows.rows().into(), &released.collect());
}

#[test]
fn csv_has_every_released_column_in_its_order() {
    let headers = |csv: &str| -> Vec<String> {
        csv.lines().filter(|line| line.starts_with("query,")).map(String::from).collect()
    };
    let now = headers(&Folder::new().run(NETWORK, &text_fixture("fields.sql")).success());
    let released = headers(&text_fixture("fields.csv"));
    assert_eq!((now.len(), released.len()), (3, 3));
    for (now, released) in now.iter().zip(released) {
        let mut columns = now.split(',');
        assert!(released.split(',').all(|old| columns.any(|new| new == old)), "{now}");
    }
}

#[test]
fn every_released_route_answers_with_its_fields() {
    let folder = Folder::new();
    let server = Server::start(&folder, &format!("{NETWORK} --speed max"));
    server.client.run("SELECT SUM(light) AS total FOR 2");
    for line in text_fixture("routes.jsonl").lines() {
        let call: Value = serde_json::from_str(line).unwrap();
        let text = |field: &str| call[field].as_str().unwrap();
        let reply = server.client.call(text("method"), text("path"), text("body"));
        assert_eq!(call["status"], reply.status, "{line}");
        assert_has_fields(&serde_json::from_str(&reply.text).unwrap(), &call["answer"]);
    }
    let metrics = server.client.call("GET", "/metrics", "").text;
    for declaration in text_fixture("metrics.txt").lines() {
        assert!(metrics.lines().any(|line| line == declaration), "{declaration}");
    }
}
