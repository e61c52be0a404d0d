//! The interactive prompt.

mod editing;

use std::{io, thread};

use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{Behavior, CompletionType, Config, Editor};
use tokio::sync::oneshot;

use self::editing::Assistant;
use crate::error::Error;
use crate::os::state;
use crate::output::{make_way_for_prompt, say};
use crate::repl::script::{Entry, Script};
use crate::repl::{Outcome, Shell};

const PROMPT: &str = "motesql> ";
const CONTINUATION: &str = "     ..> ";
const HISTORY_ENTRIES: usize = 1000;

type Prompt = Editor<Assistant, FileHistory>;

/// All that was typed and the entries in it, or `None` at the end of the input.
type Typed = Option<(String, Vec<Entry>)>;

/// Takes statements until Ctrl-D or `.quit`. A refused statement keeps the prompt.
pub(crate) async fn run(shell: &mut Shell) -> Result<(), Error> {
    let mut editor = editor().map_err(terminal_error)?;
    let history = state::file("prompt-history");
    // The history is a convenience, which a read-only home folder should not turn into a nuisance.
    let _ = history.as_ref().map(|path| editor.load_history(path));
    let version = concat!("motesql ", env!("CARGO_PKG_VERSION"));
    say(version, &format!("{}. Type .help for help.", shell.station.describe_network()));

    loop {
        editor.set_helper(Some(Assistant::new(shell.station.catalog())));
        let read;
        (editor, read) = read_beside_queries(editor, shell).await?;
        let Some((typed, entries)) = read else { return Ok(()) };
        let _ = editor.add_history_entry(typed.trim());
        let _ = history.as_ref().map(|path| editor.append_history(path));
        catch_interrupts().await;
        for entry in &entries {
            match shell.run_entry(entry, None).await {
                Ok(Outcome::Done) => {}
                Ok(Outcome::Interrupted) => break,
                Ok(Outcome::Quit) => return Ok(()),
                Err(refusal @ Error::Refused(_)) => {
                    say("error", &refusal.to_string());
                    break;
                }
                Err(error) => return Err(error),
            }
        }
    }
}

/// [`read_entries`], with the rows of any running queries above the prompt meanwhile.
async fn read_beside_queries(
    mut editor: Prompt,
    shell: &mut Shell,
) -> Result<(Prompt, Typed), Error> {
    if !shell.runs_behind_prompt() {
        let read = read_entries(&mut editor).map_err(terminal_error)?;
        return Ok((editor, read));
    }
    make_way_for_prompt(
        editor.create_external_printer().ok().map(|printer| Box::new(printer) as _),
    );
    let (sender, answer) = oneshot::channel();
    // Unlike a task, a thread that waits for a line does not keep the process from ending.
    thread::spawn(move || {
        let read = read_entries(&mut editor);
        make_way_for_prompt(None);
        let _ = sender.send((editor, read));
    });
    let (editor, read) =
        shell.run_during(answer).await?.map_err(|gone| Error::Terminal(io::Error::other(gone)))?;
    Ok((editor, read.map_err(terminal_error)?))
}

fn editor() -> rustyline::Result<Prompt> {
    let config = Config::builder()
        // Rows may be going to a file, and the prompt should not.
        .behavior(Behavior::PreferTerm)
        .completion_type(CompletionType::List)
        .max_history_size(HISTORY_ENTRIES)?;
    Editor::with_config(config.build())
}

/// Reads lines until no statement is left open.
fn read_entries(editor: &mut Prompt) -> rustyline::Result<Typed> {
    let (mut script, mut typed, mut entries) = (Script::default(), String::new(), Vec::new());
    loop {
        let line =
            match editor.readline(if script.is_mid_statement() { CONTINUATION } else { PROMPT }) {
                Ok(line) => line,
                Err(ReadlineError::Interrupted) => return Ok(Some(Default::default())),
                Err(ReadlineError::Io(error)) if error.kind() == io::ErrorKind::InvalidData => {
                    say("error", "the terminal sent text that is not UTF-8");
                    return Ok(Some(Default::default()));
                }
                Err(ReadlineError::Eof) => return Ok(None),
                Err(error) => return Err(error),
            };
        script.push_line(&line);
        typed += &(line + "\n");
        entries.extend(std::iter::from_fn(|| script.next_entry()));
        if !script.is_mid_statement() {
            return Ok(Some((typed, entries)));
        }
    }
}

/// Keeps Ctrl-C from ending the process from now on, and forgets any that nothing has answered.
async fn catch_interrupts() {
    tokio::select! {
        biased;
        _ = tokio::signal::ctrl_c() => {}
        () = tokio::task::yield_now() => {}
    }
}

fn terminal_error(error: ReadlineError) -> Error {
    Error::Terminal(io::Error::other(error))
}
