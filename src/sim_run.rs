//! One run of a scenario, with the files that it leaves.

use std::fs;
use std::io;
use std::path::Path;
use std::sync::atomic::AtomicBool;
use std::time::Instant;

use amble_formats::recording::Recording;
use amble_sim::scenario::Scenario;
use amble_sim::{LiveSimulation, Outcome, RobotEvent, RobotSummary, Summary, TraceRow, simulate};

use crate::error::Error;
use crate::foreground::Foreground;
use crate::report::SimReportBuilder;
use crate::trace::TraceWriter;

pub struct SimRun<'a> {
    /// The report's title.
    pub name: &'a str,
    pub scenario: &'a Scenario,
    pub folder: &'a Path,
    pub realtime: bool,
    /// Another thread may set this, to end a run in simulated time early.
    pub is_cancelled: &'a AtomicBool,
}

impl SimRun<'_> {
    /// Passes on each row and event as it comes. It returns how it went, and how many times faster than real time.
    pub fn run(
        self,
        watch: &mut dyn FnMut(&TraceRow<'_>),
        tell: &mut dyn FnMut(&RobotEvent),
    ) -> Result<(Summary, f64), Error> {
        let Self { name, scenario, folder, realtime, is_cancelled } = self;
        let [summary_path, report_path] = ["summary.json", "report.html"].map(|name| folder.join(name));
        let mut trace = TraceWriter::create(folder)?;
        // An old summary must not stand beside a new trace, should this run be cut short.
        [&summary_path, &report_path].into_iter().for_each(|path| _ = fs::remove_file(path));
        let recording_path = folder.join("run.mcap");
        let _ = fs::remove_file(&recording_path);
        let recording = (scenario.recorded_robots() > 0).then(|| Recording::create(&recording_path));
        let recording = recording.transpose().map_err(Error::writing(&recording_path))?;
        let mut report_builder =
            SimReportBuilder::new(format!("{name}, seed {}", scenario.file.seed), scenario);
        let mut add_row = |row: TraceRow<'_>| {
            trace.add(row.robot, row.truth, Some(row.estimate));
            report_builder.add(&row);
            watch(&row);
        };
        let began = Instant::now();
        let (summary, recorded) = if realtime {
            let (mut foreground, mut live) =
                (Foreground::new()?, LiveSimulation::start(scenario, recording)?);
            foreground.poll_until(|| {
                live.catch_up(&mut add_row, tell);
                live.is_over()
            });
            live.finish()
        } else {
            simulate(scenario, recording, is_cancelled, &mut add_row, tell)
        };
        let pace = summary.duration / began.elapsed().as_secs_f64();
        trace.finish()?;
        let json = serde_json::to_string_pretty(&summary).map_err(io::Error::from);
        json.and_then(|json| fs::write(&summary_path, json + "\n")).map_err(Error::writing(&summary_path))?;
        recorded.map_err(Error::writing(&recording_path))?;
        report_builder.finish(&summary, sum_up).write(&report_path)?;
        Ok((summary, pace))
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
