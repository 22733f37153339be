//! Asking a robot in this process how it is, and giving it a fleet's order.

use std::time::{Duration, Instant};

use amble_actors::api::{MissionState, RobotHandle, RobotState, Status};
use amble_actors::settings::SettingsLayer;

use super::Order;

/// How long the actors get to act on an order.
const PATIENCE: Duration = Duration::from_secs(1);
const POLL: Duration = Duration::from_millis(5);

/// Without what only its own console needs.
pub fn brief_status(remote: &RobotHandle) -> Status {
    Status { actors: Vec::new(), channels: Vec::new(), people: Vec::new(), ..remote.status() }
}

/// Returns once the robot has taken the order up, or with why it has not.
pub fn carry_out(remote: &RobotHandle, order: Order) -> Result<(), String> {
    match order {
        Order::Resume => {
            let receipt = remote.resume();
            let status = wait_for(|| remote.has_obeyed(receipt).then(|| remote.status()))?;
            let why = status.reason.filter(|_| status.state == RobotState::Stopped);
            why.map_or(Ok(()), |why| Err(format!("it stays stopped: {why}")))
        }
        Order::Mission(json) => {
            let layer = SettingsLayer::from_json(json, "the order").map_err(|error| error.to_string())?;
            let number = remote.start(remote.check(layer).map_err(|error| error.to_string())?, "the fleet");
            let taken_up = wait_for(|| remote.mission(number).filter(|it| it.state != MissionState::Sent));
            // An order that was reported as not taken must not move the rover later.
            let mission = taken_up.inspect_err(|_| _ = remote.cancel())?;
            mission.reason.filter(|_| mission.state == MissionState::Refused).map_or(Ok(()), Err)
        }
    }
}

fn wait_for<T>(answer: impl Fn() -> Option<T>) -> Result<T, String> {
    let began = Instant::now();
    while began.elapsed() < PATIENCE {
        match answer() {
            Some(answer) => return Ok(answer),
            None => std::thread::sleep(POLL),
        }
    }
    Err("its actors did not answer".into())
}
