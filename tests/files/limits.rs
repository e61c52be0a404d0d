//! The limits of files that a test can reach. The simulator's own tests lower the others.

use std::fs::{self, File};

use super::{ask, gzipped};
use crate::harness::{Folder, Run};

fn inspect(contents: impl AsRef<[u8]>) -> Run {
    Folder::new().with("f", contents).command("inspect f").output().unwrap().into()
}

/// Asserts that the file of size `most` is read, and the next larger refused for that `cause`.
#[track_caller]
fn assert_limit(most: usize, file: impl Fn(usize) -> String, cause: &str) {
    inspect(file(most)).success();
    inspect(file(most + 1)).assert_fails(1, cause);
}

fn each(count: usize, item: impl Fn(usize) -> String) -> String {
    (1..=count).map(item).collect()
}

#[test]
fn a_line_has_at_most_a_mebibyte() {
    let file = |bytes| format!("id,t\n1,2{}\n", " ".repeat(bytes - 3));
    assert_limit(1 << 20, file, "f:2: a line is longer than the limit of 1 MiB");
}

#[test]
fn columns_and_attributes_are_limited() {
    let wide = |columns| {
        format!(
            "epoch{}\n0{}\n",
            each(columns - 1, |mote| format!(",{mote}")),
            ",1".repeat(columns - 1)
        )
    };
    assert_limit(16_384, wide, "f:1: there are more than the limit of 16384 columns");
    let long =
        |count| format!("id{}\n1{}\n", each(count, |name| format!(",a{name}")), ",1".repeat(count));
    assert_limit(250, long, "f:1: there are more than the limit of 250 attributes");
}

#[test]
fn motes_and_their_names_are_limited() {
    let motes = |count| format!("id,t\n{}", each(count, |mote| format!("{mote},1\n")));
    assert_limit(250_000, motes, "f:250002: there are more than the limit of 250000 motes");
    assert_limit(
        100,
        |length| format!("id,t\n{},1\n", "é".repeat(length)),
        "limit of 100 characters",
    );
    assert_limit(
        100,
        |length| format!("id,{}\n1,1\n", "é".repeat(length)),
        "limit of 100 characters",
    );
}

#[test]
fn titles_and_cells_in_quotes_have_few_lines() {
    assert_limit(199, |titles| "Title\n".repeat(titles) + "id,t\n1,2\n", "f:1: there is no header");
    let note = |lines| format!("id,t,note\n1,2,\"{}\"\n", "\n".repeat(lines - 1));
    assert_limit(20, note, "f:2: a quote is not closed within 20 lines");
}

#[test]
fn a_file_that_is_or_unpacks_too_large_is_refused() {
    let folder = Folder::new();
    File::create(folder.path().join("f")).unwrap().set_len((2 << 30) + 1).unwrap();
    ask(&folder, "--readings f", ".quit")
        .assert_fails(1, "f: it is larger than the limit of 2048 MiB");

    let blanks = gzipped((" ".repeat(1 << 16) + "\n").repeat(16));
    let bomb = [gzipped("id,t\n1,2\n"), blanks.repeat(4096)].concat();
    inspect(bomb).assert_fails(1, "it unpacks to more than the limit of 200 times its size");
}

#[test]
fn folders_are_nested_at_most_sixteen_deep() {
    let at_depth = |depth: usize| {
        let (folder, path) = (Folder::new(), "d/".repeat(depth));
        fs::create_dir_all(folder.path().join(&path)).unwrap();
        ask(&folder.with(&format!("{path}f"), "id,t\n1,2\n"), "--readings d", ".quit")
    };
    at_depth(16).success();
    at_depth(17).assert_fails(1, "nested deeper than the limit of 16");
}
