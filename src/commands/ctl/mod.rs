//! `amble ctl`: a client of the HTTP API.

mod journal;
mod missions;
mod queue;

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use amble_actors::api::Status;
use amble_actors::config::{ApiConfig, MissionFile, Spot, Step, Target};
use amble_actors::settings::SettingsLayer;
use clap::{Args, Subcommand};
use journal::JournalArgs;
use missions::{MissionFlags, follow};
use queue::QueueArgs;

use super::{finite, say, say_json};
use crate::console::{Client, Confirmation, PoseHint, Saved};
use crate::error::Error;

const SAVE_TIMEOUT: Duration = Duration::from_secs(120);

#[derive(Args)]
pub struct CtlArgs {
    /// The robot's `api.listen`, after https:// if it has a certificate.
    #[arg(long, global = true, value_name = "HOST:PORT", default_value_t = ApiConfig::default().listen, value_parser = address)]
    to: String,
    /// A file that holds the robot's token.
    #[arg(long, global = true, value_name = "FILE")]
    token_file: Option<PathBuf>,
    /// The certificate to trust, in PEM: the robot's own, or that of whoever signed it.
    #[arg(long, global = true, value_name = "FILE")]
    certificate: Option<PathBuf>,
    #[command(subcommand)]
    verb: CtlCommand,
}

#[derive(Subcommand)]
enum CtlCommand {
    /// Say what the robot is doing, and how its devices and actors are.
    Status {
        /// Print it as JSON.
        #[arg(long)]
        json: bool,
    },
    /// Go to a place and stop, in place of any other mission unless it is queued.
    #[command(allow_negative_numbers = true)]
    Goto {
        /// One of the robot's `places`, or x in metres, in the frame of `pose.start`.
        #[arg(value_name = "PLACE|X")]
        first: String,
        /// Metres.
        #[arg(value_parser = finite)]
        y: Option<f64>,
        /// The heading to end at, in radians.
        #[arg(value_parser = finite)]
        theta: Option<f64>,
        /// How near is near enough, in metres.
        #[arg(long, value_parser = finite)]
        within: Option<f64>,
        #[command(flatten)]
        flags: MissionFlags,
    },
    /// Carry out the `mission` list of a TOML file, in place of any other mission unless it is queued.
    Mission {
        /// The file.
        file: PathBuf,
        #[command(flatten)]
        flags: MissionFlags,
    },
    /// Stop gently, and keep the mission and the queue until `continue`.
    Pause,
    /// Let a paused mission and a held queue go on.
    Continue,
    /// Answer the question that the mission asks.
    Confirm {
        /// The question that is meant. If another is open, nothing is confirmed.
        question: Option<String>,
    },
    /// Send the last mission that was cancelled or failed again, from the step that it had reached.
    Retry {
        /// Return when the mission has ended, with status 0 if it was done.
        #[arg(long)]
        wait: bool,
    },
    /// List or edit the missions that wait their turn.
    Queue(QueueArgs),
    /// List the missions that have ended.
    Journal(JournalArgs),
    /// End the mission, and stop gently.
    Cancel,
    /// Stop at once, end the mission, and refuse to move until `resume`.
    Estop,
    /// Release an emergency stop, or go on after a fault.
    Resume,
    /// Change how it rides, at once.
    Style {
        /// The style.
        #[arg(value_parser = ["calm", "normal", "brisk"])]
        style: String,
    },
    /// Save the map as `pose.map`. From then on the robot comes back on it after a restart.
    SaveMap,
    /// Tell a robot on a map about where it is. It checks that against its scans.
    #[command(allow_negative_numbers = true)]
    SetPose {
        /// Metres, to within about 0.75.
        #[arg(value_parser = finite)]
        x: f64,
        /// Metres.
        #[arg(value_parser = finite)]
        y: f64,
        /// Radians, to within about 0.5.
        #[arg(value_parser = finite)]
        theta: f64,
    },
}

fn address(text: &str) -> Result<String, &'static str> {
    let (scheme, bare) =
        text.trim_end_matches('/').split_once("://").unwrap_or(("http", text.trim_end_matches('/')));
    let has_port =
        bare.parse::<ureq::http::uri::Authority>().is_ok_and(|authority| authority.port_u16().is_some());
    (has_port && ["http", "https"].contains(&scheme))
        .then(|| format!("{scheme}://{bare}"))
        .ok_or("expected HOST:PORT, such as 127.0.0.1:7700")
}

impl CtlArgs {
    pub fn run(self) -> Result<ExitCode, Error> {
        let robot = Client::new(self.to, self.token_file.as_deref(), self.certificate.as_deref())?;
        match self.verb {
            CtlCommand::Status { json: true } => say_json(&robot.get::<serde_json::Value>("status")?),
            CtlCommand::Status { json: false } => say(describe(&robot.get("status")?)),
            CtlCommand::Goto { first, y, theta, within, flags } => {
                let target = match (y, finite(&first)) {
                    (None, _) => Target::Named(first),
                    (Some(y), Ok(x)) => Target::Spot(Spot([x, y].into_iter().chain(theta).collect())),
                    (Some(_), Err(expected)) => {
                        return Err(Error::Usage(format!("\"{first}\" is no x: {expected}")));
                    }
                };
                let step = Step { goto: Some(target), within, ..Step::default() };
                return flags.send(vec![step], &robot);
            }
            CtlCommand::Mission { file, flags } => {
                return flags.send(MissionFile::load(SettingsLayer::read(&file)?, None)?.mission, &robot);
            }
            CtlCommand::Retry { wait } => {
                return follow(robot.read(robot.agent.post(robot.url("retry")).send_empty())?, wait, &robot);
            }
            CtlCommand::Queue(queue) => queue.run(&robot)?,
            CtlCommand::Journal(journal) => journal.run(&robot)?,
            CtlCommand::Pause => say_how_it_stands(&robot.order("pause")?),
            CtlCommand::Continue => say_how_it_stands(&robot.order("continue")?),
            CtlCommand::Confirm { question } => {
                let open = robot.get::<Status>("status")?.mission.and_then(|mission| mission.question);
                let answer = Confirmation { question: question.or(open) };
                let status = robot.read(robot.agent.post(robot.url("confirm")).send_json(&answer))?;
                say(format_args!("confirmed \"{}\"", answer.question.unwrap_or_default()));
                say_how_it_stands(&status);
            }
            CtlCommand::Cancel => say(robot.order("cancel")?.headline()),
            CtlCommand::Estop => say(robot.order("estop")?.headline()),
            CtlCommand::Resume => say(robot.order("resume")?.headline()),
            CtlCommand::Style { style } => {
                let request =
                    robot.agent.post(robot.url("style")).send_json(serde_json::json!({ "style": style }));
                say(format_args!("{} rides {style}", robot.read::<Status>(request)?.name));
            }
            CtlCommand::SaveMap => {
                let request =
                    robot.agent.post(robot.url("map/save")).config().timeout_global(Some(SAVE_TIMEOUT));
                say(format_args!("saved {}", robot.read::<Saved>(request.build().send_empty())?.map));
            }
            CtlCommand::SetPose { x, y, theta } => {
                let request = robot.agent.post(robot.url("pose")).send_json(PoseHint { pose: [x, y, theta] });
                let [x, y, theta] = robot.read::<PoseHint>(request)?.pose;
                say(format_args!("it is at ({x:.2}, {y:.2}) facing {theta:.2}"));
            }
        }
        Ok(ExitCode::SUCCESS)
    }
}

fn say_how_it_stands(status: &Status) {
    let under_way = status.mission.as_ref().filter(|mission| !mission.state.has_ended());
    say(under_way.map_or_else(|| status.headline(), ToString::to_string));
}

fn describe(status: &Status) -> String {
    let mut lines = vec![status.headline()];
    lines.extend(status.arbiter.as_ref().map(|arbiter| format!("that changes with {}", arbiter.changed_by)));
    lines.extend(status.warnings.iter().cloned());
    lines.extend(status.pose.map(|[x, y, theta]| {
        format!(
            "at ({x:.2}, {y:.2}) facing {theta:.2}, doing {:.2} m/s and {:.2} rad/s",
            status.speed, status.turn_rate
        )
    }));
    lines.extend(status.mission.as_ref().map(ToString::to_string));
    lines.extend((status.queued > 0).then(|| format!("{} mission(s) queued", status.queued)));
    lines.extend(status.gps.as_ref().map(|gps| match gps.place.zip(gps.sigma) {
        Some(([lat, lon], sigma)) => format!("GPS at {lat:.7}, {lon:.7}: {}, to {sigma:.2} m", gps.quality),
        None => "GPS has no fix".to_owned(),
    }));
    lines.extend(status.fleet.filter(|radio| radio.linked || radio.bytes_received > 0).map(|radio| {
        let link = if radio.linked { "linked" } else { "not linked" };
        format!("{link} to the fleet, and hears {} rover(s)", radio.neighbours)
    }));
    lines.extend(status.battery.map(|percent| format!("battery at {percent}%")));
    for device in &status.devices {
        let dropped = if device.dropped > 0 {
            format!(" ({} bad messages dropped)", device.dropped)
        } else {
            String::new()
        };
        lines.push(format!("{} {}{dropped}", device.name, device.condition));
    }
    lines.push(timing_table(status));
    lines.join("\n")
}

/// Each actor's timing against its deadline.
pub fn timing_table(status: &Status) -> String {
    let mut table = String::from(
        "\nactor             steps  late p99, ms  ran median, ms  ran p99, ms  deadline, ms  overruns\n",
    );
    for actor in &status.actors {
        let [late, median, p99, deadline] =
            [actor.lateness.p99, actor.run_time.median, actor.run_time.p99, actor.deadline]
                .map(|seconds| seconds * 1e3);
        let (name, steps, overruns) = (&actor.name, actor.steps, actor.overruns);
        table += &format!(
            "{name:14} {steps:8} {late:13.2} {median:15.2} {p99:12.2} {deadline:13.1} {overruns:9}\n"
        );
    }
    table
}
