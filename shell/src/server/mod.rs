//! `motesql serve`: a standing base station with an HTTP API and a page.
//!
//! The [runner] runs the station on the main thread, and puts its results in the shared [state].
//! Clients read that at their own pace, and send the runner their requests.

mod about;
mod alerts;
mod api;
mod buffer;
mod cursor;
mod dispatcher;
mod error;
mod latest;
mod listener;
mod log;
mod metrics;
mod page;
mod requests;
mod rows;
mod runner;
mod site;
mod state;
mod token;

use std::sync::Arc;
use std::time::Duration;

use clap::Args;
use motesql_station::with_host;
use tokio::net::TcpListener;
use tokio::runtime::Builder;
use tokio::time::timeout;

use self::listener::LIMITS;
use self::runner::Runner;
use self::state::AppState;
use self::token::Token;
use crate::error::Error;
use crate::options::StationOptions;
use crate::os::signal;
use crate::output::LISTENER;
use crate::output::progress::say;
use crate::sink::Sinks;

/// When the server ends, how long clients have to take what was sent, and a broker to take a row.
const GRACE: Duration = Duration::from_secs(3);

/// The threads that read old rows from the history.
const READERS: usize = 4;

#[derive(Debug, Args)]
#[command(
    after_help = "Clients need the token in $MOTESQL_TOKEN. Without that, one is made and printed as a link."
)]
pub(crate) struct ServeOptions {
    /// Where to serve the page and the API; port 0 picks a free one
    #[arg(long, value_name = "[HOST:]PORT", default_value = "127.0.0.1:7080", value_parser = with_host)]
    listen: String,

    #[command(flatten)]
    station: StationOptions,
}

pub(crate) fn run(options: &ServeOptions) -> Result<(), Error> {
    options.station.check()?;
    let token = Token::from_environment()?;
    let _ = LISTENER.set(log::overhear);
    // With two workers, clients seldom keep a gateway's reports from being timed as they come.
    let runtime = Builder::new_multi_thread()
        .worker_threads(2)
        .max_blocking_threads(READERS)
        .enable_all()
        .build()
        .map_err(Error::Terminal)?;
    let outcome = runtime.block_on(serve(options, token));
    runtime.shutdown_background();
    outcome
}

async fn serve(
    ServeOptions { listen, station: options }: &ServeOptions,
    token: Token,
) -> Result<(), Error> {
    let unbound = |cause| Error::Setup(format!("cannot listen on {listen}: {cause}"));
    let socket = TcpListener::bind(listen).await.map_err(unbound)?;
    let address = socket.local_addr().map_err(unbound)?;
    let mut sinks = Sinks::open(options).await?;
    let last_number = sinks.history.as_mut().map_or(Ok(0), |history| history.serve())?;
    let mut station = options.open_station().await?;
    sinks.restore(&mut station)?;
    station.watch_health();
    let signal = signal::catch(true).map_err(Error::Terminal)?;

    let (app, inbox) = AppState::new(&mut station, &sinks, options);
    let app = Arc::new(app);
    let mut runner = Runner::new(station, sinks, app.clone(), &options.run, last_number);
    let outcome = async {
        runner.resume()?;
        if !address.ip().is_loopback() {
            say(
                "warning",
                "HTTP shows the token to whoever can listen in; put a TLS proxy in front",
            );
        }
        say("serving", &token.link(address));
        let router = api::router(app.clone(), token);
        let listener = tokio::spawn(listener::run(socket, router, LIMITS, app.closing()));
        let outcome = runner.run(inbox, signal).await;
        app.close();
        let _ = timeout(GRACE, listener).await;
        outcome
    };
    let outcome = outcome.await;
    outcome.and(runner.close(GRACE).await)
}
