//! Running a marathon's days on all cores, and keeping those that go wrong.

mod summary;

use std::collections::BTreeMap;
use std::num::NonZero;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::mpsc;
use std::{fs, io, thread};

use amble_actors::config::{PoseConfig, PoseSource, RobotFile};
use amble_actors::settings::SettingsLayer;
use amble_formats::ros_map;
use amble_sim::marathon::{DayJudge, DayResult, MAP_FILE, Marathon, ROBOT_FILE, WORLD_FILE};
use amble_sim::scenario::Scenario;
pub use summary::MarathonSummary;
use tempfile::TempDir;

use crate::error::Error;
use crate::foreground::{Foreground, PollEnding};
use crate::sim_run::SimRun;

const SCENARIO_FILE: &str = "scenario.toml";
/// A day counts for at least this far, so that a robot which never moves still ends its marathon, m.
const LEAST_DAY: f64 = 10.0;

/// The text of the robot file that each day extends: all of `file`, but on that day's map.
pub fn robot_file_for(file: &RobotFile, keeps_zones: bool) -> Result<String, Error> {
    let mut file = file.clone();
    file.pose = PoseConfig { source: PoseSource::Map, map: Some(MAP_FILE.into()), start: None, ..file.pose };
    (file.extends, file.storage, file.terrain, file.injection) = Default::default();
    (file.mission, file.places, file.record.enabled) = Default::default();
    file.zones.retain(|_, _| keeps_zones);
    for mask in file.zones.values_mut().flat_map(|zone| &mut zone.mask) {
        *mask = std::path::absolute(&*mask).map_err(|source| Error::Read { path: mask.clone(), source })?;
    }
    toml::to_string(&file).map_err(io::Error::other).map_err(Error::writing(ROBOT_FILE.as_ref()))
}

pub struct MarathonRun<'a> {
    pub days: Marathon,
    pub robot_file: String,
    pub out: &'a Path,
}

impl MarathonRun<'_> {
    /// Runs days until they add up to `metres` or a signal comes, and calls `count_a_metre` for each.
    ///
    /// Days are counted in their order, so the result is the same on any number of cores.
    pub fn drive(
        &self,
        seed: u64,
        metres: usize,
        count_a_metre: impl Fn(),
    ) -> Result<MarathonSummary, Error> {
        let mut foreground = Foreground::new()?;
        fs::create_dir_all(self.out).map_err(Error::writing(self.out))?;
        summary::keep_that_of_another_seed(self.out, seed)?;
        let (next_day, is_over, (sender, receiver)) =
            (AtomicU64::new(1), AtomicBool::new(false), mpsc::channel());
        let (mut summary, mut finished, mut counted) = (MarathonSummary::new(seed), BTreeMap::new(), 0);
        let mut count_days = || {
            while counted < metres {
                summary.interrupted = foreground.poll_until(|| {
                    finished.extend(receiver.try_iter());
                    finished.contains_key(&(summary.days + 1))
                }) == PollEnding::Signalled;
                if summary.interrupted {
                    // Days that were finished out of their turn are not lost.
                    for (number, day) in std::mem::take(&mut finished) {
                        self.count(&mut summary, number, day?)?;
                    }
                    return summary.write(self.out);
                }
                let number = summary.days + 1;
                let Some(day) = finished.remove(&number).transpose()? else { continue };
                let reached = metres.min(counted + day.0.driven.max(LEAST_DAY) as usize);
                self.count(&mut summary, number, day)?;
                (std::mem::replace(&mut counted, reached)..reached).for_each(|_| count_a_metre());
            }
            Ok(())
        };
        thread::scope(|scope| {
            for _ in 0..thread::available_parallelism().map_or(1, NonZero::get) {
                let (sender, next_day, is_over) = (sender.clone(), &next_day, &is_over);
                scope.spawn(move || {
                    while !is_over.load(Ordering::Relaxed) {
                        let number = next_day.fetch_add(1, Ordering::Relaxed);
                        let day = catch_unwind(AssertUnwindSafe(|| self.run_day(number, is_over)));
                        let _ = sender.send((number, day.unwrap_or(Err(Error::DayPanicked(number)))));
                    }
                });
            }
            let counted = count_days();
            is_over.store(true, Ordering::Relaxed);
            counted
        })?;
        Ok(summary)
    }

    /// Adds a day to the summary and its file, and keeps the day's folder if it went wrong.
    fn count(
        &self,
        summary: &mut MarathonSummary,
        number: u64,
        (result, folder): (DayResult, TempDir),
    ) -> Result<(), Error> {
        let name = format!("seed-{}-day-{number}", summary.seed);
        if !result.failures.is_empty() {
            keep(folder, self.out.join(&name))?;
        }
        summary.add(result, &name);
        summary.write(self.out)
    }

    /// Writes a day's files into a folder that goes when it is dropped, and runs it from those.
    fn run_day(&self, number: u64, is_cancelled: &AtomicBool) -> Result<(DayResult, TempDir), Error> {
        let day = self.days.day(number, is_cancelled)?;
        let folder = TempDir::with_prefix_in(".running-", self.out).map_err(Error::writing(self.out))?;
        let path = |name: &str| folder.path().join(name);
        let scenario =
            toml::to_string(&day).map_err(io::Error::other).map_err(Error::writing(&path(SCENARIO_FILE)))?;
        for (name, text) in [(SCENARIO_FILE, &scenario), (ROBOT_FILE, &self.robot_file)] {
            fs::write(path(name), text).map_err(Error::writing(&path(name)))?;
        }
        ros_map::write(&path(MAP_FILE), &day.map)?;
        day.true_map.iter().try_for_each(|map| ros_map::write(&path(WORLD_FILE), map))?;
        let scenario = Scenario::load(SettingsLayer::read(&path(SCENARIO_FILE))?, &[])?;
        let (name, mut judge) = (format!("day {number}"), DayJudge::new(&day));
        let run =
            SimRun { name: &name, scenario: &scenario, folder: folder.path(), realtime: false, is_cancelled };
        let (summary, _) = run.run(&mut |row| judge.add(row), &mut |_| {})?;
        Ok((judge.finish(&summary), folder))
    }
}

/// Moves a day's files into `destination`, in place of those of an earlier run.
fn keep(folder: TempDir, destination: PathBuf) -> Result<(), Error> {
    let move_all = || {
        fs::create_dir_all(&destination)?;
        fs::read_dir(folder.path())?.try_for_each(|file| {
            let file = file?;
            fs::rename(file.path(), destination.join(file.file_name()))
        })
    };
    move_all().map_err(Error::writing(&destination))
}
