//! `amble replay`.

use std::path::PathBuf;
use std::process::ExitCode;

use amble_actors::config::CheckedRobot;
use amble_actors::replay::{CommandDifference, ReplayEnding, ReplayResult, ReplayedStretch, replay};
use amble_actors::settings::Override;
use amble_nav::time::Timestamp;
use clap::Args;

use super::{SetFlags, say};
use crate::error::{Error, FAILED};

#[derive(Args)]
pub struct ReplayArgs {
    /// A recording: an MCAP file, or the folder of a run's parts.
    run: PathBuf,
    /// Which robot, if it holds several.
    #[arg(long, value_name = "NAME")]
    robot: Option<String>,
    /// Begin at the last checkpoint before this many seconds into the run.
    #[arg(long, value_name = "SECONDS")]
    from: Option<f64>,
    #[command(flatten)]
    set: SetFlags,
}

impl ReplayArgs {
    pub fn run(self) -> Result<ExitCode, Error> {
        // The recording has what the environment said then. What it says now must not change the run unasked.
        let overrides =
            Override::gather(std::iter::empty(), &self.set.assignments, &[CheckedRobot::schema()])?;
        let replayed = replay(&self.run, self.robot.as_deref(), self.from.map(Timestamp), &overrides);
        let ReplayResult { release, stretches, warnings } =
            replayed.map_err(|source| Error::Recording { path: self.run, source })?;
        warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
        if release != env!("CARGO_PKG_VERSION") {
            tracing::warn!("it was recorded by amble {release}, whose actors may have decided otherwise");
        }
        stretches.iter().for_each(describe);
        let is_whole = stretches.iter().all(|it| matches!(it.ending, ReplayEnding::Whole));
        Ok(if is_whole { ExitCode::SUCCESS } else { FAILED.into() })
    }
}

fn describe(ReplayedStretch { checkpoint_at, commands, until, ending }: &ReplayedStretch) {
    let from = checkpoint_at.map(|at| format!("from the checkpoint at {at:.3} s ")).unwrap_or_default();
    say(format_args!("{commands} commands are the same, bit for bit, {from}up to {until:.3} s"));
    match ending {
        ReplayEnding::Whole => {}
        ReplayEnding::Gap(why) => say(format_args!("it can go no further: {why}")),
        ReplayEnding::Differs(CommandDifference { at, recorded, replayed }) => {
            say(format_args!("the first that differs is at {at:.3} s:"));
            for (which, twist) in [("recorded", recorded), ("replayed", replayed)] {
                say(format_args!("  {which}  {} m/s, {} rad/s", twist.speed, twist.turn_rate));
            }
        }
    }
}
