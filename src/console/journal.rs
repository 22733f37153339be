//! The journal of missions as a table for spreadsheets.

use amble_actors::api::{JournalEntry, Waits};

const HEADER: [&str; 14] = [
    "id",
    "requested_by",
    "from",
    "to",
    "reached",
    "requested_at",
    "started_at",
    "ended_at",
    "paused_s",
    "stopped_s",
    "confirmation_s",
    "blocked_s",
    "outcome",
    "reason",
];

/// A spreadsheet would run a cell that begins like a formula, and turn one that begins like a number into a number or a
/// date. An apostrophe keeps either as text.
fn as_text(cell: Option<String>) -> String {
    let cell = cell.unwrap_or_default();
    let is_misread = cell.trim_start().starts_with(|it: char| it.is_numeric() || "=+-@.,".contains(it));
    if is_misread { format!("'{cell}") } else { cell }
}

fn row(entry: JournalEntry) -> Vec<String> {
    let Waits { paused, stopped, confirmation, blocked } = entry.waits;
    let mut cells = vec![entry.id.to_string()];
    cells.extend([Some(entry.requested_by), entry.from, entry.to, entry.reached].map(as_text));
    cells.extend([entry.requested_at, entry.started_at.unwrap_or_default(), entry.ended_at]);
    cells.extend([paused, stopped, confirmation, blocked].map(|seconds| format!("{seconds:.1}")));
    cells.extend([format!("{:?}", entry.outcome).to_lowercase(), as_text(entry.reason)]);
    cells
}

/// RFC 4180's CSV, with a header.
pub fn journal_csv(entries: Vec<JournalEntry>) -> String {
    let mut table = csv::Writer::from_writer(Vec::new());
    for cells in [HEADER.map(String::from).to_vec()].into_iter().chain(entries.into_iter().map(row)) {
        // It writes to memory, and every row is as long as the header.
        let _ = table.write_record(cells);
    }
    String::from_utf8_lossy(&table.into_inner().unwrap_or_default()).into_owned()
}
