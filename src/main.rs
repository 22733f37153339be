//! The `amble` command.

mod commands;
mod console;
mod error;
mod fleet;
mod foreground;
mod keeper;
mod trace;

use std::io::IsTerminal;
use std::process::ExitCode;

use clap::{ArgAction, Parser};
use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

/// Turns a powered wheelchair into a robot that maps, finds its way and moves gracefully.
#[derive(Parser)]
#[command(version)]
struct Cli {
    #[command(subcommand)]
    command: commands::Command,
    /// Log more.
    #[arg(short, long, global = true, action = ArgAction::SetTrue, conflicts_with = "quiet")]
    verbose: bool,
    /// Log only warnings.
    #[arg(short, long, global = true)]
    quiet: bool,
}

fn main() -> ExitCode {
    let cli = Cli::parse();
    let level = match (cli.verbose, cli.quiet) {
        (true, _) => Level::DEBUG,
        (_, true) => Level::WARN,
        _ => Level::INFO,
    };
    // Events carry the run's own time.
    let log = tracing_subscriber::fmt()
        .without_time()
        .with_target(false)
        .with_max_level(level)
        .log_internal_errors(false);
    // Libraries are heard only on request, since whatever matters to a user is said again in plain words.
    let targets = Targets::new().with_target("amble", level).with_default(cli.verbose.then_some(Level::INFO));
    log.with_ansi(std::io::stderr().is_terminal()).with_writer(std::io::stderr).finish().with(targets).init();
    cli.command.run().unwrap_or_else(|error| error.report())
}
