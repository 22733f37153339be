//! `amble bench`.

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use amble_actors::api::{ActorStatus, Status};
use amble_actors::config::{CheckedRobot, RobotFile};
use amble_actors::settings::SettingsLayer;
use amble_runtime::Spread;
use amble_sim::LiveSimulation;
use amble_sim::scenario::Scenario;
use clap::Args;
use toml::{Table, Value};

use super::ctl::timing_table;
use super::{SetFlags, say};
use crate::doctor::wake_up_lateness;
use crate::error::{Error, FAILED};
use crate::foreground::{Foreground, PollEnding};

const COURSE: &str = include_str!("../../configs/scenarios/bench.toml");
/// An actor fits if it misses at most this share of its deadlines, or one.
const MOST_MISSED: f64 = 0.01;
/// A step at p99 may take this share of a deadline.
const MOST_USED: f64 = 0.8;

#[derive(Args)]
pub struct BenchArgs {
    /// The robot file. Left out, it is the wheelchair.
    robot: Option<PathBuf>,
    /// How long to drive it for.
    #[arg(long, default_value_t = 15, value_parser = clap::value_parser!(u32).range(2..=60))]
    seconds: u32,
    #[command(flatten)]
    set: SetFlags,
}

impl BenchArgs {
    /// Runs the robot's actors on their threads, among simulated people and with emulated devices. It opens no port.
    pub fn run(self) -> Result<ExitCode, Error> {
        let layer = match &self.robot {
            Some(path) => SettingsLayer::read(path)?,
            None => SettingsLayer::parse("extends = 'wheelchair'", "the preset")?,
        };
        let scenario = self
            .course_for(CheckedRobot::load(layer, &self.set.overrides(&[CheckedRobot::schema()])?)?.file)?;
        let Spread { median, p99, max, .. } = wake_up_lateness(Duration::from_secs(1))?;
        say(format_args!(
            "a 1 kHz timer is late by {median:?} at the median, {p99:?} at p99 and {max:?} at worst"
        ));
        tracing::info!("driving among people for {} s, with emulated devices", self.seconds);

        let (mut foreground, mut live, mut driven) =
            (Foreground::new()?, LiveSimulation::start(&scenario, None)?, 0.0);
        let ending = foreground.poll_until(|| {
            live.catch_up(&mut |row| driven = row.truth.at.as_secs(), &mut |_| {});
            live.is_over()
        });
        if ending == PollEnding::Signalled {
            return Err(Error::Refused("it was interrupted, so there is no verdict".into()));
        }
        let status = live.remotes()[0].status();
        let load = cpu_seconds(&status) / driven;
        let distance = live.finish().0.robots[0].distance;
        say(timing_table(&status));
        say(format_args!("over {distance:.1} m, the actors took {:.0}% of one core", 100.0 * load));
        let late: Vec<&str> =
            status.actors.iter().filter(|actor| !fits(actor)).map(|actor| actor.name.as_str()).collect();
        if late.is_empty() && distance > 0.0 {
            say("it fits on this computer");
            return Ok(ExitCode::SUCCESS);
        }
        match late.is_empty() {
            true => say(format_args!(
                "it never moved, so nothing was shown: {}",
                status.reason.unwrap_or_default()
            )),
            false => say(format_args!(
                "it does not fit: `{}` cannot keep time. Allow real-time priority (see `amble doctor`), or ask less of it, as with fewer `guidance.mpepc.rollouts` or a larger `route.cell`",
                late.join("`, `")
            )),
        }
        Ok(FAILED.into())
    }

    /// The built-in course, with this robot in it, less all that ties the robot to its own place.
    fn course_for(&self, mut file: RobotFile) -> Result<Scenario, Error> {
        (
            file.pose.map,
            file.pose.start,
            file.pose.datum,
            file.terrain.grid,
            file.zones,
            file.injection,
            file.extends,
        ) = Default::default();
        (file.record.enabled, file.safety.auto_resume) = (false, true);
        let unwritable = |error: &dyn std::error::Error| Error::Usage(error.to_string());
        let (mut course, mut robot) = (
            COURSE.parse::<Table>().map_err(|it| unwritable(&it))?,
            Table::try_from(file).map_err(|it| unwritable(&it))?,
        );
        let mapper_request =
            course["robots"][0].as_table().into_iter().flatten().filter(|(key, _)| *key != "extends");
        robot.extend(mapper_request.map(|(key, value)| (key.clone(), value.clone())));
        course.extend([
            ("robots".into(), Value::from(vec![robot])),
            ("time_limit".into(), self.seconds.into()),
        ]);
        Ok(Scenario::load(
            SettingsLayer::parse(&course.to_string(), "the robot file, on the bench's course")?,
            &[],
        )?)
    }
}

fn fits(actor: &ActorStatus) -> bool {
    actor.overruns as f64 <= (MOST_MISSED * actor.steps as f64).max(1.0)
        && actor.run_time.p99 <= MOST_USED * actor.deadline
}

/// The processor time of the actors' threads, which the simulator's is not among, s.
fn cpu_seconds(status: &Status) -> f64 {
    let of_thread = |thread: PathBuf| {
        let [name, times] = ["comm", "schedstat"].map(|file| std::fs::read_to_string(thread.join(file)).ok());
        // Linux keeps 15 bytes of a name.
        name.filter(|name| status.actors.iter().any(|actor| actor.name.starts_with(name.trim_end())))?;
        times?.split_whitespace().next()?.parse::<f64>().ok()
    };
    let threads = std::fs::read_dir("/proc/self/task").into_iter().flatten().flatten();
    threads.filter_map(|thread| of_thread(thread.path())).sum::<f64>() / 1e9
}
