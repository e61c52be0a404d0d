//! A program that names every item of the released library with its type.

use std::fmt::{Debug, Display};
use std::ops::RangeInclusive;
use std::process::ExitCode;
use std::time::Duration;

use futures_util::Stream;
use motesql::{Connection, Error, Row, Rows, run_command_line};

fn is_shareable<T: Debug + Display + Send + Sync + 'static>(_: &T) {}

fn is_stream(_: &(impl Stream<Item = Result<Row, Error>> + Debug + Send + Unpin)) {}

async fn program() -> Result<Row, Error> {
    let _: fn() -> ExitCode = run_command_line;
    let options = vec![String::from("--topology=line:3"), "--mac=ideal".into(), "--truth".into()];
    let mut network: Connection = Connection::open(options).await?;
    let mut rows: Rows<'_> = network.query("SELECT MAX(nodeid) AS top EPOCH DURATION 2s").await?;
    is_stream(&rows);
    let row: Option<Row> = rows.next_row().await?;
    drop(rows);
    network.close().await?;
    Ok(row.unwrap())
}

#[tokio::test]
async fn a_program_for_the_release_compiles_and_gets_its_row() {
    let row = tokio::spawn(program()).await.unwrap().unwrap();
    is_shareable(&row.clone());
    let when: (u32, Duration) = (row.epoch(), row.elapsed());
    assert_eq!(when, (0, Duration::from_secs(2)));
    let answer: (Option<f64>, Option<RangeInclusive<f64>>, Option<f64>) =
        (row.value("top"), row.interval("top"), row.truth("top"));
    assert_eq!(answer, (Some(3.0), None, Some(3.0)));
    assert!(
        row.to_string().starts_with(r#"{"query":1,"epoch":0,"elapsed_ms":2000,"values":{"top":3}"#)
    );

    let error: Error = Connection::open(["--nonsense"]).await.unwrap_err();
    is_shareable(&error);
    let _: Box<dyn std::error::Error> = error.into();
}
