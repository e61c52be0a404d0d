//! `/metrics`, in Prometheus's text format.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, PoisonError};

use axum::extract::State;
use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;
use axum::response::IntoResponse;
use motesql_runtime::NodeId;
use motesql_station::EpochResult;
use serde_json::json;

use super::buffer::{Phase, QueryBuffer};
use super::latest::Reading;
use super::state::{AppState, MOST_STREAMS};
use crate::health::{LinkStatus, MoteStatus};
use crate::output::{PrintedRow, number};
use crate::sink::PUBLISH_OPTION;

/// Each sample is a series that Prometheus has to keep, so there are at most so many of readings, and the
/// health of at most so many motes.
const MOST_READINGS: usize = 10_000;
const MOST_MOTES: usize = 1000;

#[derive(Default)]
pub(super) struct Counters {
    epochs: AtomicU64,
    silent_epochs: AtomicU64,
    rows: AtomicU64,
    /// By their status.
    responses: Mutex<BTreeMap<u16, u64>>,
}

/// The text so far.
#[derive(Default)]
struct Report(String);

/// The labels of a sample as they are written, and its value.
type Sample<T> = (String, T);

impl Counters {
    pub fn count_epoch(&self, result: &EpochResult) {
        self.epochs.fetch_add((!result.is_late).into(), Relaxed);
        self.silent_epochs.fetch_add(result.is_silent.into(), Relaxed);
        self.rows.fetch_add(result.rows.len() as u64, Relaxed);
    }

    pub fn count_response(&self, status: StatusCode) {
        let mut responses = self.responses.lock().unwrap_or_else(PoisonError::into_inner);
        *responses.entry(status.as_u16()).or_default() += 1;
    }
}

pub(super) async fn report(State(app): State<Arc<AppState>>) -> impl IntoResponse {
    let mut report = Report::default();
    report.server(&app);
    report.queries(&app.buffers());
    report.readings(&app.buffers());
    report.motes(&app.site.health());
    ([(CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], report.0)
}

impl Report {
    fn server(&mut self, AppState { counters, streams, deliveries, site, .. }: &AppState) {
        let bare = |value: u64| [(String::new(), value)];
        let Counters { epochs, silent_epochs, rows, responses } = counters;
        self.add("epochs_total", "Epochs of all queries.", bare(epochs.load(Relaxed)));
        self.add(
            "silent_epochs_total",
            "Epochs that no root answered in.",
            bare(silent_epochs.load(Relaxed)),
        );
        self.add("rows_total", "Rows of all queries.", bare(rows.load(Relaxed)));
        self.add("roots", "Motes that the station is attached to.", bare(site.root_count() as u64));
        let open = MOST_STREAMS - streams.available_permits();
        self.add("streams", "Streams and downloads that are open.", bare(open as u64));
        let broker = deliveries.iter().filter(|delivery| delivery.option == PUBLISH_OPTION);
        let backlog = broker.flat_map(|delivery| bare(delivery.waiting()));
        self.add("unpublished_rows", "Rows that the broker has yet to take.", backlog);
        let responses = responses.lock().unwrap_or_else(PoisonError::into_inner).clone();
        let responses = responses.into_iter().map(|(code, count)| (label("code", code), count));
        self.add("http_responses_total", "Responses by their status.", responses);
    }

    fn queries(&mut self, buffers: &[Arc<QueryBuffer>]) {
        let having = |phase| buffers.iter().filter(move |buffer| buffer.state().phase == phase);
        let name = |phase| json!(phase).as_str().unwrap_or_default().to_owned();
        let counts = Phase::ALL.map(|phase| (label("state", name(phase)), having(phase).count()));
        self.add("queries", "Queries in the list, by their state.", counts);
        let heard = having(Phase::Running).filter_map(|buffer| {
            Some((label("query", buffer.id), buffer.state().latest.coverage?.heard.unwrap_or(0)))
        });
        self.add("motes_heard", "Motes in a running query's latest answer.", heard);

        let (mut values, mut lows, mut highs) = (Vec::new(), Vec::new(), Vec::new());
        for row in having(Phase::Running).filter_map(|buffer| only_row(buffer)) {
            for (name, value) in &row.values {
                let labels = format!("{},{}", label("query", row.query), label("column", name));
                let sample =
                    |value| Some((labels.clone(), number(value).filter(|x| x.is_finite())?));
                values.extend(sample(value));
                lows.extend(row.bounds.get(name).and_then(|[low, _]| sample(low)));
                highs.extend(row.bounds.get(name).and_then(|[_, high]| sample(high)));
            }
        }
        self.add(
            "answer",
            "The latest answer of a running query that has one row an epoch.",
            values,
        );
        self.add("answer_low", "The lower end of its 95% interval.", lows);
        self.add("answer_high", "The upper end of its 95% interval.", highs);
    }

    fn readings(&mut self, buffers: &[Arc<QueryBuffer>]) {
        let running = buffers.iter().filter(|buffer| buffer.state().phase == Phase::Running);
        let all = Vec::from_iter(running.map(|buffer| (buffer.id, buffer.state().latest.clone())));
        let samples = all.iter().flat_map(|(id, latest)| {
            latest.readings.iter().map(move |Reading { mote, column, value }| {
                let (query, column) = (label("query", id), label("column", column));
                (format!("{query},{},{column}", of_mote(mote.id, &mote.name)), value)
            })
        });
        let help = "A mote's value in a running query's latest epoch.";
        self.add("reading", help, samples.take(MOST_READINGS));
    }

    fn motes(&mut self, all: &[MoteStatus]) {
        type Gauge = (&'static str, &'static str, fn(&MoteStatus) -> Option<f64>);
        let gauges: [Gauge; 9] = [
            ("up", "Whether a mote is in the answers.", |mote| {
                Some(u8::from(mote.state == "up").into())
            }),
            ("last_heard_seconds", "When it was last heard.", |mote| mote.last_heard_seconds),
            ("heard_percent", "The recent epochs that it was in.", |mote| mote.heard_percent),
            ("depth", "Its ring.", |mote| mote.depth.map(f64::from)),
            ("neighbours", "Those that it has links to.", |mote| mote.neighbours.map(f64::from)),
            ("duty_percent", "The time that its radio has been on.", |mote| mote.duty),
            ("reboots", "How often it has started again.", |mote| mote.reboots.map(f64::from)),
            ("volts", "Its batteries' voltage.", |mote| mote.voltage),
            ("battery_days", "The days that those have left.", |mote| {
                mote.battery_days.map(f64::from)
            }),
        ];
        let motes = || all.iter().take(MOST_MOTES).map(|mote| (of_mote(mote.id, &mote.name), mote));
        for (name, help, value) in gauges {
            let samples = motes().filter_map(|(labels, mote)| Some((labels, value(mote)?)));
            self.add(&format!("mote_{name}"), help, samples);
        }
        let links = |value: fn(&LinkStatus) -> Option<f64>| {
            motes().flat_map(move |(labels, mote)| {
                mote.links.iter().filter_map(move |link| {
                    let (role, to) = (label("role", link.role), label("to", link.to.0));
                    Some((format!("{labels},{role},{to}"), value(link)?))
                })
            })
        };
        self.add("link_rssi_dbm", "A link's strength.", links(|link| link.rssi.map(f64::from)));
        self.add("link_etx", "Its transmissions for one acknowledgement.", links(|link| link.etx));
    }

    fn add(
        &mut self,
        name: &str,
        help: &str,
        samples: impl IntoIterator<Item = Sample<impl Display>>,
    ) {
        let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
        self.0 += &format!("# HELP motesql_{name} {help}\n# TYPE motesql_{name} {kind}\n");
        for (labels, value) in samples {
            let labels = if labels.is_empty() { labels } else { format!("{{{labels}}}") };
            self.0 += &format!("motesql_{name}{labels} {value}\n");
        }
    }
}

/// The latest epoch's row, if it has just one and the query has no rows of motes or groups.
fn only_row(buffer: &QueryBuffer) -> Option<PrintedRow> {
    let (last_two, epoch): (Vec<_>, _) = {
        let state = buffer.state();
        if state.about.columns.iter().any(|column| column.key) {
            return None;
        }
        let lines = state.lines_from(state.end().saturating_sub(2));
        (lines.map(|line| line.plain.clone()).collect(), state.epochs_done.checked_sub(1)?)
    };
    let rows = last_two.iter().filter_map(|json| serde_json::from_str::<PrintedRow>(json).ok());
    let [only] = Vec::from_iter(rows.filter(|row| row.epoch == epoch)).try_into().ok()?;
    Some(only)
}

fn of_mote(NodeId(id): NodeId, name: &Option<String>) -> String {
    format!("{},{}", label("nodeid", id), label("name", name.as_deref().unwrap_or_default()))
}

fn label(name: &str, value: impl Display) -> String {
    let value = value.to_string().replace('\\', r"\\").replace('"', "\\\"").replace('\n', r"\n");
    format!("{name}=\"{value}\"")
}
