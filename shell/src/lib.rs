//! The motesql base station: it plans queries, runs them on a network, and shows their rows.

mod broker;
mod command;
mod error;
mod history;
mod inspect;
mod key_file;
mod mote;
mod network;
mod options;
mod output;
mod progress;
mod prompt;
mod reproduce;
mod row;
mod script;
mod shell;
mod signal;
mod state;
mod station;
mod time;

use std::fs::File;
use std::io::{self, IsTerminal};
use std::process::ExitCode;

use clap::Parser;
use tokio::runtime::Builder;

use crate::error::Error;
use crate::history::{Durability, History};
use crate::network::Network;
use crate::options::{Options, Role};
use crate::output::say;
use crate::shell::{Outcome, Shell};
use crate::signal::Signals;
use crate::station::Station;

/// Runs the `motesql` command with this process's arguments and standard streams.
pub fn run_command_line() -> ExitCode {
    let options = Options::parse();
    let outcome = match &options.role {
        Some(Role::Inspect(files)) => inspect::run(files),
        Some(Role::Mote(mote)) => mote::run(mote),
        Some(Role::Reproduce(what)) => reproduce::run(what),
        Some(Role::Keygen(options)) => key_file::generate(options),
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
    let setup = &options.station;
    let key = setup.key()?;
    let durability =
        if setup.real.connect.is_some() { Durability::PowerCut } else { Durability::Kill };
    let history = setup.run.history.as_ref().map(|path| History::open(path, durability));
    let history = history.transpose()?;
    let signals = if is_interactive { Signals::Terminate } else { Signals::TerminateAndInterrupt };
    let (network, catalog) = Network::open(setup, key, signals).await?;
    let station = Station::new(network, catalog, setup)?;
    let mut shell = Shell::new(station, history, options, is_interactive);
    let outcome = run_statements(&mut shell, options, is_interactive).await;
    shell.close().await;
    outcome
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
