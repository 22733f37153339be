//! `amble demo`.

use std::process::ExitCode;

use amble_actors::config::ApiConfig;
use amble_actors::settings::SettingsLayer;
use amble_nav::time::{Seconds, Timestamp};
use amble_sim::LiveSimulation;
use amble_sim::scenario::{DEMOS, Scenario, ScenarioRobot};
use clap::Args;
use clap::builder::PossibleValuesParser;

use super::ctl::timing_table;
use super::{SetFlags, say};
use crate::console::Listener;
use crate::error::{Error, FAILED};
use crate::fleet::FleetPeers;
use crate::foreground::{EventLog, Foreground};
use crate::map_saver;
use crate::sim_run::sum_up;

/// The simulated time between two lines of progress.
const PROGRESS_EVERY: Seconds = Seconds(3.0);

#[derive(Args)]
pub struct DemoArgs {
    /// Which scenario.
    #[arg(default_value = DEMOS[0].0, value_parser = PossibleValuesParser::new(DEMOS.map(|(name, _)| name)))]
    name: String,
    /// Keep running after the mission, to take orders, until Ctrl-C. With `--set storage=DIR`, places, zones and the map last.
    #[arg(long)]
    stay: bool,
    #[command(flatten)]
    set: SetFlags,
}

impl DemoArgs {
    pub fn run(self) -> Result<ExitCode, Error> {
        let (_, text) = DEMOS.into_iter().find(|(name, _)| *name == self.name).unwrap_or(DEMOS[0]);
        let overrides = self.set.overrides(&[Scenario::schema(), Scenario::robot_schema()])?;
        let mut scenario =
            Scenario::load(SettingsLayer::parse(text, &format!("the demo {}", self.name))?, &overrides)?;
        scenario
            .robots
            .iter_mut()
            .for_each(|scenario_robot| scenario_robot.robot.file.record.enabled = false);
        let ScenarioRobot { robot, known, .. } = &mut scenario.robots[0];
        if robot.file.storage.is_some() {
            *known = map_saver::recall(robot, "".as_ref())?;
        }
        let anywhere = ApiConfig { listen: "127.0.0.1:0".into(), ..robot.file.api.clone() };
        // A demo should not fail just because a robot already has the usual port.
        let any_port =
            |error| if robot.stack.sets("api.listen") { Err(error) } else { Listener::bind(&anywhere) };
        let listener = Listener::bind(&robot.file.api).or_else(any_port)?;
        text.lines().map_while(|line| line.strip_prefix("# ")).for_each(say);
        say(format_args!(
            "console: {}    (open it in a browser, or try `amble ctl --to {} status`)",
            listener.url(),
            listener.address
        ));

        let (mut foreground, log) = (Foreground::new()?, EventLog::start()?);
        let mut live = LiveSimulation::start(&scenario, None)?;
        let (remote, mut next_progress) = (live.remotes().swap_remove(0), Timestamp::ZERO + PROGRESS_EVERY);
        foreground.serve(listener, remote.clone(), FleetPeers::new(live.remotes(), Default::default()));
        foreground.poll_until(|| {
            let mut show_progress = |row: amble_sim::TraceRow<'_>| {
                if row.truth.at >= next_progress && !row.truth.twist.is_at_rest() {
                    let (place, speed) = (row.estimate.position, row.truth.twist.speed);
                    let message = format!("at ({:.1}, {:.1}), doing {speed:.1} m/s", place.x, place.y);
                    log.add(row.robot, amble_actors::api::Event::note(row.truth.at, "pose", message));
                    next_progress = row.truth.at + PROGRESS_EVERY;
                }
            };
            live.catch_up(&mut show_progress, &mut |it| log.add(&it.robot, it.event.clone()));
            live.is_over() && !self.stay
        });
        let summary = live.finish().0;
        log.finish();
        say(timing_table(&remote.status()));
        summary.robots.iter().map(sum_up).for_each(say);
        Ok(if summary.is_success() { ExitCode::SUCCESS } else { FAILED.into() })
    }
}
