//! One process of the nRF52840's emulator.
//!
//! The emulator is a program of its own, because Unicorn, which it is built on, is under the GPL. It ends
//! when its input does, and so never outlives this process.

use std::io::{self, BufReader, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdin, ChildStdout, Command, Stdio};

use motesql_runtime::NodeId;

use super::messages::{self, FromChip, ToChip};
use crate::SimError;
use crate::mote::reaper::Reaper;

const PROGRAM: &str = "nrf52840-emulator";

pub(super) struct Process {
    id: NodeId,
    child: Child,
    input: BufWriter<ChildStdin>,
    output: BufReader<ChildStdout>,
}

/// The emulator beside `firmware`, where `mote-target/build` leaves both, or else the one on the PATH.
pub(crate) fn program_for(firmware: &Path) -> PathBuf {
    let beside = Path::new(".").join(firmware).with_file_name(PROGRAM);
    if beside.is_file() { beside } else { PROGRAM.into() }
}

impl Process {
    pub fn start(
        id: NodeId,
        program: &Path,
        image: &Path,
        reaper: &Reaper,
    ) -> Result<Self, SimError> {
        let mut command = Command::new(program);
        command.arg(Path::new(".").join(image)).stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut child = reaper.spawn(&mut command).map_err(|error| match error.kind() {
            io::ErrorKind::NotFound => SimError::Scenario(format!(
                "firmware for the nRF52840 needs {PROGRAM} beside it or on the PATH; \
                 `mote-target/build emulator` makes that"
            )),
            _ => SimError::io(program)(error),
        })?;
        let input = BufWriter::new(child.stdin.take().expect("it is piped"));
        let output = BufReader::new(child.stdout.take().expect("it is piped"));
        Ok(Self { id, child, input, output })
    }

    pub fn tell(&mut self, message: &ToChip) {
        // If the emulator has ended, the wait for its answer finds that out, and why.
        let _ = messages::write(message, &mut self.input);
    }

    /// Its next message. A turn is of bounded length, even if the firmware hangs.
    pub fn hear(&mut self) -> Result<FromChip, SimError> {
        let _ = self.input.flush();
        let cause = match messages::read(&mut self.output) {
            Ok(FromChip::Failure(cause)) => format!("failed: {cause}"),
            Ok(message) => return Ok(message),
            Err(_) => format!("has lost its {PROGRAM}, which has ended or is of another release"),
        };
        Err(SimError::Firmware { mote: self.id, cause })
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        // It may have ended already.
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}
