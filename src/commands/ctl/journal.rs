//! `amble ctl journal`.

use amble_actors::api::JournalEntry;
use clap::Args;

use crate::commands::{say, say_json};
use crate::console::{Client, journal_csv};
use crate::error::Error;

#[derive(Args)]
pub struct JournalArgs {
    /// Print it as JSON.
    #[arg(long, conflicts_with = "csv")]
    json: bool,
    /// Print it as CSV, for a spreadsheet.
    #[arg(long)]
    csv: bool,
}

impl JournalArgs {
    pub fn run(self, robot: &Client) -> Result<(), Error> {
        let entries: Vec<JournalEntry> = robot.get("journal")?;
        if self.json {
            say_json(&entries);
        } else if self.csv {
            say(journal_csv(entries).trim_end_matches('\n'));
        } else if entries.is_empty() {
            say("no mission has ended yet");
        } else {
            entries.into_iter().map(describe).for_each(say);
        }
        Ok(())
    }
}

fn describe(
    JournalEntry { id, requested_by, from, to, ended_at, outcome, reason, .. }: JournalEntry,
) -> String {
    let [from, to, reason] = [(" from ", from), (" to ", to), (": ", reason)]
        .map(|(lead, words)| words.map(|words| format!("{lead}{words}")).unwrap_or_default());
    let outcome = format!("{outcome:?}").to_lowercase();
    format!("{ended_at}  mission {id}{from}{to}, for {requested_by}, {outcome}{reason}")
}
