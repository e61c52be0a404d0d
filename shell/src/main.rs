//! The `motesql` command.

fn main() -> std::process::ExitCode {
    motesql::run_command_line()
}
