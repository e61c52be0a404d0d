//! The command line: the shell's own options, and the subcommands.

use std::path::PathBuf;

use clap::{Parser, Subcommand};

use super::inspect::InspectOptions;
use crate::experiments::ReproduceOptions;
use crate::experiments::compare::CompareOptions;
use crate::gateway::GatewayOptions;
use crate::mote::MoteOptions;
use crate::options::{KeygenOptions, StationOptions};
use crate::output::Format;
use crate::provision::ProvisionOptions;
use crate::server::ServeOptions;

const EXAMPLES: &str = "\
Examples:
  motesql -c 'SELECT COUNT(*), AVG(temp) FROM sensors EPOCH DURATION 30s FOR 5'
  motesql --topology grid:30x30 --loss 0.2 --truth --stats
  motesql serve
  motesql --connect serial:/dev/ttyACM0 --key-file site.key --history site.db

With no network option, a built-in deployment of 64 simulated motes answers.
Exit status: 0; 1 for a refused statement, a bad file or a failed run; 2 for bad usage.";

/// Query a sensor network in SQL. Without -c or -f, statements come from a prompt, or from
/// standard input if that is no terminal.
#[derive(Debug, Parser)]
#[command(name = "motesql", version, after_help = EXAMPLES, max_term_width = 100, args_override_self = true)]
#[command(args_conflicts_with_subcommands = true, disable_help_subcommand = true)]
pub(crate) struct Options {
    #[command(subcommand)]
    pub role: Option<Role>,

    /// Run these statements and exit; repeatable
    #[arg(short, long, value_name = "SQL", conflicts_with = "file", allow_hyphen_values = true)]
    pub command: Vec<String>,

    /// Run this script and exit
    #[arg(short, long, value_name = "FILE")]
    pub file: Option<PathBuf>,

    /// How to print rows [default: table on a terminal, else csv]
    #[arg(long)]
    pub format: Option<Format>,

    #[command(flatten)]
    pub station: StationOptions,
}

#[derive(Debug, Subcommand)]
pub(crate) enum Role {
    /// Run a standing base station, with a web page and an HTTP API
    Serve(Box<ServeOptions>),

    /// Show how files of readings, links or positions are understood
    Inspect(InspectOptions),

    /// Run one mote as a process, with UDP for its radio
    Mote(Box<MoteOptions>),

    /// Bridge a root to an MQTT broker, as one of a station's several gateways
    Gateway(Box<GatewayOptions>),

    /// Run one query over lists of seeds, losses, routings, synopses or roots, and compare the results
    Compare(Box<CompareOptions>),

    /// Run the experiments of the papers, and set their figures beside ours
    Reproduce(ReproduceOptions),

    /// Make a key for a network, in a file that only its owner can read
    Keygen(KeygenOptions),

    /// Set a mote's id, key, channel and power over its serial port
    Provision(ProvisionOptions),

    /// Print completions for a shell
    Completions {
        /// Whose completions
        shell: clap_complete::Shell,
    },

    /// Print the manual page, for `man -l -`
    Man,
}
