//! The `[[faults]]` of a scenario.

use amble_actors::config::{ActorFault, ActorFaultKind, RobotFile};
use amble_nav::time::Timestamp;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// One of the `[[faults]]`.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
pub struct Fault {
    /// The name of the robot that it strikes.
    pub robot: String,
    /// The device or actor that it strikes, such as `drive`, `lidars.front` or `pose`. Left out, it strikes the robot.
    #[serde(default)]
    pub target: String,
    /// `silence` cuts the device off, `freeze` repeats its last message, and `garble` corrupts each one.
    /// `panic` and `stall` strike an actor. `power_off`, `teleport`, `clock_step`, `jam`, `slip`, `tilt` and
    /// `flat_battery` strike the robot.
    pub kind: FaultKind,
    /// When it begins, s.
    #[schemars(range(min = 0.0, max = 1e6))]
    pub at: f64,
    /// When it ends, s. Left out, a panic strikes once, and any other lasts for good.
    #[schemars(range(min = 0.0, max = 1e6))]
    pub until: Option<f64>,
    /// Where `teleport` puts the robot, `[x, y, theta]` in m and rad.
    pub to: Option<[f64; 3]>,
    /// How far `clock_step` moves the devices' clocks, s.
    #[schemars(range(min = -1e10, max = 1e10))]
    pub by: Option<f64>,
}

/// What can go wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum FaultKind {
    /// It neither hears nor speaks.
    Silence,
    /// It repeats its last message.
    Freeze,
    /// Every message is corrupt.
    Garble,
    /// The whole robot is dead, and stands where it was.
    PowerOff,
    /// The robot is carried off, and its wheels and gyro do not notice.
    Teleport,
    /// An actor's step panics.
    Panic,
    /// An actor's step does not return.
    Stall,
    /// Every device's time stamps jump. No actor reads the wall clock.
    ClockStep,
    /// The wheels cannot turn.
    Jam,
    /// The wheels turn, and the robot does not move.
    Slip,
    /// The IMU reads a pitch of 25 degrees.
    Tilt,
    /// The drive reports a charge of 3%.
    FlatBattery,
}

impl Fault {
    pub(crate) fn strikes_at(&self, time: Timestamp) -> bool {
        (self.at..self.until.unwrap_or(f64::MAX)).contains(&time.as_secs())
    }

    /// The fault as the robot's own file would say it, if it strikes an actor.
    pub(super) fn of_an_actor(&self) -> Option<ActorFault> {
        let kind = match self.kind {
            FaultKind::Panic => ActorFaultKind::Panic,
            FaultKind::Stall => ActorFaultKind::Stall,
            _ => return None,
        };
        Some(ActorFault { target: self.target.clone(), kind, at: self.at, until: self.until })
    }

    /// The key that makes no sense for the robot of `file`, and why.
    pub(super) fn mistake(&self, file: &RobotFile) -> Option<(&'static str, String)> {
        use FaultKind::*;
        let targets: Vec<String> = match self.kind {
            Silence | Freeze | Garble => file.ports().into_iter().map(|(name, _)| name).collect(),
            Panic | Stall => file.roles().map(|role| role.to_string()).collect(),
            _ => Vec::new(),
        };
        let (is_for_good, among) =
            (matches!(self.kind, PowerOff | Teleport | ClockStep), format!("expected one of {targets:?}"));
        let rules = [
            (
                self.to.is_some() == (self.kind == Teleport),
                "kind",
                "`to = [x, y, theta]` and `kind = \"teleport\"` go together",
            ),
            (
                self.by.is_some() == (self.kind == ClockStep),
                "kind",
                "`by = SECONDS` and `kind = \"clock_step\"` go together",
            ),
            (
                !is_for_good || self.until.is_none(),
                "until",
                "this kind strikes the whole robot for good; remove this",
            ),
            (
                !targets.is_empty() || self.target.is_empty(),
                "target",
                "this kind strikes the whole robot; remove this",
            ),
            (targets.is_empty() || targets.contains(&self.target), "target", &among),
            (self.until.is_none_or(|until| until > self.at), "until", "must be later than `at`"),
            (self.kind != Tilt || file.enabled_imu().is_some(), "kind", "this robot has no IMU to notice"),
            (
                self.kind != FlatBattery || file.drive.driver.as_str() == "whill",
                "kind",
                "this drive does not report its battery",
            ),
        ];
        rules.into_iter().find(|(holds, ..)| !holds).map(|(_, key, problem)| (key, problem.to_owned()))
    }
}
