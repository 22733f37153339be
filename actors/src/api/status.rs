//! What a robot tells the outside. The field names are those of the HTTP API, and are kept from release to release.

use std::fmt;

use amble_drivers::gnss::GpsReading;
use amble_nav::geometry::Pose;
use amble_nav::perception::people::Person;
use amble_nav::time::Timestamp;
use amble_runtime::{ActorReport, ChannelReport, Spread};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::WaitStatus;
use crate::arbiter::ArbiterState;
use crate::config::Style;
use crate::radio::RadioStatus;

/// Something that happened.
#[derive(Clone, Debug, PartialEq, Serialize, JsonSchema)]
pub struct Event {
    /// Seconds since the start.
    pub t: f64,
    /// The device or actor that it is about.
    pub source: String,
    /// What happened.
    pub message: String,
    /// True if it should not have.
    pub warning: bool,
    /// True if the message is meant for the people round the robot, and is to be said aloud.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    #[schemars(default)]
    pub spoken: bool,
}

impl Event {
    /// An event in the ordinary course of things.
    pub fn note(t: Timestamp, source: &str, message: String) -> Self {
        Self { t: t.as_secs(), source: source.to_owned(), message, warning: false, spoken: false }
    }

    /// An event that someone should know of.
    pub fn warning(t: Timestamp, source: &str, message: String) -> Self {
        Self { warning: true, ..Self::note(t, source, message) }
    }

    /// Writes it to the log, as an event of `robot`.
    pub fn log(&self, robot: &str) {
        let Self { t, source, message, warning, .. } = self;
        if *warning {
            tracing::warn!(robot, source, "{t:7.2} s  {robot}  {source}: {message}");
        } else {
            tracing::info!(robot, source, "{t:7.2} s  {robot}  {source}: {message}");
        }
    }
}

impl fmt::Display for Event {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:.2} s  {}: {}", self.t, self.source, self.message)
    }
}

/// A robot at one moment.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
pub struct Status {
    /// Its name.
    pub name: String,
    /// What it is doing.
    pub state: RobotState,
    /// Why it is not moving, if it should be.
    pub reason: Option<String>,
    /// What is in its mission's way, if anything is.
    #[serde(default)]
    pub waiting: Option<WaitStatus>,
    /// Who may move it. A robot of a release without an arbiter leaves it out.
    #[serde(default)]
    pub arbiter: Option<ArbiterStatus>,
    /// What is amiss just now, whether or not it stops the robot.
    #[serde(default)]
    pub warnings: Vec<String>,
    /// What its mission has it doing, in words.
    #[serde(default)]
    pub activity: Option<String>,
    /// Where it believes that it is, unless it is lost or has yet to hear from its devices.
    pub pose: Option<[f64; 3]>,
    /// One sigma of its position, m, if its source of pose can tell.
    pub uncertainty: Option<f64>,
    /// Its forward speed, m/s.
    pub speed: f64,
    /// Its rate of turn, rad/s.
    pub turn_rate: f64,
    /// Percent, if the drive tells it.
    pub battery: Option<u8>,
    /// How it rides, if its law has styles.
    pub style: Option<Style>,
    /// Those whom it sees.
    #[serde(default)]
    pub people: Vec<PersonStatus>,
    /// The GPS receiver's last solution, if there is a receiver and it has given one.
    pub gps: Option<GpsStatus>,
    /// Its radio, if it is in a fleet.
    pub fleet: Option<RadioStatus>,
    /// The mission that is running, or else the last that was.
    pub mission: Option<MissionStatus>,
    /// How many missions wait in its queue.
    #[serde(default)]
    pub queued: usize,
    /// Each device.
    pub devices: Vec<DeviceStatus>,
    /// Each actor.
    pub actors: Vec<ActorStatus>,
    /// Each channel.
    pub channels: Vec<ChannelStatus>,
}

/// Who may move a robot, and how fast.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
pub struct ArbiterStatus {
    /// The arbiter's state.
    pub state: ArbiterState,
    /// Whoever moves it now.
    pub owner: Option<MotionOwner>,
    /// The number of the present grant, or of the next. Each stop raises it.
    pub grant: u64,
    /// The most speed that an owner would be allowed, m/s.
    pub speed_limit: f64,
    /// What would change the state, in words.
    pub changed_by: String,
}

/// Whoever moves a robot.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum MotionOwner {
    /// Its own stick, or the API's.
    Stick,
    /// The mission that is running.
    Mission,
}

/// Someone near the robot, on the map.
#[derive(Clone, Copy, Debug, Deserialize, Serialize, JsonSchema)]
pub struct PersonStatus {
    /// It stays the same for as long as they are followed.
    pub id: u64,
    /// Where they are, m.
    pub position: [f64; 2],
    /// Their velocity, m/s.
    pub velocity: [f64; 2],
}

impl PersonStatus {
    pub(super) fn of(person: &Person, odometry_in_map: Pose) -> Self {
        let frame = odometry_in_map.frame();
        Self {
            id: person.id,
            position: frame.to_parent(person.position).into(),
            velocity: frame.rotate(person.velocity).into(),
        }
    }
}

/// What a robot is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum RobotState {
    /// Waiting to hear from its devices.
    Starting,
    /// Free to move, with no mission or a paused one.
    Ready,
    /// On a mission, or moving by its stick.
    Driving,
    /// Giving way to an obstacle, or waiting for a confirmation or to try a step again.
    Holding,
    /// In a fault stop or an emergency stop.
    Stopped,
}

/// One mission.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
pub struct MissionStatus {
    /// Its number, counted from 1 since the robot last started with no mission kept.
    pub id: u64,
    /// How it is going.
    pub state: MissionState,
    /// The step that it has reached, counted from 1.
    pub step: usize,
    /// How many it has.
    pub steps: usize,
    /// Why it was refused, failed or was cancelled; or else which step was last skipped, and why.
    pub reason: Option<String>,
    /// Why it may not move the robot just now, and whether it will then go on by itself.
    #[serde(default)]
    pub waits_for: Option<String>,
    /// True while it is kept until someone lets it continue.
    #[serde(default)]
    pub paused: bool,
    /// What it asks, until someone confirms.
    #[serde(default)]
    pub question: Option<String>,
}

/// How a mission is going.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum MissionState {
    /// It waits its turn.
    Queued,
    /// Not yet taken up.
    Sent,
    /// Under way.
    Running,
    /// Every step was carried out.
    Done,
    /// It never began.
    Refused,
    /// The robot gave up.
    Failed,
    /// It was ended from outside.
    Cancelled,
}

impl MissionState {
    /// True if it will not change again.
    pub fn has_ended(self) -> bool {
        !matches!(self, Self::Queued | Self::Sent | Self::Running)
    }
}

impl fmt::Display for MissionStatus {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { id, step, steps, .. } = self;
        let reason = self.reason.as_deref().unwrap_or_default();
        match self.state {
            MissionState::Queued => {
                write!(f, "mission {id} is queued: {}", self.waits_for.as_deref().unwrap_or_default())
            }
            MissionState::Sent => write!(f, "mission {id} has been sent"),
            MissionState::Running => match &self.waits_for {
                Some(why) => write!(f, "mission {id} waits at step {step} of {steps}: {why}"),
                None => write!(f, "mission {id} is at step {step} of {steps}"),
            },
            MissionState::Done if reason.is_empty() => write!(f, "mission {id} is done"),
            MissionState::Done => write!(f, "mission {id} is done, but {reason}"),
            MissionState::Refused => write!(f, "mission {id} was refused: {reason}"),
            MissionState::Failed => write!(f, "mission {id} failed at step {step} of {steps}: {reason}"),
            MissionState::Cancelled => write!(f, "mission {id} was cancelled: {reason}"),
        }
    }
}

/// A GPS receiver's solution.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
pub struct GpsStatus {
    /// `none`, `plain`, `differential`, `rtk-float` or `rtk-fixed`.
    pub quality: String,
    /// The antenna's `[latitude, longitude]` in degrees, if there is a fix.
    pub place: Option<[f64; 2]>,
    /// One sigma of that, m.
    pub sigma: Option<f64>,
}

impl From<GpsReading> for GpsStatus {
    fn from(GpsReading { quality, place, sigma, .. }: GpsReading) -> Self {
        Self {
            quality: quality.name().into(),
            place: place.map(|it| [it.lat, it.lon]),
            sigma: place.map(|_| sigma),
        }
    }
}

/// One device.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
pub struct DeviceStatus {
    /// Its table in the robot file.
    pub name: String,
    /// True if readings are coming.
    pub working: bool,
    /// How it is doing, in words that read on from its name.
    pub condition: String,
    /// Its messages that could not be used.
    pub dropped: u64,
}

/// One actor's timing since the start, in seconds.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
pub struct ActorStatus {
    /// Its name.
    pub name: String,
    /// Its steps a second, besides those that input causes.
    #[serde(default)]
    pub rate: f64,
    /// Messages to it that were overwritten or found no room. It needs only the latest of most.
    #[serde(default)]
    pub dropped: u64,
    /// Its deadline.
    pub deadline: f64,
    /// Its steps.
    pub steps: u64,
    /// Those that missed the deadline.
    pub overruns: u64,
    /// Those that failed or panicked.
    #[serde(default)]
    pub failures: u64,
    /// From a step falling due to its beginning.
    pub lateness: Quantiles,
    /// From a step's beginning to its end.
    pub run_time: Quantiles,
}

/// A histogram in brief, in seconds.
#[derive(Clone, Copy, Debug, Deserialize, Serialize, JsonSchema)]
pub struct Quantiles {
    /// The median.
    pub median: f64,
    /// The 99th percentile.
    pub p99: f64,
    /// The worst.
    pub max: f64,
}

impl ActorStatus {
    pub(super) fn of(actor: &ActorReport, channels: &[ChannelReport]) -> Self {
        let quantiles = |spread: Spread| Quantiles {
            median: spread.median.as_secs_f64(),
            p99: spread.p99.as_secs_f64(),
            max: spread.max.as_secs_f64(),
        };
        Self {
            name: actor.name.to_string(),
            rate: actor.period.as_secs_f64().recip(),
            dropped: channels.iter().filter(|it| it.to == actor.name).map(|it| it.dropped).sum(),
            deadline: actor.deadline.as_secs_f64(),
            steps: actor.steps,
            overruns: actor.overruns,
            failures: actor.failures,
            lateness: quantiles(actor.lateness),
            run_time: quantiles(actor.run_time),
        }
    }
}

/// One channel's traffic since the start.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
pub struct ChannelStatus {
    /// What it carries.
    pub topic: String,
    /// Its sender.
    pub from: String,
    /// Its receiver.
    pub to: String,
    /// Messages sent.
    pub sent: u64,
    /// Messages lost to its overflow policy. On a channel that keeps only the latest, that is no fault.
    pub dropped: u64,
}

impl From<&ChannelReport> for ChannelStatus {
    fn from(channel: &ChannelReport) -> Self {
        let [topic, from, to] = [&channel.topic, &channel.from, &channel.to].map(ToString::to_string);
        Self { topic, from, to, sent: channel.sent, dropped: channel.dropped }
    }
}

impl Status {
    /// Its name, its state and why, in one line.
    pub fn headline(&self) -> String {
        let reason = self.reason.as_ref().map(|reason| format!(": {reason}")).unwrap_or_default();
        format!("{} is {}{reason}", self.name, format!("{:?}", self.state).to_lowercase())
    }
}
