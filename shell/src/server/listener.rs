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

/// With the station's own files, these connections fit the usual limit of 1,024.
pub(super) const LIMITS: Limits = Limits {
    connections: 900,
    time_to_ask: Duration::from_secs(10),
    time_to_read: Duration::from_secs(60),
};

/// Of a request's head, and of what waits to be written to one client.
const BUFFER_BYTES: usize = 32 << 10;

/// After the system had no room for a connection.
const PAUSE: Duration = Duration::from_millis(100);

#[derive(Clone, Copy)]
pub(super) struct Limits {
    /// Further ones wait their turn.
    connections: u32,
    /// For the head of a request, and so for the next request on an idle connection; and for a body.
    pub time_to_ask: Duration,
    /// A client that takes no byte for this long is dropped.
    time_to_read: Duration,
}

/// Serves until `closing` is true and the responses under way are done.
pub(super) async fn run(
    socket: TcpListener,
    router: Router,
    limits: Limits,
    closing: watch::Receiver<bool>,
) {
    let places = Arc::new(Semaphore::new(limits.connections as usize));
    let accepting = async {
        while let Ok(place) = places.clone().acquire_owned().await {
            let Ok((stream, _)) = socket.accept().await else {
                sleep(PAUSE).await;
                continue;
            };
            let conversation = converse(stream, router.clone(), limits, closing.clone());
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
    let _ = places.acquire_many(limits.connections).await;
}

pub(super) async fn closed(mut closing: watch::Receiver<bool>) {
    let _ = closing.wait_for(|&is_closing| is_closing).await;
}

async fn converse(
    stream: TcpStream,
    router: Router,
    limits: Limits,
    closing: watch::Receiver<bool>,
) {
    let _ = stream.set_nodelay(true);
    let mut stream = TimeoutStream::new(stream);
    stream.set_write_timeout(Some(limits.time_to_read));
    let connection = http1::Builder::new()
        .timer(TokioTimer::new())
        .header_read_timeout(limits.time_to_ask)
        .max_buf_size(BUFFER_BYTES)
        .serve_connection(TokioIo::new(Box::pin(stream)), TowerToHyperService::new(router));
    tokio::pin!(connection);
    tokio::select! {
        _ = &mut connection => return,
        () = closed(closing) => connection.as_mut().graceful_shutdown(),
    }
    let _ = connection.await;
}

#[cfg(test)]
mod tests {
    use std::io;

    use axum::body::Body;
    use axum::routing::get;
    use futures_util::stream;
    use tokio::io::{AsyncReadExt, AsyncWriteExt};
    use tokio::time::timeout;

    use super::*;

    const BRIEF: Duration = Duration::from_millis(500);
    const NEVER: Duration = Duration::from_secs(3600);

    /// Whether a server with one place answers a second client within `patience`, after a first has
    /// sent `request` and does no more.
    async fn answers_after(request: &str, limits: Limits, patience: Duration) -> bool {
        let endless =
            async || Body::from_stream(stream::repeat_with(|| io::Result::Ok(&[0u8; 4096][..])));
        let router = Router::new().route("/", get(endless));
        let socket = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let mut clients = Vec::new();
        for text in [request, "GET / HTTP/1.1\r\n\r\n"] {
            let mut client = TcpStream::connect(socket.local_addr().unwrap()).await.unwrap();
            client.write_all(text.as_bytes()).await.unwrap();
            clients.push(client);
        }
        let (_open, closing) = watch::channel(false);
        tokio::select! {
            () = run(socket, router, limits, closing) => unreachable!(),
            answer = timeout(patience, clients[1].read_u8()) => matches!(answer, Ok(Ok(b'H'))),
        }
    }

    #[tokio::test]
    async fn a_connection_waits_for_a_place_which_a_silent_or_stalled_client_loses() {
        let lax = Limits { connections: 1, time_to_ask: NEVER, time_to_read: NEVER };
        for (request, strict) in [
            ("GET / HT", Limits { time_to_ask: BRIEF, ..lax }),
            ("GET / HTTP/1.1\r\n\r\n", Limits { time_to_read: BRIEF, ..lax }),
        ] {
            assert!(!answers_after(request, lax, BRIEF).await, "{request}");
            assert!(answers_after(request, strict, 200 * BRIEF).await, "{request}");
        }
    }
}
