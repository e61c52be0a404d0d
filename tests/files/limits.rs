//! The limits of files that a test can reach. The simulator's own tests lower the others.

use std::fs::{self, File};

use super::formats::{workbook, zipped};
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

#[test]
fn xml_and_json_are_limited_in_depth_and_size() {
    let json = |depth: usize| {
        format!("{{\"id\":1,{}\"t\":2{}\n", "\"a\":{".repeat(depth - 1), "}".repeat(depth))
    };
    assert_limit(32, json, "f:1: JSON is nested deeper than the limit of 32");
    let xml = |depth: usize| {
        let [open, close] = ["<a>", "</a>"].map(|tag| tag.repeat(depth - 1));
        format!("<gpx><wpt lat='1' lon='2'/>{open}{close}</gpx>")
    };
    assert_limit(32, xml, "f:1: XML is nested deeper than the limit of 32");
    let key = |bytes| format!("{{\"id\":1,\"{}\":null}}\n", "k".repeat(bytes));
    assert_limit(1024, key, "f:1: a key is longer than the limit of 1024 bytes");

    let folder = Folder::new().with("f", "<gpx>");
    File::options()
        .append(true)
        .open(folder.path().join("f"))
        .unwrap()
        .set_len((128 << 20) + 1)
        .unwrap();
    ask(&folder, "--positions f", ".quit")
        .assert_fails(1, "XML or JSON that is larger than the limit of 128 MiB");
}

#[test]
fn a_workbook_is_limited_in_size_and_sheets() {
    let blanks = zipped(&[("xl/workbook.xml".into(), " ".repeat(33 << 20))]);
    inspect(&blanks).assert_fails(1, "it unpacks to more than the limit of 200 times its size");
    let claiming = |bytes: u32| {
        let mut zip = blanks.clone();
        let index = zip.windows(4).rposition(|magic| magic == b"PK\x01\x02").unwrap();
        zip[index + 24..][..4].copy_from_slice(&bytes.to_le_bytes());
        inspect(zip)
    };
    claiming((512 << 20) + 1).assert_fails(1, "larger than the limit of 512 MiB, unpacked");
    claiming(1000).assert_fails(1, "a workbook that cannot be read");

    let names = Vec::from_iter((0..1001).map(|sheet| sheet.to_string()));
    let sheets = Vec::from_iter(names.iter().map(|name| (name.as_str(), "id,t\n1,2")));
    inspect(workbook(&sheets[..1000])).success();
    inspect(workbook(&sheets)).assert_fails(1, "there are more than the limit of 1000 sheets");
}
