//! A process's port for a station: a TCP listener or a serial line, which come and go.

use std::io;
use std::time::Duration;

use motesql_station::{Address, Duplex, HEARTBEAT};
use tokio::io::{AsyncReadExt, AsyncWriteExt, DuplexStream};
use tokio::net::TcpListener;
use tokio::sync::mpsc::{Receiver, Sender, UnboundedReceiver, channel};
use tokio::time::{Instant, sleep, timeout, timeout_at};

use crate::error::Error;

/// The chunks that wait in each direction.
const BACKLOG: usize = 64;

const REOPEN_PAUSE: Duration = Duration::from_millis(500);

/// A station that has been quiet for this long has gone, and makes way for the next.
const PATIENCE: Duration = HEARTBEAT.saturating_mul(3);

pub(super) struct StationPort {
    /// With the port that the system chose, if it was asked to.
    pub address: Address,
    incoming: Receiver<Vec<u8>>,
    outgoing: Sender<Vec<u8>>,
}

/// The other ends of a port's channels.
struct Relay {
    incoming: Sender<Vec<u8>>,
    outgoing: Receiver<Vec<u8>>,
}

impl StationPort {
    /// Starts a task that serves one station at a time.
    pub async fn open(address: &Address) -> Result<Self, Error> {
        let failed = |error| Error::Setup(format!("cannot serve a station on {address}: {error}"));
        let (mut port, relay) = Self::new(address.clone());
        match address {
            Address::Tcp(name) => {
                let listener = TcpListener::bind(name).await.map_err(failed)?;
                let bound = listener.local_addr().map_err(failed)?;
                tokio::spawn(relay.serve_tcp(listener));
                port.address = Address::Tcp(bound.to_string());
            }
            Address::Serial { .. } | Address::Within(_) => {
                tokio::spawn(
                    relay.serve_serial(address.clone(), address.open().await.map_err(failed)?),
                );
            }
        }
        Ok(port)
    }

    /// The same for the `lines` that others in this process open to `address`.
    pub fn within(address: Address, mut lines: UnboundedReceiver<DuplexStream>) -> Self {
        let (port, mut relay) = Self::new(address);
        tokio::spawn(async move {
            while let Some(line) = lines.recv().await {
                let _gone = relay.serve(Box::new(line)).await;
            }
        });
        port
    }

    fn new(address: Address) -> (Self, Relay) {
        let ((to_mote, incoming), (outgoing, from_mote)) = (channel(BACKLOG), channel(BACKLOG));
        (Self { address, incoming, outgoing }, Relay { incoming: to_mote, outgoing: from_mote })
    }

    pub async fn receive(&mut self) -> Option<Vec<u8>> {
        self.incoming.recv().await
    }

    /// Sends a packet. With no station to take it, it is lost, as on a wire.
    pub fn send(&self, packet: &[u8]) {
        let _ = self.outgoing.try_send(packet.to_vec());
    }
}

impl Relay {
    async fn serve_tcp(mut self, listener: TcpListener) {
        loop {
            match listener.accept().await {
                Ok((stream, _)) => {
                    let _ = stream.set_nodelay(true);
                    let _gone = self.serve(Box::new(stream)).await;
                }
                Err(_) => sleep(REOPEN_PAUSE).await,
            }
        }
    }

    async fn serve_serial(mut self, address: Address, first: Box<dyn Duplex>) {
        let mut line = Ok(first);
        loop {
            let served = async { self.serve(line?).await }.await;
            if !served.is_err_and(|error| error.kind() == io::ErrorKind::TimedOut) {
                sleep(REOPEN_PAUSE).await;
            }
            line = address.open().await;
        }
    }

    /// Carries bytes both ways until the station has gone.
    async fn serve(&mut self, mut stream: Box<dyn Duplex>) -> io::Result<()> {
        // Old reports would tell the station the wrong time.
        while self.outgoing.try_recv().is_ok() {}
        let (mut buffer, mut last_heard) = ([0; 256], Instant::now());
        loop {
            tokio::select! {
                read = timeout_at(last_heard + PATIENCE, stream.read(&mut buffer)) => {
                    let length @ 1.. = read?? else { return Ok(()) };
                    last_heard = Instant::now();
                    let _ = self.incoming.send(buffer[..length].to_vec()).await;
                }
                Some(packet) = self.outgoing.recv() => timeout(PATIENCE, stream.write_all(&packet)).await??,
            }
        }
    }
}
