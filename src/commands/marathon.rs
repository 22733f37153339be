//! `amble marathon`.

use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;

use amble_actors::config::{CheckedRobot, PoseSource};
use amble_actors::settings::SettingsLayer;
use amble_actors::{KnownWorld, SiteFiles, SiteMaps};
use amble_formats::ros_map;
use amble_sim::marathon::Marathon;
use clap::Args;

use super::{SetFlags, progress_bar, say};
use crate::error::{Error, FAILED};
use crate::marathon::{MarathonRun, robot_file_for};

#[derive(Args)]
pub struct MarathonArgs {
    /// The robot file. Its mission, its map and its ports are not used.
    robot: PathBuf,
    /// How far to drive, km. The last day is finished.
    #[arg(long, value_name = "N", default_value = "2", value_parser = kilometres, allow_negative_numbers = true)]
    km: f64,
    /// Decides the days.
    #[arg(long, value_name = "N", default_value = "1")]
    seed: u64,
    /// The folder for summary.json, and for a folder for each day that goes wrong.
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// A ROS map to drive on, within the robot's zones. Left out, each day has a generated floor.
    #[arg(long, value_name = "MAP.yaml")]
    map: Option<PathBuf>,
    #[command(flatten)]
    set: SetFlags,
}

fn kilometres(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|km| (0.01..=1e5).contains(km))
        .ok_or("expected a distance from 0.01 to 100000, such as 2")
}

impl MarathonArgs {
    pub fn run(self) -> Result<ExitCode, Error> {
        let overrides = self.set.overrides(&[CheckedRobot::schema()])?;
        let mut robot = CheckedRobot::load(SettingsLayer::read(&self.robot)?, &overrides)?;
        if !robot.vehicle.can_spin() {
            let problem =
                "a marathon's trips are for a robot that can turn on the spot; try this one with `amble sim`";
            return Err(robot.stack.blame(&["vehicle.model"], problem).into());
        }
        let robot_file = robot_file_for(&robot.file, self.map.is_some())?;
        let site = match &self.map {
            Some(path) => {
                // Only its zones are wanted, and the map that it names need not be there.
                (robot.file.pose.source, robot.file.pose.map) = (PoseSource::Odometry, None);
                let known = SiteMaps::of(Arc::new(SiteFiles::read(&robot, KnownWorld::default())?), &robot)?;
                Some((ros_map::read(path)?, known.zones))
            }
            None => None,
        };
        let run = MarathonRun { days: Marathon::new(&robot, site, self.seed), robot_file, out: &self.out };
        let metres = (self.km * 1e3).round() as usize;
        let summary = run.drive(self.seed, metres, progress_bar(metres, "m"))?;
        say(format_args!("{summary}"));
        Ok(if summary.is_success() { ExitCode::SUCCESS } else { FAILED.into() })
    }
}
