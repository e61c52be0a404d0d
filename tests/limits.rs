//! The limits of queries and networks that no other test reaches.

use crate::harness::Folder;

fn list(count: u64, separator: &str, item: impl Fn(u64) -> String) -> String {
    Vec::from_iter((0..count).map(item)).join(separator)
}

#[test]
fn a_query_beyond_a_limit_is_refused() {
    let sensors = |count, separator| list(count, separator, |index| format!("s{index}"));
    let row = |mote: u64| {
        let values = list(17, ",", |index| (mote * (index + 1) * 7919 % 99_999).to_string());
        format!("{},{values},{}", mote * 9_999_999, mote * 10u64.pow(15))
    };
    let readings = format!("id,{},big\n{}\n", sensors(17, ","), list(400, "\n", row));
    let folder = Folder::new().with("r.csv", readings);
    let run = |sql: &str| folder.run("--readings r.csv --mac ideal --frame-bytes 28", sql);
    let fields = |count| list(count, ",", |index| format!("f{index} int"));
    run(&format!("EXPLAIN SELECT MAX({})", sensors(16, "+"))).success();
    run(&format!("CREATE BUFFER b SIZE 1 ({})", fields(16))).success();
    for (sql, cause) in [
        (format!("SELECT MAX({})", "9".repeat(19)), "more than 18 digits"),
        (format!("SELECT MAX({})", sensors(17, "+")), "at most 16 sensors"),
        ("SELECT MODE(big)".into(), "too many digits for their synopsis"),
        (format!("SELECT {}", sensors(15, ",")), "too much for one frame"),
        ("SELECT s0, s1, s2, COUNT(*) GROUP BY 1, 2, 3".into(), "too many digits to send"),
        ("SELECT WINAVG(10001, 1, COUNT(*))".into(), "from 1 to 10000"),
        (format!("CREATE BUFFER b SIZE 1 ({})", fields(17)), "at most 16 fields"),
    ] {
        run(&sql).assert_fails(1, cause);
    }
}

#[test]
fn a_network_with_too_many_links_is_refused() {
    Folder::new().run("--topology random:7100:1x1", ".help").assert_fails(1, "50000000 links");
}
