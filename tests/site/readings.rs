//! Each mote's readings in the history, the API and the metrics, and at a broker.

use std::process::Command;
use std::time::Duration;
use std::{fs, thread};

use rusqlite::Connection;
use serde_json::{Value, json};

use crate::harness::{Folder, Run};
use crate::live::{Live, eventually};
use crate::mosquitto::Mosquitto;
use crate::serve::{Client, Reply, Server, TOKEN, agent};

const SITE: &str = "--topology line:2 --motes m.csv --readings r.csv";
const SQL: &str = "SELECT row, temp, temp * 2 AS \"a/b\" EPOCH DURATION 30s";

fn site() -> Folder {
    Folder::new()
        .with("m.csv", "nodeid,name,row\n1,gate,4\n2,\"+/\"\"ü\",5\n")
        .with("r.csv", "nodeid,temp\n1,1.5\n2,-2.5\n")
}

fn ask(client: &Client, sql: &str) -> Reply {
    client.call("POST", "/api/history", &json!({ "sql": sql }).to_string())
}

/// What a broker retains in `topic`, as soon as it does.
pub fn retained(broker: &Mosquitto, topic: &str) -> String {
    let options = format!("-h 127.0.0.1 -p {} -C 1 -W 60 -t", broker.port);
    let output = Command::new("mosquitto_sub").args(options.split(' ')).arg(topic).output();
    Run::from(output.unwrap()).success().trim_end().into()
}

#[test]
fn the_history_has_a_row_for_each_reading() {
    let (site, options) = (site(), format!("{SITE} --history h.db"));
    let others = "SELECT AVG(temp) ONCE; SELECT temp WHERE temp < 0 ONCE ALERT frost";
    site.run(&options, &format!("{SQL} FOR 2; {others}")).success();
    let sql = "SELECT nodeid, name, attribute, avg(value), count(*) FROM readings GROUP BY 1, 3";
    let lines = site.run("--history h.db", sql).success();
    assert!(
        lines.lines().skip(1).eq([
            "1,gate,a/b,3.0,2",
            "1,gate,temp,1.5,2",
            "2,\"'+/\"\"ü\",a/b,-5.0,2",
            "2,\"'+/\"\"ü\",temp,-2.5,2"
        ]),
        "{lines}"
    );
}

#[test]
fn the_api_reads_the_history_within_limits_and_cannot_change_it() {
    let site = site();
    let server = Server::start(&site, &format!("{SITE} --history h.db --speed max"));
    let client = &server.client;
    client.run(&format!("{SQL} FOR 2"));
    let coldest = "SELECT name, value FROM readings WHERE attribute = 'temp' ORDER BY 2 LIMIT 1";
    assert_eq!(ask(client, coldest).success(), json!([{"name": "+/\"ü", "value": -2.5}]));
    let endless = "WITH RECURSIVE n(i) AS (SELECT 1 FROM runs UNION ALL SELECT i + 1 FROM n)";
    for (sql, cause) in [
        ("VACUUM INTO 'copy.db'", "expected a SELECT"),
        ("WITH r AS (SELECT 1 FROM runs) DELETE FROM stored_rows", "readonly"),
        ("SELECT tmep FROM readings", "no such column"),
        ("SELECT zeroblob(99999999) FROM runs", "too big"),
        (&format!("{endless} SELECT i FROM n"), "larger than the limit of 16 MiB"),
        (&format!("{endless} SELECT max(i) FROM n"), "longer than the limit of 10 s"),
    ] {
        ask(client, sql).refusal(400, cause);
    }
    assert_eq!(ask(client, "SELECT count(*) AS n FROM results").success(), json!([{"n": 4}]));
    ask(&Server::start(&site, SITE).client, coldest).refusal(409, "no --history");
}

#[test]
fn old_rows_are_deleted_and_the_others_keep_their_positions() {
    let (site, options) = (site(), format!("{SITE} --history h.db --speed max"));
    let first = Server::start(&site, &options);
    let rows = first.client.rows(first.client.run(&format!("{SQL} FOR 3")));
    first.process.kill();
    let age = "UPDATE stored_rows SET stored = stored - 86400 * (3 - epoch)";
    Connection::open(site.path().join("h.db")).unwrap().execute(age, []).unwrap();

    let server = Server::start(&site, &format!("{options} --keep 36h"));
    let page = server.client.call("GET", "/api/queries/1/rows", "");
    assert_eq!((page.header("motesql-position"), page.success()), (Some("4"), json!(rows[4..])));
    assert_eq!(server.client.get("/api/queries/1/rows?from=5"), json!(rows[5..]));
    server.client.call("GET", "/api/queries/1/rows?from=3", "").refusal(410, "no longer kept");
    site.run("--history h.db --keep 90", "SHOW QUERIES").assert_fails(2, "with its unit");
}

#[test]
#[ignore = "needs Debian's Prometheus"]
fn prometheus_scrapes_each_motes_latest_readings() {
    let site = site();
    let server = Server::start(&site, &format!("{SITE} --speed 100"));
    server.client.start(SQL);
    let job = json!({
        "job_name": "site",
        "scrape_interval": "1s",
        "authorization": { "credentials": TOKEN },
        "static_configs": [{ "targets": [server.client.address] }],
    });
    fs::write(site.path().join("p.yml"), json!({ "scrape_configs": [job] }).to_string()).unwrap();
    let address = std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    let options =
        format!("--config.file p.yml --storage.tsdb.path data --web.listen-address {address}");
    let _prometheus =
        Live::start(Command::new("prometheus").args(options.split(' ')).current_dir(site.path()));
    let sample = |query: &str| {
        thread::sleep(Duration::from_millis(200));
        let request = agent().get(format!("http://{address}/api/v1/query")).query("query", query);
        let text = request.call().ok()?.body_mut().read_to_string().ok()?;
        serde_json::from_str::<Value>(&text).ok()?.pointer("/data/result/0").cloned()
    };
    let reading = r#"motesql_reading{nodeid="2",column="a/b"}"#;
    eventually(|| sample(reading).is_some());
    let found = sample(reading).unwrap();
    assert_eq!((&found["metric"]["name"], &found["value"][1]), (&json!("+/\"ü"), &json!("-5")));
    assert_eq!(sample("sum(motesql_mote_up)").unwrap()["value"][1], "2");
}

#[test]
#[ignore = "needs mosquitto"]
fn a_broker_retains_each_reading_the_status_and_what_home_assistant_needs() {
    let site = site();
    let broker = Mosquitto::open(&site);
    let options =
        format!("{SITE} --speed 100 --publish {}/site --home-assistant", broker.address());
    let station = Live::station(&site, &options, SQL);
    let json = |topic: &str| serde_json::from_str::<Value>(&retained(&broker, topic)).unwrap();
    let config = json("homeassistant/sensor/motesql-site-2-temp/config");
    assert_eq!(config["state_topic"], "site/motes/%2B%2F\"ü/temp");
    assert_eq!(
        (&config["device"]["name"], &config["expire_after"]),
        (&json!("+/\"ü"), &json!(121))
    );
    assert_eq!(json(config["state_topic"].as_str().unwrap())["value"], -2.5);
    assert_eq!(json("site/motes/gate/a%2Fb")["value"], 3.0);
    assert_eq!(json("site")["query"], 1);

    let status = || retained(&broker, config["availability_topic"].as_str().unwrap());
    assert_eq!(status(), "online");
    station.kill();
    eventually(|| status() == "offline");
    assert_eq!(json("site/motes/gate/temp")["value"], 1.5);
}
