//! Taking connections, and dropping those whose clients have stopped moving.

use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{Semaphore, watch};
use tokio::time::sleep;
use tokio_io_timeout::TimeoutStream;

/// Further ones wait their turn. With the station's own files, these fit the usual limit of 1,024.
const MOST_CONNECTIONS: u32 = 900;

/// For the head of a request, and so for the next request on an idle connection; and for a body.
pub(super) const TIME_TO_ASK: Duration = Duration::from_secs(10);

/// A client that takes no byte for this long is dropped.
const TIME_TO_READ: Duration = Duration::from_secs(60);

/// Of a request's head, and of what waits to be written to one client.
const BUFFER_BYTES: usize = 32 << 10;

/// After the system had no room for a connection.
const PAUSE: Duration = Duration::from_millis(100);

/// Serves until `closing` is true and the responses under way are done.
pub(super) async fn run(socket: TcpListener, router: Router, closing: watch::Receiver<bool>) {
    let places = Arc::new(Semaphore::new(MOST_CONNECTIONS as usize));
    let accepting = async {
        while let Ok(place) = places.clone().acquire_owned().await {
            let Ok((stream, _)) = socket.accept().await else {
                sleep(PAUSE).await;
                continue;
            };
            let conversation = converse(stream, router.clone(), closing.clone());
            tokio::spawn(async move {
                conversation.await;
                drop(place);
            });
        }
    };
    tokio::select! {
        () = accepting => {}
        () = closed(closing.clone()) => {}
    }
    drop(socket);
    let _ = places.acquire_many(MOST_CONNECTIONS).await;
}

pub(super) async fn closed(mut closing: watch::Receiver<bool>) {
    let _ = closing.wait_for(|&is_closing| is_closing).await;
}

async fn converse(stream: TcpStream, router: Router, closing: watch::Receiver<bool>) {
    let _ = stream.set_nodelay(true);
    let mut stream = TimeoutStream::new(stream);
    stream.set_write_timeout(Some(TIME_TO_READ));
    let connection = http1::Builder::new()
        .timer(TokioTimer::new())
        .header_read_timeout(TIME_TO_ASK)
        .max_buf_size(BUFFER_BYTES)
        .serve_connection(TokioIo::new(Box::pin(stream)), TowerToHyperService::new(router));
    tokio::pin!(connection);
    tokio::select! {
        _ = &mut connection => return,
        () = closed(closing) => connection.as_mut().graceful_shutdown(),
    }
    let _ = connection.await;
}
