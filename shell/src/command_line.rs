//! The `motesql` command: choosing what to do by its options, and ending with the right status.

use std::fs::File;
use std::io::{self, IsTerminal};
use std::process::ExitCode;

use clap::Parser;
use tokio::runtime::Builder;

use crate::archive::Archive;
use crate::error::Error;
use crate::options::{Options, Role};
use crate::output::say;
use crate::progress::{Progress, Stage};
use crate::shell::{Outcome, Shell};
use crate::signal::Signals;
use crate::station::Station;
use crate::{inspect, key_file, manual, mote, prompt, reproduce, serve};

/// Runs the `motesql` command with this process's arguments and standard streams.
pub fn run_command_line() -> ExitCode {
    let options = Options::parse();
    let outcome = match &options.role {
        Some(Role::Serve(options)) => serve::run(options),
        Some(Role::Inspect(files)) => inspect::run(files),
        Some(Role::Mote(mote)) => mote::run(mote),
        Some(Role::Gateway(gateway)) => crate::bridge::run(gateway),
        Some(Role::Reproduce(what)) => reproduce::run(what),
        Some(Role::Keygen(options)) => key_file::generate(options),
        Some(Role::Completions { shell }) => manual::print_completions(*shell),
        Some(Role::Man) => manual::print_page(),
        // The one worker keeps a gateway's connection while this thread waits at the prompt.
        None => Builder::new_multi_thread()
            .worker_threads(1)
            .enable_all()
            .build()
            .map_err(Error::Terminal)
            .and_then(|runtime| runtime.block_on(run_station(&options))),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        // Whoever reads the rows has seen enough, as `head` does.
        Err(Error::Output(error)) if error.kind() == io::ErrorKind::BrokenPipe => ExitCode::SUCCESS,
        Err(error) => {
            say("error", &error.to_string());
            if matches!(error, Error::Usage(_)) { ExitCode::from(2) } else { ExitCode::FAILURE }
        }
    }
}

async fn run_station(options: &Options) -> Result<(), Error> {
    options.station.check()?;
    let is_interactive =
        options.command.is_empty() && options.file.is_none() && io::stdin().is_terminal();
    let archive = Archive::open(&options.station).await?;
    let signals = if is_interactive { Signals::Terminate } else { Signals::TerminateAndInterrupt };
    let progress = Progress::begin(Stage::SettingUp);
    let station = Station::open(&options.station, signals).await?;
    drop(progress);
    let mut shell = Shell::new(station, archive, options, is_interactive);
    let outcome = run_statements(&mut shell, options, is_interactive).await;
    match (outcome, shell.close().await) {
        (Err(first), Err(second)) => {
            say("error", &second.to_string());
            Err(first)
        }
        (first, second) => first.and(second),
    }
}

async fn run_statements(
    shell: &mut Shell,
    options: &Options,
    is_interactive: bool,
) -> Result<(), Error> {
    shell.take_up()?;
    if is_interactive {
        return prompt::run(shell).await;
    }
    let mut outcome = Outcome::Done;
    if let Some(path) = &options.file {
        let name = path.display().to_string();
        let file =
            File::open(path).map_err(|source| Error::Script { name: name.clone(), source })?;
        outcome = shell.run_script(file, Some(&name)).await?;
    } else if options.command.is_empty() {
        outcome = shell.run_script(io::stdin(), Some("standard input")).await?;
    }
    for text in &options.command {
        outcome = shell.run_script(text.as_bytes(), None).await?;
    }
    if outcome != Outcome::Quit {
        shell.wait(None).await?;
        shell.explain_silence();
    }
    Ok(())
}
