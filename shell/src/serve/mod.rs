//! `motesql serve`: a standing base station with an HTTP API and a page.
//!
//! The [engine](engine) runs the station on the main thread, and posts what comes of that on the
//! [board](board). Clients read the board at their own pace, and send the engine their requests.

mod about;
mod api;
mod board;
mod cursor;
mod desk;
mod engine;
mod feed;
mod listener;
mod log;
mod metrics;
mod page;
mod refusal;
mod rows;
mod site;
mod token;

use std::sync::Arc;
use std::time::Duration;

use clap::Args;
use tokio::net::TcpListener;
use tokio::runtime::Builder;
use tokio::time::timeout;

use self::board::Board;
use self::engine::Engine;
use self::listener::LIMITS;
use self::token::Token;
use crate::archive::Archive;
use crate::error::Error;
use crate::network::with_host;
use crate::options::StationOptions;
use crate::output::LISTENER;
use crate::progress::say;
use crate::signal::{self, Signals};
use crate::station::Station;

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
    let mut archive = Archive::open(options).await?;
    let last_number = archive.history.as_mut().map_or(Ok(0), |history| history.serve())?;
    let mut station = Station::open(options, Signals::None).await?;
    let signal = signal::to_end(true).map_err(Error::Terminal)?;

    let (board, inbox) = Board::new(&mut station, &archive, options);
    let board = Arc::new(board);
    let mut engine = Engine::new(station, archive, board.clone(), &options.run, last_number);
    let outcome = async {
        engine.take_up()?;
        if !address.ip().is_loopback() {
            say(
                "warning",
                "HTTP shows the token to whoever can listen in; put a TLS proxy in front",
            );
        }
        say("serving", &token.link(address));
        let router = api::router(board.clone(), token);
        let listener = tokio::spawn(listener::run(socket, router, LIMITS, board.closing()));
        let outcome = engine.run(inbox, signal).await;
        board.close();
        let _ = timeout(GRACE, listener).await;
        outcome
    };
    let outcome = outcome.await;
    outcome.and(engine.close(GRACE).await)
}
