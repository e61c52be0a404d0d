//! Where a gateway is, and opening a byte stream to it.

use std::str::FromStr;
use std::time::Duration;
use std::{fmt, io};

use tokio::io::{AsyncRead, AsyncWrite, DuplexStream};
use tokio::net::TcpStream;
use tokio::sync::mpsc;
use tokio_serial::SerialPortBuilderExt;

const DEFAULT_BAUD: u32 = 115_200;

/// What a line within a process holds.
const LINE_BYTES: usize = 4096;

pub(crate) const FORMS: &str = "expected serial:PATH, serial:PATH:BAUD or tcp:HOST:PORT";

/// A stream of bytes each way.
pub trait Duplex: AsyncRead + AsyncWrite + Unpin + Send {}

impl<T: AsyncRead + AsyncWrite + Unpin + Send> Duplex for T {}

/// Where a gateway is.
#[derive(Clone, Debug, PartialEq)]
pub enum Address {
    /// On a serial line.
    Serial {
        /// Its device.
        path: String,
        /// Its speed.
        baud: u32,
    },
    /// At `HOST:PORT`.
    Tcp(String),
    /// A mote in this very process.
    Within(LocalPort),
}

/// The port of a mote in this process, which is sent its end of each new connection.
#[derive(Clone, Debug)]
pub struct LocalPort(pub mpsc::UnboundedSender<DuplexStream>);

impl PartialEq for LocalPort {
    fn eq(&self, other: &Self) -> bool {
        self.0.same_channel(&other.0)
    }
}

impl Address {
    /// How long a byte takes on its line, with the start and stop bits, if that is a serial one.
    pub(super) fn byte_time(&self) -> Option<Duration> {
        let Self::Serial { baud, .. } = self else { return None };
        Duration::from_secs(10).checked_div(*baud)
    }

    /// Opens a stream to it.
    pub async fn open(&self) -> io::Result<Box<dyn Duplex>> {
        match self {
            Self::Serial { path, baud } => {
                // A development kit's USB bridge connects its UART only while DTR is set.
                Ok(Box::new(tokio_serial::new(path, *baud).dtr_on_open(true).open_native_async()?))
            }
            Self::Tcp(address) => {
                let stream = TcpStream::connect(address).await?;
                stream.set_nodelay(true)?;
                Ok(Box::new(stream))
            }
            Self::Within(LocalPort(mote)) => {
                let (ours, theirs) = tokio::io::duplex(LINE_BYTES);
                mote.send(theirs).map_err(|_| io::Error::other("the mote has ended"))?;
                Ok(Box::new(ours))
            }
        }
    }
}

/// `PORT` or `HOST:PORT` as the latter. The host is this machine's loopback unless one is named.
pub fn with_host(text: &str) -> Result<String, String> {
    let (host, port) = text.rsplit_once(':').unwrap_or(("", text));
    let port: u16 = port.parse().map_err(|_| format!("`{port}` is not a port number"))?;
    Ok(format!("{}:{port}", if host.is_empty() { "127.0.0.1" } else { host }))
}

impl FromStr for Address {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.split_once(':').filter(|(_, rest)| !rest.is_empty()).ok_or(FORMS)? {
            ("tcp", rest) => with_host(rest).map(Self::Tcp),
            ("serial", rest) => {
                // A path can have colons of its own, as those under /dev/serial/by-path do.
                let with_baud =
                    rest.rsplit_once(':').and_then(|(path, baud)| Some((path, baud.parse().ok()?)));
                match with_baud.unwrap_or((rest, DEFAULT_BAUD)) {
                    ("", _) | (_, 0) => Err(FORMS.into()),
                    (path, baud) => Ok(Self::Serial { path: path.into(), baud }),
                }
            }
            _ => Err(FORMS.into()),
        }
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Serial { path, .. } => write!(f, "serial:{path}"),
            Self::Tcp(address) => write!(f, "tcp:{address}"),
            Self::Within(_) => write!(f, "this process's mote"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn paths_and_hosts_may_hold_colons() {
        let serial = |path: &str, baud| Ok(Address::Serial { path: path.into(), baud });
        assert_eq!("serial:COM3:9600".parse(), serial("COM3", 9600));
        assert_eq!("serial:/dev/pci-0:1.0".parse(), serial("/dev/pci-0:1.0", DEFAULT_BAUD));
        assert_eq!("tcp:[::1]:7000".parse(), Ok(Address::Tcp("[::1]:7000".into())));
        assert_eq!("tcp:7000".parse(), Ok(Address::Tcp("127.0.0.1:7000".into())));
        for wrong in
            ["/dev/ttyUSB0", "serial:", "serial:a:0", "tcp:host", "tcp:host:70000", "udp:a:1"]
        {
            assert!(wrong.parse::<Address>().is_err(), "{wrong}");
        }
    }
}
