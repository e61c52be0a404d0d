//! The motesql base station: it plans queries, runs them on a network, and shows their rows.

mod command;
mod error;
mod options;
mod output;
mod prompt;
mod row;
mod script;
mod shell;
mod station;

use std::fs::File;
use std::io::{self, IsTerminal};
use std::process::ExitCode;

use clap::Parser;
use motesql_sim::Simulator;

use crate::error::Error;
use crate::options::Options;
use crate::output::say;
use crate::shell::Shell;
use crate::station::Station;

/// Runs the `motesql` command with this process's arguments and standard streams.
pub fn run_command_line() -> ExitCode {
    let options = Options::parse();
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
    match runtime.map_err(Error::Terminal).and_then(|runtime| runtime.block_on(run(options))) {
        Ok(()) => ExitCode::SUCCESS,
        // Whoever reads the rows has seen enough, as `head` does.
        Err(Error::Output(error)) if error.kind() == io::ErrorKind::BrokenPipe => ExitCode::SUCCESS,
        Err(error) => {
            say("error", &error.to_string());
            ExitCode::FAILURE
        }
    }
}

async fn run(options: Options) -> Result<(), Error> {
    let mut notes = Vec::new();
    let network = Simulator::new(&options.scenario(), &mut notes);
    notes.iter().for_each(|note| say("note", note));
    let station = Station::new(network?, options.run.frame_bytes, options.run.seed);

    let is_interactive =
        options.command.is_empty() && options.file.is_none() && io::stdin().is_terminal();
    let mut shell = Shell::new(station, &options, is_interactive);
    if is_interactive {
        prompt::run(&mut shell).await
    } else if let Some(path) = &options.file {
        let name = path.display().to_string();
        let file =
            File::open(path).map_err(|source| Error::Script { name: name.clone(), source })?;
        shell.run_script(file, Some(&name)).await
    } else if options.command.is_empty() {
        shell.run_script(io::stdin(), Some("standard input")).await
    } else {
        for text in &options.command {
            shell.run_script(text.as_bytes(), None).await?;
        }
        Ok(())
    }
}
