//! A gateway on a serial line, which is a pseudo-terminal that can be noisy and be unplugged.

use std::fs;
use std::net::TcpListener;
use std::path::PathBuf;
use std::process::Command;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use serde_json::json;
use tokio::io::{self, AsyncBufReadExt, AsyncRead, AsyncWrite, AsyncWriteExt, BufReader};
use tokio::net::TcpStream;
use tokio::runtime::Runtime;
use tokio_serial::{SerialPort, SerialStream};

use crate::firmware::firmware;
use crate::harness::Folder;
use crate::live::{Live, free_ports};

/// A terminal that shows at a path in the test's folder. Dropping this unplugs it.
pub struct Cable {
    path: PathBuf,
    /// Set, it damages the next report.
    spark: Arc<AtomicBool>,
    _runtime: Runtime,
}

/// The master end of a terminal that is linked to from `path`, and the slave end to keep it open.
pub fn terminal(path: &PathBuf) -> (SerialStream, SerialStream) {
    let (master, slave) = SerialStream::pair().unwrap();
    let _ = fs::remove_file(path);
    std::os::unix::fs::symlink(slave.name().unwrap(), path).unwrap();
    (master, slave)
}

impl Cable {
    /// Leads from `station` in `folder` to the stream that `far_end` opens.
    pub fn to<S, K>(folder: &Folder, far_end: impl FnOnce() -> (S, K)) -> Self
    where
        S: AsyncRead + AsyncWrite + Send + 'static,
        K: Send + 'static,
    {
        let (runtime, path, spark) =
            (Runtime::new().unwrap(), folder.path().join("station"), Arc::default());
        let ((near, near_slave), (far, kept)) = {
            let _inside = runtime.enter();
            (terminal(&path), far_end())
        };
        let ((from_station, to_station), (from_mote, to_mote)) = (io::split(near), io::split(far));
        runtime.spawn(carry(from_mote, to_station, Arc::clone(&spark)));
        runtime.spawn(async move {
            let _open = (near_slave, kept);
            carry(from_station, to_mote, Arc::default()).await
        });
        Self { path, spark, _runtime: runtime }
    }
}

impl Drop for Cable {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.path);
    }
}

/// Passes packets on, with a line of log and some noise after each.
async fn carry(
    from: impl AsyncRead + Unpin,
    mut to: impl AsyncWrite + Unpin,
    spark: Arc<AtomicBool>,
) -> io::Result<()> {
    let mut packets = BufReader::new(from).split(0);
    while let Some(mut packet) = packets.next_segment().await? {
        // A report's packet begins with its channel and a zero, which COBS writes as these.
        if packet.starts_with(&[2, 0x11]) && spark.swap(false, Ordering::SeqCst) {
            packet[5] = packet[5] % 255 + 1;
        }
        if !packet.is_empty() {
            to.write_all(
                &[&[0][..], &packet, b"\0INFO radio calibrated\r\n\xff\0\x03\xfe"].concat(),
            )
            .await?;
        }
    }
    Ok(())
}

/// Rows come through the noise, one damaged packet costs one row, and an unplugged cable is told of.
fn survives_noise_and_unplugging(
    folder: &Folder,
    plug_in: impl Fn() -> Cable,
    sql: &str,
    right: serde_json::Value,
) {
    let cable = plug_in();
    let station = Live::station(folder, "--no-key --connect serial:station:115200", sql);
    station.answers(&right);
    cable.spark.store(true, Ordering::SeqCst);
    station.row(|row| row["values"]["n"].is_null());
    station.answers(&right);
    assert!(!cable.spark.load(Ordering::SeqCst));

    drop(cable);
    station.says("lost the gateway at serial:station");
    station.catch_up();
    station.row(|row| row["values"]["n"].is_null());
    let _cable = plug_in();
    station.says("the gateway is back");
    station.answers(&right);
}

#[test]
fn a_process_is_a_gateway_on_a_serial_line() {
    let folder = Folder::new();
    let [one, two] = free_ports(2)[..] else { unreachable!() };
    let _other = Live::mote(&folder, &format!("--id 2 --listen {two} --neighbours {one}"));
    let gateway = std::cell::OnceCell::new();
    let plug_in = || {
        let cable = Cable::to(&folder, || terminal(&folder.path().join("mote")));
        gateway.get_or_init(|| {
            Live::mote(
                &folder,
                &format!("--id 1 --listen {one} --neighbours {two} --gateway serial:mote"),
            )
        });
        cable
    };
    survives_noise_and_unplugging(&folder, plug_in, "SELECT COUNT(*) AS n", json!({"n": 2}));
}

#[test]
#[ignore = "needs QEMU, and `mote-target/build qemu`"]
fn firmware_is_a_gateway_on_a_serial_line() {
    let folder = Folder::new();
    let board = std::cell::Cell::new(None);
    // The cable powers the board too, so that each plugging in boots it. Its timer wraps every 2 s.
    let plug_in = || {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let mut qemu = Command::new("qemu-system-arm");
        qemu.args(["-M", "microbit", "-nodefaults", "-display", "none", "-kernel"]).arg(firmware());
        qemu.args(["-serial", &format!("tcp:{}", listener.local_addr().unwrap())]);
        board.set(Some(Live::start(&mut qemu)));
        let (uart, _) = listener.accept().unwrap();
        uart.set_nonblocking(true).unwrap();
        Cable::to(&folder, || (TcpStream::from_std(uart).unwrap(), ()))
    };
    survives_noise_and_unplugging(
        &folder,
        plug_in,
        "SELECT COUNT(*) AS n WHERE uptime > 4.5",
        json!({"n": 1}),
    );
}
