//! Sending a mission, and waiting for its end.

use std::process::ExitCode;
use std::time::Duration;

use amble_actors::api::{MissionState, MissionStatus, Status};
use amble_actors::config::Step;
use clap::Args;

use super::queue::priority;
use crate::commands::say;
use crate::console::{Client, MissionRequest};
use crate::error::{Error, FAILED};

const POLL: Duration = Duration::from_millis(100);

#[derive(Args)]
pub struct MissionFlags {
    /// Return when the mission has ended, with status 0 if it was done.
    #[arg(long)]
    wait: bool,
    /// Put it in the queue, behind the mission that is under way.
    #[arg(long)]
    queue: bool,
    /// In the queue a higher one goes first: from -1000 to 1000, and 0 if left out.
    #[arg(long, requires = "queue", allow_negative_numbers = true, value_parser = priority())]
    priority: Option<i32>,
    /// Who asks, for the journal.
    #[arg(long, value_name = "NAME")]
    by: Option<String>,
}

impl MissionFlags {
    pub fn send(self, mission: Vec<Step>, robot: &Client) -> Result<ExitCode, Error> {
        if mission.iter().any(Step::seems_in_degrees) {
            tracing::warn!("a heading is over a full turn; angles are in radians");
        }
        let request = MissionRequest { mission, requested_by: self.by, priority: self.priority };
        let url = robot.url(if self.queue { "queue" } else { "missions" });
        follow(robot.read(robot.agent.post(url).send_json(request))?, self.wait, robot)
    }
}

/// Says how a mission stands: at once, or with `wait` at its end.
pub fn follow(mut mission: MissionStatus, wait: bool, robot: &Client) -> Result<ExitCode, Error> {
    let mut last_reason = None;
    while !mission.state.has_ended() {
        let status: Status = robot.get("status")?;
        if let Some(reason) = status.reason.as_ref().filter(|_| status.reason != last_reason) {
            tracing::info!("{} is not moving on yet: {reason}", status.name);
        }
        if !wait {
            break;
        }
        last_reason = status.reason;
        std::thread::sleep(POLL);
        mission = robot.get(&format!("missions/{}", mission.id))?;
    }
    say(&mission);
    let going_well =
        matches!(mission.state, MissionState::Queued | MissionState::Running | MissionState::Done);
    Ok(if going_well { ExitCode::SUCCESS } else { FAILED.into() })
}
