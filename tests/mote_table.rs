//! `--motes`: the table of names, rooms, positions and offsets.

use serde_json::json;

use crate::harness::{Folder, numbers};

const MOTES: &str = "nodeid,name,room,bias\n1,gate,yard,0.5\n2,oak,wood,-1\n3,=elm,wood,0\n";
const LINE: &str = "--topology line:3 --mac ideal --routing broadcast --motes m.csv";

fn site(motes: &str) -> Folder {
    Folder::new().with("m.csv", motes)
}

#[test]
fn motes_are_shown_and_chosen_by_their_names_and_still_by_their_ids() {
    let site = site(MOTES);
    let options = format!("{LINE} --root gate --event 0:kill:3");
    let rows = site.rows(&options, "SELECT nodeid, parent, room WHERE nodeid IN ('OAK', 3) ONCE");
    assert_eq!(rows[0]["values"], json!({"nodeid": "oak", "parent": "gate", "room": "wood"}));
    assert_eq!((rows.len(), &rows[0]["motes"]["missing"]), (1, &json!(["=elm"])));
    assert_eq!(site.values(LINE, "SELECT name WHERE nodeid LIKE '%l%' ONCE"), ["'=elm"]);
}

#[test]
fn the_table_is_listed_described_and_queried_without_the_network() {
    let output = |sql| site(MOTES).run(LINE, sql).success();
    assert!(output("SHOW TABLES").contains("\nmotes,"));
    assert!(
        output("DESCRIBE motes").contains("room,text,wood,yard,,no\nbias,decimal,-1.0,0.5,0.1,no")
    );
    assert!(output("DESCRIBE sensors").contains("\ntemp,decimal,"));
    assert_eq!(
        output("SELECT * FROM motes WHERE bias < 0"),
        "nodeid,name,room,bias\n2,oak,wood,-1.0\n"
    );
    assert_eq!(
        output("SELECT room, COUNT(*) n FROM motes GROUP BY 1 ORDER BY n"),
        "room,n\nyard,1\nwood,2\n"
    );
}

#[test]
fn a_mote_that_is_lacking_or_there_twice_is_named() {
    let notes = |motes| site(motes).run(LINE, "SELECT room ONCE").stderr;
    assert!(notes("nodeid,room\n1,a\n2,b\n").contains("m.csv: there is no row for mote 3"));
    assert!(notes("nodeid,room\n1,a\n2,b\n3,c\n9,d\n").contains("the network lacks mote 9"));
    assert!(notes("nodeid,room\n1,a\n2,b\n3,c\n2,b\n").contains("m.csv:5: mote 2 is there twice"));
    assert!(
        notes("nodeid,room,name\n1,a,x\n2,b,X\n3,c,y\n").contains("`X` would stand for two motes")
    );
    assert!(notes("nodeid,room\n1,1.5\n2,2.5\n3,2.x\n").contains("m.csv:4: `2.x` is no number"));
    let refusal = |motes, cause| site(motes).run(LINE, "SELECT room ONCE").assert_fails(1, cause);
    refusal(
        "nodeid,room\n1,a\n2,b\n2,c\n",
        "m.csv:4: mote 2 is there twice, and has another `room` at m.csv:3",
    );
    refusal("nodeid,room\n7,a\n", "the network has none of mote 7");
}

#[test]
fn the_table_reads_alike_in_the_forms_that_people_save() {
    for motes in [
        "\u{feff}Node ID;Room;Bias (°C)\r\n1;yard;0,5\r\n2;old wood;-1\r\n3;007;\r\n",
        "Our motes\n\nid\troom\tbias\n3\t007\tNA\n1\tyard\t0.5\n2\t\"old wood\"\t-1\n",
    ] {
        assert_eq!(
            site(motes).values(LINE, "SELECT room, bias ONCE"),
            ["yard,0.5", "old wood,-1.0", "007,"]
        );
    }
    let words = site("station,room\nnorth,yard\nsouth,wood\nwest,wood\n")
        .with("r.csv", "station,temp\nnorth,1\nsouth,2\nwest,4\n");
    let sql = "SELECT room, SUM(temp), MAX(name) GROUP BY room ONCE";
    assert_eq!(
        words.values("--readings r.csv --motes m.csv --mac ideal", sql),
        ["wood,6,west", "yard,1,north"]
    );
}

#[test]
fn positions_serve_as_a_table_and_a_table_as_positions() {
    let site = site("nodeid,x,y,room\n1,0,0,a\n2,1,0,a\n5,2,0,b\n");
    for option in ["--positions", "--motes"] {
        let sql = "SELECT room, MAX(x), MAX(depth) GROUP BY room ONCE";
        assert_eq!(
            site.values(&format!("{option} m.csv --root 1 --mac ideal"), sql),
            ["a,1,1", "b,2,2"]
        );
    }
    // A star and an alias mean what they do without the further column.
    let run = site.run(
        "--positions m.csv --mac ideal",
        "SELECT * ONCE; SELECT x / 2 AS room, COUNT(*) GROUP BY room ONCE",
    );
    let output = run.success();
    assert!(
        !output.lines().next().unwrap().contains("room") && output.ends_with(",1,1\n"),
        "{output}"
    );
}

#[test]
fn motes_filter_group_and_act_by_a_column_that_is_short_enough_to_send() {
    let rows: String =
        (1..=100).map(|id| format!("{id},z{},r{}\n", id / 30, id * 7 % 11)).collect();
    let site = site(&format!("nodeid,zone,room\n{rows}"));
    let network = "--topology grid:10x10 --mac ideal --routing broadcast --motes m.csv";
    let select = "SELECT zone, MAX(nodeid + x * 0) WHERE room = 'r0' GROUP BY zone ONCE";
    let plan = site
        .run(network, &format!("EXPLAIN {}", select.replace("nodeid + x * 0", "temp")))
        .success();
    assert!(
        plan.contains("choice,\"synopses for each group") && !plan.contains("\nstation,"),
        "{plan}"
    );
    assert_eq!(site.values(network, select), ["z0,22", "z1,55", "z2,88", "z3,99"]);
    let acted = site
        .run(network, "SELECT COUNT(*) WHERE room = 'r0' ONCE OUTPUT ACTION led; .actions")
        .success();
    assert!(acted.contains("led,9,1,11 22 33 44 55 66 77 88 99"), "{acted}");
}

#[test]
fn rooms_and_offsets_work_on_900_motes() {
    let rows: String = (1..=900)
        .map(|id| format!("{id},room {},{}\n", id * 13 % 40, f64::from(id % 17) / 10.0))
        .collect();
    let site = site(&format!("nodeid,room,bias\n{rows}"));
    let sql = "SELECT room, COUNT(*) AS n, AVG(temp + bias) - AVG(temp) AS t GROUP BY room EPOCH DURATION 30s ONCE";
    let rows = site.rows("--topology grid:30x30 --loss 0.1 --motes m.csv", sql);
    assert_eq!((rows.len(), numbers(&rows, "/values/n").iter().sum::<f64>()), (40, 900.0));
    let offsets = (1..=900).filter(|id| id * 13 % 40 == 0).map(|id| f64::from(id % 17) / 10.0);
    let right = offsets.clone().sum::<f64>() / offsets.count() as f64;
    assert!(
        rows[0]["values"]["room"] == "room 0"
            && (numbers(&rows, "/values/t")[0] - right).abs() < 2e-6
    );
}

#[cfg(unix)]
#[test]
fn a_real_network_is_listed_and_named_by_the_table() {
    let site = site("nodeid,name,room,x,y\n1,gate,yard,0,0\n2,oak,wood,3.5,1\n3,elm,wood,9,9\n")
        .with("words.csv", "name,room\ngate,yard\n");
    let (_motes, options) = crate::processes::pair(&site, "", "");
    let sql = "SELECT nodeid, parent, x WHERE room = 'wood'";
    let station = crate::live::Live::station(&site, &format!("{options} --motes m.csv"), sql);
    let row = station.row(|row| row["motes"]["heard"] == 2);
    assert_eq!(row["values"], json!({"nodeid": "oak", "parent": "gate", "x": 3.5}));
    assert_eq!(row["motes"]["missing"], json!(["elm"]));
    site.run(&format!("{options} --motes words.csv"), sql)
        .assert_fails(1, "`gate` is not a mote's id");
}
