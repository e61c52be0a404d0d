//! The SQL that people type first, beyond what is checked against SQLite; and what must not be misread.

use crate::harness::{Folder, numbers, rows};

const SITE: &str = "--readings r.csv --mac ideal --routing broadcast";

/// Four motes over four epochs. Mote 4 has no `temp`, and mote 3 lacks it in epoch 1.
fn site() -> Folder {
    let temps = [
        ["1.5", "4.0", "9.0", ""],
        ["2.5", "3.0", "", ""],
        ["4.5", "2.0", "7.0", ""],
        ["8.5", "1.0", "6.0", ""],
    ];
    let row = |epoch: usize, mote: usize| {
        format!("{epoch},{},{},{}\n", mote + 1, temps[epoch][mote], 10 << mote)
    };
    let lines: String = (0..16).map(|index| row(index / 4, index % 4)).collect();
    Folder::new().with("r.csv", format!("epoch,nodeid,temp,light\n{lines}"))
}

#[test]
fn functions_and_aggregates_give_their_known_values() {
    let site = site();
    for (select, right) in [
        (
            "LN(temp), LOG10(light * 10), SQRT(temp), EXP(temp) WHERE nodeid = 2",
            "1.386294,2.30103,2.0000,54.59815",
        ),
        (
            "POWER(temp, 3), POW(light, -1), POWER(-temp, 0.5), POWER(2, 10) WHERE nodeid = 2",
            "64.000,0.0500,,1024.0000",
        ),
        ("LN(temp - 4), LN(-temp), SQRT(-temp), LN(NULL) WHERE nodeid = 2", ",,,"),
        (
            "MOD(-light, 3), TRUNC(-temp), TRUNC(light + 9, -1), temp::int, light::real / 4 WHERE nodeid = 1",
            "-1,-1,10,1,2.5000",
        ),
        (
            "CAST(temp / 7 AS DECIMAL(4, 2)), CAST(temp AS BOOLEAN), 0x1F, 1_000.5, temp ISNULL WHERE nodeid = 1",
            "0.21,1,31,1000.5,0",
        ),
        (
            "ARG_MIN(nodeid, temp), MAX_BY(light, temp), ARG_MAX(temp, light), MIN_BY(nodeid, temp) FILTER (WHERE light > 10)",
            "1,40,,2",
        ),
        (
            "VAR_SAMP(temp), VAR_POP(temp), STDDEV_SAMP(temp), STDDEV_POP(temp)",
            "14.58333,9.722222,3.818813,3.118048",
        ),
        ("VAR_SAMP(temp), CORR(temp, light) WHERE nodeid = 1", ","),
        ("CORR(temp, light), CORR(temp, nodeid), COUNT_IF(temp > 2)", "1,0.9819805,2"),
        (
            "QUANTILE_CONT(temp, 0.25), PERCENTILE_CONT(0.25) WITHIN GROUP (ORDER BY temp DESC)",
            "2.75,6.5",
        ),
        (
            "SQRT(MAX(temp)), GREATEST(MIN(temp), 2), CAST(AVG(temp) AS INT), SUM(DISTINCT light / 30)",
            "3,2,4,3",
        ),
        ("light > 20 AS lit, COUNT(*) GROUP BY ALL ORDER BY lit DESC LIMIT 1", "1,2"),
        ("nodeid, temp * 2 AS twice WHERE twice > 10", "3,18.0"),
        ("nodeid WHERE temp = (SELECT MAX(temp) WHERE temp < (SELECT MAX(temp)))", "2"),
        (
            "CASE WHEN MIN(temp) < 2 THEN 'it''s cold' END LIKE 'IT_S%', MAX(CASE WHEN temp > 5 THEN 'b' ELSE 'a' END)",
            "1,b",
        ),
    ] {
        assert_eq!(site.values(SITE, &format!("SELECT {select} ONCE")), [right], "{select}");
    }
}

#[test]
fn lag_gives_earlier_rows_on_motes_and_at_the_station() {
    let site = site();
    let lags = |select| site.values(SITE, &format!("SELECT {select} EPOCH DURATION 30s"));
    assert_eq!(lags("LAG(temp), LAG(temp, 2) WHERE nodeid = 3"), [",", "9.0,", ",9.0", "7.0,"]);
    assert_eq!(
        lags("temp, LAG(temp) WHERE nodeid = 3 AND temp > 0"),
        ["9.0,", "7.0,9.0", "6.0,7.0"]
    );
    assert_eq!(lags("nodeid WHERE temp - LAG(temp) > 1.5"), ["1", "1"]);
    assert_eq!(
        lags("MAX(temp) - LAG(MAX(temp)), LAG(MIN(temp), 1 min)"),
        [",", "-6.0,", "4.0,1.5", "1.5,2.5"]
    );
}

#[test]
fn the_station_keeps_a_history_that_motes_cannot() {
    let sql = "SELECT nodeid, temp, WINSUM(2, temp - (SELECT MIN(temp))), LAG(SQRT(temp)), LAG(temp, 20) WHERE nodeid = 2";
    assert_eq!(
        site().values(SITE, sql),
        ["2,4.0,2.5,,", "2,3.0,3.0,2.0000,", "2,2.0,0.5,1.732051,", "2,1.0,0.0,1.414214,"]
    );
}

#[test]
fn a_window_in_time_is_one_of_so_many_epochs() {
    let site = site();
    let of = |window| {
        site.values(
            SITE,
            &format!("SELECT WINMAX({window}, temp) WHERE nodeid = 2 SAMPLE INTERVAL 30s"),
        )
    };
    assert_eq!(of("90 s, 1min"), ["4.0", "3.0"]);
    assert_eq!(of("90 s, 1min"), of("3, 2"));
    site.run(SITE, "SELECT WINMAX(45 s, temp) EPOCH DURATION 30s")
        .assert_fails(1, "45s is not a whole number of epochs of 30s");
    site.run(SITE, "SELECT WINMAX(1 min, temp)").assert_fails(1, "needs the length of an epoch");
}

#[test]
fn epoch_and_time_are_columns() {
    let sql =
        "SELECT epoch, time, COUNT(*) WHERE epoch % 2 = 1 GROUP BY epoch, time EPOCH DURATION 30s";
    assert_eq!(site().values(SITE, sql), ["1,30.000,4", "3,90.000,4"]);
    let dated = Folder::new()
        .with("r.csv", "time,nodeid,temp\n2024-03-14T10:00:00Z,1,5\n2024-03-14T10:01:00Z,1,6\n");
    let rows = dated.rows(SITE, "SELECT time, time % 3600 AS past_the_hour EPOCH DURATION 1 min");
    assert!(rows.iter().all(|row| row["values"]["time"] == row["time"] && row["time"].is_string()));
    assert_eq!(numbers(&rows, "/values/past_the_hour"), [0.0, 60.0]);
}

#[test]
fn the_first_rows_of_a_large_lossy_network_are_exact_in_one_frame() {
    const NETWORK: &str = "--topology grid:20x20 --loss 0.1";
    let select = "SELECT nodeid, temp, light WHERE light > 300";
    let clauses = "EPOCH DURATION 30s FOR 3";
    let first = rows(NETWORK, &format!("{select} ORDER BY temp DESC LIMIT 5 {clauses}"));
    let mut all = rows(NETWORK, &format!("{select} {clauses}"));
    let temp = |row: &serde_json::Value| row["values"]["temp"].as_f64().unwrap();
    all.sort_by(|a, b| {
        a["epoch"].as_u64().cmp(&b["epoch"].as_u64()).then(temp(b).total_cmp(&temp(a)))
    });
    let right = all.chunk_by(|a, b| a["epoch"] == b["epoch"]).flat_map(|epoch| &epoch[..5]);
    assert_eq!(
        Vec::from_iter(first.iter().map(|row| &row["values"])),
        Vec::from_iter(right.map(|row| &row["values"]))
    );
    assert!(first.len() == 15 && first.iter().all(|row| row["partial"].is_null()));

    let explain =
        |select| Folder::new().run(NETWORK, &format!("EXPLAIN {select} {clauses}")).success();
    assert!(
        explain("SELECT nodeid ORDER BY temp LIMIT 5")
            .contains("the rows that come first, in up to 1 frame")
    );
    let coldest = rows(
        &format!("{NETWORK} --mote-memory 1600"),
        &format!("SELECT ARG_MIN(nodeid, temp) AS id {clauses}"),
    );
    assert_eq!(numbers(&coldest, "/values/id"), numbers(&coldest, "/truth/id"));
}

#[test]
fn what_the_motes_have_no_room_for_is_refused_with_its_cause() {
    for (select, cause) in [
        ("CORR(temp, light)", "every mote's row for `CORR(temp, light)`"),
        ("nodeid, temp, light ORDER BY SQRT(light) LIMIT 3", "every mote's row for `SQRT(light)`"),
        ("nodeid ORDER BY temp, light, humidity LIMIT 3", "every mote's row for this ORDER BY"),
    ] {
        let network = "--topology grid:25x25 --mac ideal --routing broadcast";
        Folder::new().run(network, &format!("SELECT {select} ONCE")).assert_fails(1, cause);
    }
}

#[test]
fn what_is_not_understood_is_refused_by_its_name() {
    let site = site();
    for (sql, cause) in [
        ("SELECT light * 2k", "`2k` is not a number"),
        ("SELECT 0b11", "`0b11` is not a number"),
        ("SELECT 1_", "`1_` is not a number"),
        ("SELECT nodeid, DEWPOINT(temp)", "there is no function `DEWPOINT`"),
        ("WITH a AS (SELECT temp) SELECT temp FROM a", "motesql has no WITH"),
        ("SELECT temp FROM sensors s UNION ALL SELECT light", "motesql has no UNION"),
        ("SELECT LAG(temp) OVER (ORDER BY epoch)", "motesql has no OVER"),
        ("CREATE VIEW v AS SELECT temp", "motesql has no VIEW"),
        ("SELECT temp FROM (SELECT temp)", "motesql has no subquery in FROM"),
        ("SELECT temp WHERE nodeid IN (SELECT 1)", "motesql has no IN (SELECT"),
        ("SELECT temp WHERE EXISTS (SELECT 1)", "motesql has no EXISTS (SELECT"),
        ("SELECT temp FROM sensors CROSS JOIN motes", "motesql has no CROSS JOIN"),
        ("SELECT temp WHERE temp > (SELECT temp)", "a subquery must give one value"),
        ("SELECT temp WHERE temp > (SELECT WINAVG(3, AVG(temp)))", "a subquery is over one epoch"),
        (
            "SELECT temp WHERE temp > (SELECT AVG(temp)) OUTPUT ACTION led",
            "a mote cannot act by it",
        ),
        (
            "SELECT temp ORDER BY temp LIMIT 1 OUTPUT ACTION led",
            "cannot know which rows come first",
        ),
        ("SELECT temp WHERE WINAVG(3, SQRT(temp)) > 1", "a mote cannot keep a history by it"),
        ("SELECT 'a' + 1", "`'a'` is text, where a number is needed"),
        ("SELECT CASE WHEN temp > 1 THEN 'a' ELSE 0 END", "`0` is a number, where text is needed"),
        ("SELECT ABS(temp) FILTER (WHERE temp > 1)", "FILTER stands only after an aggregate"),
        ("SELECT temp FROM motes", "--motes FILE gives that table"),
    ] {
        site.run(SITE, sql).assert_fails(1, cause);
    }
}

#[test]
fn a_comment_that_looks_like_a_division_gets_a_note() {
    let notes = |sql| site().run(SITE, sql).stderr;
    assert!(
        notes("SELECT light // 100 WHERE temp > 2")
            .contains("`// 100 WHERE temp > 2` is a comment")
    );
    assert!(notes("SELECT COUNT(*) // 2\nONCE").contains("is a comment"));
    assert_eq!(notes("SELECT light // in lux\n// 100 is dim\nONCE"), "");
}

#[test]
fn the_new_words_are_still_names() {
    let words = "all,like,filter,cast,desc,left,using,time,offset,over,union,with";
    let folder = Folder::new().with(
        "r.csv",
        format!("epoch,nodeid,{}\n0,1,1,2,3,4,5,6,7,8,9,10,11\n", words.replace(",time", "")),
    );
    let values = |sql: &str| folder.values(SITE, &format!("{sql} ONCE"));
    assert_eq!(
        values(&format!("SELECT {}", words.replace(",time", ""))),
        ["1,2,3,4,5,6,7,8,9,10,11"]
    );
    assert_eq!(
        values(
            "SELECT all x, like like, cast filter, desc - 1 over FROM sensors left WHERE left.left > 0"
        ),
        ["1,2,4,4"]
    );
    assert_eq!(values("SELECT all - 1 AS time, COUNT(*) GROUP BY all, time"), ["0,1"]);
}
