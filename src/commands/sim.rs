//! `amble sim`.

use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::atomic::AtomicBool;

use amble_actors::settings::SettingsLayer;
use amble_sim::scenario::Scenario;
use amble_sim::{Outcome, RobotSummary};
use clap::Args;

use super::{SetFlags, progress_bar, say};
use crate::error::{Error, FAILED};
use crate::sim_run::{SimRun, sum_up};

#[derive(Args)]
pub struct SimArgs {
    /// The scenario files.
    #[arg(required = true)]
    scenarios: Vec<PathBuf>,
    /// The folder for trace.csv, summary.json, report.html and run.mcap. Several scenarios or seeds get a folder each inside it.
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Use this seed instead of the file's.
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Run each scenario with each of these seeds, such as 1-5.
    #[arg(long, value_name = "FIRST-LAST", conflicts_with = "seed", value_parser = seeds)]
    seeds: Option<RangeInclusive<u64>>,
    /// Run in real time, on pinned threads. Such a run does not repeat exactly.
    #[arg(long)]
    realtime: bool,
    #[command(flatten)]
    set: SetFlags,
}

fn seeds(text: &str) -> Result<RangeInclusive<u64>, &'static str> {
    let range = text.split_once('-').and_then(|(first, last)| Some(first.parse().ok()?..=last.parse().ok()?));
    let is_sound =
        |it: &RangeInclusive<u64>| it.end().checked_sub(*it.start()).is_some_and(|more| more < 100_000);
    range.filter(is_sound).ok_or("expected FIRST-LAST, such as 1-5, and up to 100000 of them")
}

impl SimArgs {
    pub fn run(self) -> Result<ExitCode, Error> {
        let overrides = self.set.overrides(&[Scenario::schema(), Scenario::robot_schema()])?;
        // Every file is checked before the first one runs.
        let mut runs: Vec<(PathBuf, String, Scenario)> = Vec::new();
        for path in &self.scenarios {
            let layer = SettingsLayer::read(path)?;
            if layer.get("extends").is_some() && layer.get("robots").is_none() {
                let fix = "name it in a scenario, with `extends` in a `[[robots]]` table";
                return Err(Error::Usage(format!("{} is a robot file; {fix}", path.display())));
            }
            let mut scenario = Scenario::load(layer, &overrides)?;
            scenario.file.seed = self.seed.unwrap_or(scenario.file.seed);
            let own_folder = path.file_stem().filter(|_| self.scenarios.len() > 1);
            let folder = own_folder.map_or(self.out.clone(), |name| self.out.join(name));
            if runs.iter().any(|(taken, ..)| *taken == folder) {
                return Err(Error::Usage(format!(
                    "two scenarios would both write {}; rename one",
                    folder.display()
                )));
            }
            runs.push((
                folder,
                path.file_stem().unwrap_or_default().to_string_lossy().into_owned(),
                scenario,
            ));
        }
        if let ([(folder, name, scenario)], None) = (&runs[..], &self.seeds) {
            let run = SimRun {
                name,
                scenario,
                folder,
                realtime: self.realtime,
                is_cancelled: &AtomicBool::new(false),
            };
            let (summary, pace) = run.run(&mut |_| {}, &mut |it| it.event.log(&it.robot))?;
            summary.robots.iter().map(sum_up).for_each(say);
            say(format_args!(
                "simulated {:.1} s at {pace:.1} times real time; see {}",
                summary.duration,
                folder.join("report.html").display()
            ));
            return Ok(if summary.is_success() { ExitCode::SUCCESS } else { FAILED.into() });
        }
        self.run_many(runs)
    }

    fn run_many(&self, runs: Vec<(PathBuf, String, Scenario)>) -> Result<ExitCode, Error> {
        let total = runs.len() * self.seeds.clone().map_or(1, Iterator::count);
        let (count_one, width) = (
            progress_bar(total, "runs"),
            runs.iter().map(|(_, name, _)| name.chars().count()).fold(8, usize::max),
        );
        let (mut table, mut successes) =
            (format!("{:width$}  seed   done  time, s  clearance, m  contacts\n", "scenario"), 0);
        for (folder, name, mut scenario) in runs {
            for seed in self.seeds.clone().unwrap_or(scenario.file.seed..=scenario.file.seed) {
                scenario.file.seed = seed;
                let folder =
                    if self.seeds.is_some() { folder.join(format!("seed-{seed}")) } else { folder.clone() };
                let run = SimRun {
                    name: &name,
                    scenario: &scenario,
                    folder: &folder,
                    realtime: self.realtime,
                    is_cancelled: &AtomicBool::new(false),
                };
                let (summary, _) = run.run(&mut |_| {}, &mut |_| {})?;
                table += &format!("{name:width$} {seed:5} {}\n", in_a_row(&summary.robots));
                successes += usize::from(summary.is_success());
                count_one();
            }
        }
        drop(count_one);
        say(format_args!(
            "{table}{successes} of {total} succeeded; each has its report.html under {}",
            self.out.display()
        ));
        Ok(if successes == total { ExitCode::SUCCESS } else { FAILED.into() })
    }
}

/// How one run's robots fared, under the table's headings.
fn in_a_row(robots: &[RobotSummary]) -> String {
    let done = format!(
        "{}/{}",
        robots.iter().filter(|it| it.outcome == Outcome::Done && it.missed_by.is_none()).count(),
        robots.len()
    );
    let (time, clearance) = robots
        .iter()
        .fold((0.0, f64::INFINITY), |(time, gap), it| (it.time.max(time), it.clearance.min(gap)));
    let reason = robots
        .iter()
        .find_map(|it| it.reason.as_ref())
        .map(|reason| format!("  {reason}"))
        .unwrap_or_default();
    format!(
        "{done:>6} {time:8.1} {clearance:13.2} {:9}{reason}",
        robots.iter().map(|it| it.contacts).sum::<u32>()
    )
}
