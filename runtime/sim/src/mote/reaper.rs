//! Making sure that no emulator outlives this process, even if that is killed outright.
//!
//! A shell leads a process group that each emulator joins, and waits on a pipe from this process. The
//! system closes the pipe however this process ends, and the shell then kills its group. Being in
//! that group also keeps the Ctrl-C that stops a query from reaching the motes.

use std::io;
use std::process::{Child, Command, Stdio};

pub(crate) struct Reaper(Child);

impl Reaper {
    pub fn start() -> io::Result<Self> {
        let mut shell = Command::new("sh");
        shell.args(["-c", "read _; kill -9 0"]);
        shell.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null());
        spawn_in_group(&mut shell, NEW_GROUP).map(Self)
    }

    pub fn spawn(&self, command: &mut Command) -> io::Result<Child> {
        spawn_in_group(command, self.0.id().cast_signed())
    }
}

impl Drop for Reaper {
    fn drop(&mut self) {
        // Waiting closes the pipe first.
        let _ = self.0.wait();
    }
}

const NEW_GROUP: i32 = 0;

#[cfg(unix)]
fn spawn_in_group(command: &mut Command, group: i32) -> io::Result<Child> {
    std::os::unix::process::CommandExt::process_group(command, group).spawn()
}

#[cfg(not(unix))]
fn spawn_in_group(_: &mut Command, _: i32) -> io::Result<Child> {
    Err(io::Error::other("--emulate needs a Unix system"))
}
