//! One QEMU process, with the board's UART on its standard streams.

use std::io::{self, BufReader, Read, Write};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
use std::thread;
use std::time::Duration;

use motesql_runtime::NodeId;
use motesql_runtime::serial::emulation::{FromBoard, ToBoard};
use motesql_runtime::serial::{Message, PACKET_BYTES, Unpacker};

use crate::SimError;
use crate::mote::reaper::Reaper;

const PROGRAM: &str = "qemu-system-arm";

/// A turn takes about a millisecond. Only firmware that hangs takes this long.
const PATIENCE: Duration = Duration::from_secs(20);

/// Each instruction moves the board's timers on by 2 to this power of nanoseconds.
const INSTRUCTION_SHIFT: u32 = 6;

pub(crate) struct Qemu {
    id: NodeId,
    process: Child,
    /// Each holds one packet.
    packets: Receiver<Unpacker>,
    last_packet: Unpacker,
}

/// The instructions that run in `cycles` of a 16 MHz timer, rounded up.
pub(crate) fn instructions_in(cycles: u32) -> u32 {
    (u64::from(cycles) * 1000).div_ceil(16 << INSTRUCTION_SHIFT) as u32
}

impl Qemu {
    pub fn start(id: NodeId, firmware: &Path, reaper: &Reaper) -> Result<Self, SimError> {
        let mut command = Command::new(PROGRAM);
        command
            .args(["-M", "microbit", "-nodefaults", "-display", "none", "-serial", "stdio"])
            // The image and a simulated mote's storage need more flash than the chip has.
            .args(["-global", "nrf51-soc.flash-size=0x80000"])
            .args(["-no-reboot", "-icount", &format!("shift={INSTRUCTION_SHIFT}"), "-kernel"])
            .arg(firmware)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        let mut process = reaper.spawn(&mut command).map_err(|error| match error.kind() {
            io::ErrorKind::NotFound => SimError::Scenario(format!(
                "--emulate needs {PROGRAM}, which is not on the PATH; Debian's package has that name"
            )),
            _ => SimError::io(PROGRAM)(error),
        })?;
        let output = BufReader::new(process.stdout.take().expect("it is piped"));
        let (sender, packets) = sync_channel(1);
        // A pipe cannot be read with a time limit, and a channel can.
        thread::spawn(move || {
            let mut unpacker = Unpacker::new();
            for byte in output.bytes().map_while(Result::ok) {
                if unpacker.push(byte) && sender.send(std::mem::take(&mut unpacker)).is_err() {
                    break;
                }
            }
        });
        Ok(Self { id, process, packets, last_packet: Unpacker::new() })
    }

    pub fn tell(&mut self, message: &ToBoard<'_>) {
        let input = self.process.stdin.as_mut().expect("it is piped");
        // If QEMU has ended, the wait for its answer finds that out, and why.
        let _ = input.write_all(message.pack(None, &mut [0; PACKET_BYTES]));
    }

    pub fn hear(&mut self) -> Result<FromBoard<'_>, SimError> {
        let mote = self.id;
        let fault = |cause| SimError::Firmware { mote, cause };
        self.last_packet = self.packets.recv_timeout(PATIENCE).map_err(|error| match error {
            RecvTimeoutError::Timeout => fault(format!("gave no answer in {PATIENCE:?}")),
            RecvTimeoutError::Disconnected => fault(self.last_words()),
        })?;
        self.last_packet.message().map_err(|error| fault(format!("cannot be understood: {error}")))
    }

    fn last_words(&mut self) -> String {
        let errors = self.process.stderr.take().map(io::read_to_string);
        match errors.and_then(Result::ok).unwrap_or_default().lines().next() {
            Some(line) => format!("stopped: {line}"),
            None => "panicked, or its QEMU was killed".into(),
        }
    }
}

impl Drop for Qemu {
    fn drop(&mut self) {
        // It may have ended already.
        let _ = self.process.kill().and_then(|()| self.process.wait());
    }
}
