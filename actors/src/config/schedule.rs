//! Every actor's rate, deadline, priority and core, in one table.

use std::collections::BTreeMap;
use std::fmt;
use std::time::Duration;

use amble_nav::time::Seconds;
use amble_runtime::Schedule;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::parts::{ActorDefaults, Part, PartKind, PartSection, PartTables, TableSpec};

/// With no newer command from the guard than this, the drive stops the wheels itself.
pub const COMMAND_TIMEOUT: Seconds = Seconds(0.1);
/// A view of the surroundings stands for this much longer than the scan that it came from.
pub const SURROUNDINGS_LIFE: Seconds = Seconds(0.25);
/// The swarm's advice stands for this long.
pub const SWARM_COMMAND_LIFE: Seconds = Seconds(0.35);
/// From the start of one slice of long work to the next. Ordinary threads on its core run in what is left of it.
pub const SLICE_PAUSE: Duration = Duration::from_millis(40);

/// One of a robot's actors. It prints as the actor's name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "each is the actor of that name")]
pub enum ActorRole<'a> {
    Guard,
    Drive,
    Lidar(&'a str),
    Imu,
    Gps,
    Joystick,
    StopButton,
    Odometry,
    Pose,
    Swarm,
    Guidance,
    Mission,
    Tracker,
    Route,
    Mapper,
    Depth,
    Registered(&'static Part),
}

/// What the failure of an actor or a device calls for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum OnFailure {
    /// A command of zero with no ramp, as when the guard cannot see or cannot reach the wheels.
    HardStop,
    /// The guard brakes within the comfort limits along a path that it has found clear.
    ControlledStop,
    /// The robot drives on.
    Warning,
}

/// An actor's place in the timetable.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ActorSchedule {
    pub rate: f64,
    pub deadline: Seconds,
    pub priority: u8,
    /// Short and urgent, and so kept apart from slow work.
    pub reflex: bool,
    /// What a step is taken to last in lockstep: a few times what it does on a desktop, as on a small board.
    compute_time: Seconds,
    core: Option<usize>,
}

impl ActorRole<'_> {
    /// The actors that a robot has at most one of.
    pub(crate) const SINGLE: [ActorRole<'static>; 15] = [
        ActorRole::Guard,
        ActorRole::Drive,
        ActorRole::Imu,
        ActorRole::Gps,
        ActorRole::Joystick,
        ActorRole::StopButton,
        ActorRole::Odometry,
        ActorRole::Pose,
        ActorRole::Swarm,
        ActorRole::Guidance,
        ActorRole::Mission,
        ActorRole::Tracker,
        ActorRole::Route,
        ActorRole::Mapper,
        ActorRole::Depth,
    ];

    /// What the robot does while this actor or its device has failed, hangs or is silent.
    pub(crate) fn on_failure(self) -> OnFailure {
        match self {
            Self::Guard | Self::Drive | Self::Lidar(_) | Self::Depth | Self::Odometry | Self::StopButton => {
                OnFailure::HardStop
            }
            Self::Pose | Self::Tracker | Self::Swarm | Self::Guidance | Self::Mission => {
                OnFailure::ControlledStop
            }
            Self::Imu | Self::Gps | Self::Joystick | Self::Route | Self::Mapper => OnFailure::Warning,
            Self::Registered(part) => part.defaults.on_failure,
        }
    }

    fn owns_a_device(self) -> bool {
        matches!(
            self,
            Self::Drive | Self::Lidar(_) | Self::Imu | Self::Gps | Self::Joystick | Self::StopButton
        ) || matches!(self, Self::Registered(part) if part.is_a_sensor)
    }

    fn default_slot(self) -> ActorSchedule {
        let (rate, deadline, priority, reflex, compute_time) = match self {
            Self::Guard => (50.0, 0.010, 80, true, 2e-4),
            Self::Drive => (50.0, 0.010, 80, true, 5e-5),
            Self::Lidar(_) | Self::Imu | Self::Gps | Self::StopButton => (20.0, 0.020, 70, true, 1e-4),
            Self::Odometry => (10.0, 0.020, 70, true, 5e-5),
            Self::Joystick => (50.0, 0.050, 50, false, 5e-5),
            Self::Pose => (10.0, 0.050, 50, false, 2e-3),
            Self::Depth => (10.0, 0.050, 50, false, 1e-3),
            Self::Swarm => (10.0, 0.050, 50, false, 1e-3),
            Self::Guidance => (10.0, 0.050, 50, false, 5e-3),
            Self::Mission => (10.0, 0.100, 50, false, 5e-5),
            Self::Tracker => (10.0, 0.100, 30, false, 3e-3),
            Self::Route => (2.0, 0.500, 20, false, 2e-2),
            Self::Mapper => (1.0, 2.0, 10, false, 2e-2),
            Self::Registered(part) => {
                let ActorDefaults { period, deadline, priority, .. } = part.defaults;
                (
                    period.as_secs_f64().recip(),
                    deadline.unwrap_or(period).as_secs_f64(),
                    priority,
                    false,
                    1e-4,
                )
            }
        };
        ActorSchedule {
            rate,
            deadline: Seconds(deadline),
            priority,
            reflex,
            compute_time: Seconds(compute_time),
            core: None,
        }
    }
}

impl fmt::Display for ActorRole<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Lidar(name) => write!(f, "lidars.{name}"),
            Self::StopButton => f.write_str("stop_button"),
            Self::Registered(part) => f.write_str(&part.key()),
            single => f.write_str(&format!("{single:?}").to_lowercase()),
        }
    }
}

/// An `[actors.NAME]` table.
#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
pub struct TimingConfig {
    /// Steps a second, besides those that input causes.
    #[schemars(range(min = 0.2, max = 1000.0))]
    rate: Option<f64>,
    /// The longest from a step falling due to its end, before it counts as an overrun, s.
    #[schemars(range(min = 0.0001, max = 10.0))]
    deadline: Option<f64>,
    /// The core to pin it to. Left out, the cores are shared out.
    #[schemars(range(min = 0, max = 1023))]
    core: Option<usize>,
    /// Its `SCHED_FIFO` priority.
    #[schemars(range(min = 1, max = 89))]
    priority: Option<u8>,
}

/// The `[actors]` table.
#[derive(Clone, Debug, Default, Deserialize, Serialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
pub struct ActorsConfig {
    guard: TimingConfig,
    drive: TimingConfig,
    pub(super) lidars: BTreeMap<String, TimingConfig>,
    imu: TimingConfig,
    gps: TimingConfig,
    joystick: TimingConfig,
    stop_button: TimingConfig,
    odometry: TimingConfig,
    pose: TimingConfig,
    swarm: TimingConfig,
    guidance: TimingConfig,
    mission: TimingConfig,
    tracker: TimingConfig,
    route: TimingConfig,
    mapper: TimingConfig,
    depth: TimingConfig,
    #[serde(flatten)]
    registered: PartTables<TimingSection>,
}

/// The `[actors]` table, in which every registered actor has its timing.
#[derive(Clone, Copy, Debug)]
struct TimingSection;

impl PartSection for TimingSection {
    const KIND: PartKind = PartKind::Actor;
    const HAS_DEFAULTS: bool = true;

    fn table(_: &Part) -> Option<TableSpec> {
        TableSpec::of::<TimingConfig>()
    }
}

impl ActorsConfig {
    pub(crate) fn slot(&self, role: ActorRole<'_>) -> ActorSchedule {
        let timing = match role {
            ActorRole::Guard => self.guard,
            ActorRole::Drive => self.drive,
            ActorRole::Lidar(name) => self.lidars.get(name).copied().unwrap_or_default(),
            ActorRole::Imu => self.imu,
            ActorRole::Gps => self.gps,
            ActorRole::Joystick => self.joystick,
            ActorRole::StopButton => self.stop_button,
            ActorRole::Odometry => self.odometry,
            ActorRole::Pose => self.pose,
            ActorRole::Swarm => self.swarm,
            ActorRole::Guidance => self.guidance,
            ActorRole::Mission => self.mission,
            ActorRole::Tracker => self.tracker,
            ActorRole::Route => self.route,
            ActorRole::Mapper => self.mapper,
            ActorRole::Depth => self.depth,
            ActorRole::Registered(part) => self.registered.settings(&part.key()),
        };
        let default = role.default_slot();
        ActorSchedule {
            rate: timing.rate.unwrap_or(default.rate),
            deadline: timing.deadline.map_or(default.deadline, Seconds),
            priority: timing.priority.unwrap_or(default.priority),
            core: timing.core,
            ..default
        }
    }

    pub(crate) fn schedule(&self, role: ActorRole<'_>) -> Schedule {
        let ActorSchedule { rate, deadline, priority, reflex, compute_time, core } = self.slot(role);
        let schedule = Schedule::every(Duration::from_secs_f64(rate.recip()))
            .deadline(Duration::from_secs_f64(deadline.as_secs()))
            .priority(priority)
            .restarting()
            .compute_time(Duration::from_secs_f64(compute_time.as_secs()));
        let schedule = if reflex { schedule.reflex() } else { schedule };
        let schedule = if role.owns_a_device() { schedule } else { schedule.journalled() };
        core.map_or(schedule, |core| schedule.core(core))
    }

    /// The timetable in Markdown, for the manual.
    pub fn reference(&self) -> String {
        let row = |role: ActorRole<'_>| {
            let ActorSchedule { rate, deadline, priority, reflex, .. } = self.slot(role);
            let on_failure = match role.on_failure() {
                OnFailure::HardStop => "hard stop",
                OnFailure::ControlledStop => "controlled stop",
                OnFailure::Warning => "warning",
            };
            let reflex = if reflex { "yes" } else { "" };
            format!("| `{role}` | {rate} | {deadline} | {priority} | {reflex} | {on_failure} |\n")
        };
        let rows: String = [ActorRole::Lidar("NAME")].into_iter().chain(ActorRole::SINGLE).map(row).collect();
        format!(
            "| actor | rate | deadline | priority | reflex | on failure |\n|---|---|---|---|---|---|\n{rows}"
        )
    }
}
