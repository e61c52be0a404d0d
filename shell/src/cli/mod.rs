//! The `motesql` command: choosing what to do by its options, and ending with the right status.

mod inspect;
mod manual;
mod options;

use std::fs::File;
use std::io::{self, IsTerminal};
use std::process::ExitCode;

use clap::Parser;
use motesql_station::Station;
use tokio::runtime::Builder;

use self::options::{Options, Role};
use crate::error::Error;
use crate::options::generate_key;
use crate::os::signal;
use crate::output::progress::{Progress, Stage};
use crate::output::say;
use crate::repl::{Outcome, Shell, prompt};
use crate::sink::Sinks;
use crate::{experiments, gateway, mote, provision, server};

/// Runs the `motesql` command with this process's arguments and standard streams.
pub fn run_command_line() -> ExitCode {
    let options = Options::parse();
    let outcome = match &options.role {
        Some(Role::Serve(options)) => server::run(options),
        Some(Role::Inspect(files)) => inspect::run(files),
        Some(Role::Mote(mote)) => mote::run(mote),
        Some(Role::Gateway(options)) => gateway::run(options),
        Some(Role::Compare(options)) => experiments::compare::run(options),
        Some(Role::Reproduce(what)) => experiments::run(what),
        Some(Role::Keygen(options)) => generate_key(options),
        Some(Role::Provision(options)) => provision::run(options),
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
    let mut sinks = Sinks::open(&options.station).await?;

    let progress = Progress::begin(Stage::SettingUp);
    let mut station = options.station.open_station().await?;
    drop(progress);
    sinks.restore(&mut station)?;
    // At the prompt, Ctrl-C only stops a query.
    stop_queries_on_signal(&station, !is_interactive)?;
    let mut shell = Shell::new(station, sinks, &options.station, options.format, is_interactive);
    let outcome = run_statements(&mut shell, options, is_interactive).await;
    match (outcome, shell.close().await) {
        (Err(first), Err(second)) => {
            say("error", &second.to_string());
            Err(first)
        }
        (first, second) => first.and(second),
    }
}

/// Has SIGTERM, and Ctrl-C `with_interrupt`, stop a real network's queries before they end the process.
fn stop_queries_on_signal(station: &Station, with_interrupt: bool) -> Result<(), Error> {
    let Some(shutdown) = station.network.shutdown_handle() else { return Ok(()) };
    let signal = signal::catch(with_interrupt).map_err(Error::Terminal)?;
    tokio::spawn(async move {
        let status = signal.await;
        shutdown.stop_queries().await;
        std::process::exit(status)
    });
    Ok(())
}

async fn run_statements(
    shell: &mut Shell,
    options: &Options,
    is_interactive: bool,
) -> Result<(), Error> {
    shell.resume()?;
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
