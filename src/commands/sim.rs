//! `amble sim`.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Instant;

use amble_actors::settings::Layer;
use amble_formats::recording::Recording;
use amble_sim::scenario::Scenario;
use amble_sim::{Live, Outcome, RobotSummary, Row, Summary, simulate};
use clap::Args;

use super::{SetFlags, say};
use crate::error::{Error, FAILED};
use crate::foreground::Foreground;
use crate::trace::Trace;

#[derive(Args)]
pub struct Sim {
    /// The scenario files.
    #[arg(required = true)]
    scenarios: Vec<PathBuf>,
    /// The folder for trace.csv, summary.json and run.mcap. Several scenarios get a folder each inside it.
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Use this seed instead of the file's.
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Run in real time, on pinned threads. Such a run does not repeat exactly.
    #[arg(long)]
    realtime: bool,
    #[command(flatten)]
    set: SetFlags,
}

impl Sim {
    pub fn run(self) -> Result<ExitCode, Error> {
        let overrides = self.set.overrides(&[Scenario::schema(), Scenario::robot_schema()])?;
        // Every file is checked before the first one runs.
        let mut runs: Vec<(PathBuf, Scenario)> = Vec::new();
        for path in &self.scenarios {
            let layer = Layer::read(path)?;
            if layer.get("extends").is_some() && layer.get("robots").is_none() {
                let fix = "name it in a scenario, with `extends` in a `[[robots]]` table";
                return Err(Error::Usage(format!("{} is a robot file; {fix}", path.display())));
            }
            let mut scenario = Scenario::load(layer, &overrides)?;
            scenario.file.seed = self.seed.unwrap_or(scenario.file.seed);
            let own_folder = path.file_stem().filter(|_| self.scenarios.len() > 1);
            let folder = own_folder.map_or(self.out.clone(), |name| self.out.join(name));
            if runs.iter().any(|(taken, _)| *taken == folder) {
                return Err(Error::Usage(format!(
                    "two scenarios would both write {}; rename one",
                    folder.display()
                )));
            }
            runs.push((folder, scenario));
        }
        let mut all_succeeded = true;
        for (folder, scenario) in &runs {
            all_succeeded &= self.run_one(scenario, folder)?.is_success();
        }
        Ok(if all_succeeded { ExitCode::SUCCESS } else { FAILED.into() })
    }

    fn run_one(&self, scenario: &Scenario, folder: &Path) -> Result<Summary, Error> {
        let summary_path = folder.join("summary.json");
        let mut trace = Trace::create(folder)?;
        // An old summary must not stand beside a new trace, should this run be cut short.
        let _ = fs::remove_file(&summary_path);
        let recording_path = folder.join("run.mcap");
        let _ = fs::remove_file(&recording_path);
        let recording = (scenario.recorded_robots() > 0).then(|| Recording::create(&recording_path));
        let recording = recording.transpose().map_err(Error::writing(&recording_path))?;
        let mut add_row = |row: Row<'_>| trace.add(row.robot, row.truth, Some(row.estimate));
        let mut tell = |it: &amble_sim::RobotEvent| it.event.log(&it.robot);

        let began = Instant::now();
        let (summary, recorded) = if self.realtime {
            let (mut foreground, mut live) = (Foreground::new()?, Live::start(scenario, recording)?);
            foreground.poll_until(|| {
                live.catch_up(&mut add_row, &mut tell);
                live.is_over()
            });
            live.finish()
        } else {
            simulate(scenario, recording, &mut add_row, &mut tell)
        };
        let pace = summary.duration / began.elapsed().as_secs_f64();
        trace.finish()?;
        let json = serde_json::to_string_pretty(&summary).map_err(io::Error::from);
        json.and_then(|json| fs::write(&summary_path, json + "\n")).map_err(Error::writing(&summary_path))?;
        recorded.map_err(Error::writing(&recording_path))?;
        summary.robots.iter().map(sum_up).for_each(say);
        say(format_args!(
            "simulated {:.1} s at {pace:.1} times real time, into {}",
            summary.duration,
            folder.display()
        ));
        Ok(summary)
    }
}

/// How a robot fared, in one line.
pub fn sum_up(robot: &RobotSummary) -> String {
    let RobotSummary { name, time, distance, clearance, pose_error, .. } = robot;
    let outcome = match robot.outcome {
        Outcome::Done => "done in",
        Outcome::Failed => "failed after",
        Outcome::Timeout => "unfinished after",
    };
    let reason = robot.reason.as_ref().map(|reason| format!(" ({reason})")).unwrap_or_default();
    let contact = match robot.contacts {
        0 if *clearance >= 1.0 => "kept over 1 m from everything".to_owned(),
        0 => format!("kept {clearance:.2} m from everything"),
        count => format!("touched something {count} time(s)"),
    };
    format!(
        "{name}: {outcome} {time:.1} s{reason}; drove {distance:.1} m, {contact}, knew its place to {pose_error:.2} m"
    )
}
