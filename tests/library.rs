//! The crate as a library, and the command's completions and manual page.

use futures_util::{StreamExt, TryStreamExt};
use motesql::{Connection, Row};

use crate::harness::{Folder, Run};

#[tokio::test]
async fn a_program_gets_the_rows_that_the_command_prints() {
    let options = "--topology grid:15x15 --loss 0.1 --seed 5 --truth --routing broadcast";
    let sql = "SELECT MAX(nodeid), AVG(temp) AS t EPOCH DURATION 30s FOR 4";
    // In a task of its own, which takes a future that can go to another thread.
    let rows = tokio::spawn(async move {
        let mut network = Connection::open(options.split(' ')).await?;
        let rows: Vec<Row> = network.query(sql).await?.try_collect().await?;
        network.close().await.map(|()| rows)
    });
    let rows = rows.await.unwrap().unwrap();
    let printed = Folder::new().run(&format!("{options} --format jsonl"), sql);
    assert_eq!(String::from_iter(rows.iter().map(|row| format!("{row}\n"))), printed.stdout);

    let (row, json) = (&rows[3], &printed.rows()[3]);
    assert_eq!((row.epoch(), row.elapsed().as_secs()), (3, 120));
    let (low, high) = row.interval("t").unwrap().into_inner();
    let wanted = ["/values/t", "/truth/t", "/bounds/t/0", "/bounds/t/1"]
        .map(|at| json.pointer(at)?.as_f64());
    assert_eq!([row.value("t"), row.truth("t"), Some(low), Some(high)], wanted);
    assert_eq!((row.interval("MAX(nodeid)"), row.value("none")), (None, None));
}

#[tokio::test]
async fn dropping_the_rows_stops_the_query() {
    let mut network = Connection::open(["--topology", "line:3"]).await.unwrap();
    // Motes have room for four.
    for number in 1..=6 {
        let rows = network.query("SELECT COUNT(*) AS n").await.unwrap();
        let rows: Vec<_> = rows.take(number - 1).try_collect().await.unwrap();
        assert!(rows.iter().map(Row::epoch).eq(0..number as u32 - 1));
        assert!(rows.iter().all(|row| row.value("n") == Some(3.0)));
    }
}

#[tokio::test]
async fn errors_name_their_cause_and_leave_the_connection_usable() {
    let error = Connection::open(["--loss", "2"]).await.unwrap_err().to_string();
    assert!(
        error.starts_with("invalid value '2' for '--loss") && !error.contains("--help"),
        "{error}"
    );
    let mut network = Connection::open([""; 0]).await.unwrap();
    let error = network.query("SELECT tmep").await.unwrap_err().to_string();
    assert!(error.contains("^^^^") && error.contains("did you mean temp?"), "{error}");
    let mut nothing = network.query("CREATE BUFFER log SIZE 9 (id uint16)").await.unwrap();
    assert!(
        nothing.next_row().await.unwrap().is_none() && nothing.next_row().await.unwrap().is_none()
    );
    drop(nothing);
    assert_eq!(network.query("SELECT COUNT(*) ONCE").await.unwrap().count().await, 1);
}

#[test]
fn completions_and_the_manual_page_have_every_option_of_every_command() {
    let printed = |words: &str| Run::from(Folder::new().command(words).output().unwrap()).success();
    let (page, help) = (printed("man").replace(r"\-", "-"), printed("--help"));
    assert!(page.contains(".TH motesql 1"));
    let commands =
        help.split("Commands:\n").nth(1).unwrap().lines().take_while(|line| !line.is_empty());
    let commands = commands.filter_map(|line| line.strip_prefix("  ")?.split(' ').next());
    let scripts = ["bash", "zsh"].map(|shell| printed(&format!("completions {shell}")));
    let mut options = 0;
    for command in commands {
        assert!(page.contains(&format!("motesql {command}")), "{command}");
        let help = printed(&format!("{command} -h"));
        for option in
            help.lines().filter_map(|line| line.strip_prefix("      --")?.split(' ').next())
        {
            let option = format!("--{option}");
            assert!(scripts.iter().chain([&page]).all(|text| text.contains(&option)), "{option}");
            options += 1;
        }
    }
    assert!(options > 60);
}
