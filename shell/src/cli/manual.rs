//! The command line described for shells and for `man`.

use std::io::{self, Write};

use clap::{Command, CommandFactory};
use clap_complete::Shell;
use clap_mangen::Man;

use super::options::Options;
use crate::error::Error;
use crate::output::print;

pub(crate) fn print_completions(shell: Shell) -> Result<(), Error> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Options::command(), "motesql", &mut script);
    print(&String::from_utf8_lossy(&script))
}

pub(crate) fn print_page() -> Result<(), Error> {
    print(&page().map_err(Error::Output)?)
}

/// One page for all commands, so that there is one file to install.
fn page() -> io::Result<String> {
    let (mut whole, mut page) = (Options::command(), Vec::new());
    whole.build();
    let top = Man::new(whole.clone());
    top.render_title(&mut page)?;
    Man::new(whole.clone().about("query a sensor network in SQL"))
        .render_name_section(&mut page)?;
    write!(page, ".SH SYNOPSIS\n{}", synopsis(&whole))?;
    top.render_description_section(&mut page)?;
    top.render_options_section(&mut page)?;
    let mut page = String::from_utf8_lossy(&page).into_owned();
    for command in whole.get_subcommands() {
        page += &format!(".SH \"MOTESQL {}\"\n", command.get_name().to_uppercase());
        page += &section(command, &whole)?;
    }
    let mut rest = Vec::new();
    top.render_extra_section(&mut rest)?;
    Ok(page + &String::from_utf8_lossy(&rest).replace(".SH EXTRA", ".SH NOTES\n.nf"))
}

/// What `command` does, and those of its options that `whole` does not have just so.
fn section(command: &Command, whole: &Command) -> io::Result<String> {
    let own = command.clone().mut_args(|option| {
        let mut all = whole.get_arguments();
        let is_shared = all.any(|other| {
            (other.get_long(), other.get_help()) == (option.get_long(), option.get_help())
        });
        let is_hidden = is_shared || option.is_hide_set();
        option.hide(is_hidden)
    });
    let mut text = Vec::new();
    Man::new(command.clone()).render_description_section(&mut text)?;
    write!(text, ".PP\n{}", synopsis(command))?;
    Man::new(own).render_options_section(&mut text)?;
    let flat = |line: &str| format!("{}\n", if line.starts_with(".SH") { ".PP" } else { line });
    Ok(String::from_utf8_lossy(&text).lines().map(flat).collect())
}

/// A command's usage as `--help` has it. The usual one would list every option.
fn synopsis(command: &Command) -> String {
    let usage = command.clone().render_usage().to_string().replace('-', r"\-");
    let forms = usage.trim_start_matches("Usage:").lines().map(str::trim);
    format!(".nf\n{}\n.fi\n", Vec::from_iter(forms).join("\n"))
}
