//! Keeps `-h` to one screen. `--help` has every flag.

use clap::{Arg, Command, CommandFactory};

use crate::args::Cli;

/// The flags that `-h` shows, of a command that has many.
const COMMON: &str =
    "output scale size fit degrees keep_size matrix map at json method background format quality strip update";

pub fn command() -> Command {
    Cli::command().mut_subcommands(|command| {
        if !command.get_arguments().any(|arg| arg.get_id() == "backend") {
            return command;
        }
        let examples = command.get_after_help().map(ToString::to_string).unwrap_or_default();
        let first = examples.lines().nth(1).unwrap_or_default();
        let short = format!("Example:\n{first}\n\n--help has more flags and examples.");
        command.mut_args(hide_if_rare).after_help(short).after_long_help(examples)
    })
}

fn hide_if_rare(arg: Arg) -> Arg {
    let is_common = arg.is_positional() || COMMON.split(' ').any(|id| arg.get_id() == id);
    arg.hide_short_help(!is_common)
}
