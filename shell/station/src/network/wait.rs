//! Waiting for gateways and motes, and telling the user when that takes long.

use std::io;
use std::time::Duration;

use motesql_runtime::Micros;
use tokio::time::{sleep, timeout};

use crate::Notes;
use crate::time::as_duration;

/// How long a gateway has to answer, or to take a packet.
pub(super) const PATIENCE: Duration = Duration::from_secs(5);

/// Noise can cost a question or its answer, so it is asked again this often.
pub(super) const REPEAT: Duration = Duration::from_millis(500);

/// A shorter wait needs no explaining.
const NOTABLE_WAIT: Duration = Duration::from_secs(3);

pub(super) const LEFT_RUNNING: &str = "stopping a query that was left running";

pub(super) const MAY_RUN_ON: &str =
    "the motes may still be running the query; the next station will see to it";

pub(super) fn silence() -> io::Error {
    io::Error::new(io::ErrorKind::TimedOut, format!("no answer in {PATIENCE:?}"))
}

/// Gives the `answer` of `whom`, and tells the user if that holds a query up.
pub(super) async fn awaiting<T>(whom: &str, answer: impl Future<Output = T>, notes: &Notes) -> T {
    let mut answer = std::pin::pin!(answer);
    if let Ok(answer) = timeout(NOTABLE_WAIT, &mut answer).await {
        return answer;
    }
    notes.info(format!("the next query is waiting for {whom}"));
    answer.await
}

/// Waits for the `time` that the last query takes to be over on every mote.
pub(super) async fn let_settle(time: Micros, notes: &Notes) {
    let wait = as_duration(time.max(Micros::ZERO));
    if wait > NOTABLE_WAIT {
        let seconds = wait.as_secs();
        notes.info(format!("waiting {seconds} s for the last query's stop to reach every mote"));
    }
    sleep(wait).await;
}
