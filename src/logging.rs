//! Where the log goes: to the journal with its fields under systemd, and otherwise to stderr as plain lines.

use std::io::IsTerminal;
use std::os::fd::AsFd;
use std::os::unix::fs::MetadataExt;

use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::fmt::format::debug_fn;
use tracing_subscriber::prelude::*;

/// systemd names the stream that it connected, since a child may inherit the variable and not the stream.
fn stderr_is_the_journal() -> bool {
    let stderr =
        std::io::stderr().as_fd().try_clone_to_owned().and_then(|fd| std::fs::File::from(fd).metadata());
    stderr.is_ok_and(|it| std::env::var("JOURNAL_STREAM") == Ok(format!("{}:{}", it.dev(), it.ino())))
}

pub fn begin(level: Level) {
    // Libraries are heard only on request, since whatever matters to a user is said again in plain words.
    let targets = Targets::new()
        .with_target("amble", level)
        .with_default((level == Level::DEBUG).then_some(Level::INFO));
    let journal = stderr_is_the_journal().then(tracing_journald::layer).and_then(Result::ok);
    let journal = journal.map(|layer| layer.with_field_prefix(Some("AMBLE".into())));
    // An event's message already says what its fields do, with the run's own time.
    let fields = debug_fn(move |out, field, value| match field.name() {
        "message" => write!(out, "{value:?}"),
        name if level == Level::DEBUG => write!(out, " {name}={value:?}"),
        _ => Ok(()),
    });
    let lines = tracing_subscriber::fmt::layer()
        .without_time()
        .with_target(false)
        .log_internal_errors(false)
        .fmt_fields(fields);
    let lines = journal
        .is_none()
        .then(|| lines.with_ansi(std::io::stderr().is_terminal()).with_writer(std::io::stderr));
    tracing_subscriber::registry().with(journal).with(lines).with(targets).init();
}
