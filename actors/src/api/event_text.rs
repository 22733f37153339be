//! Putting the guard's and the devices' states into words.

use std::collections::BTreeMap;

use amble_drivers::DeviceCondition;
use amble_drivers::gnss::{FixQuality, GpsReading};
use amble_nav::localization::mcl::GlobalLocalizationResult;
use amble_nav::safety::CollisionVerdict;
use amble_nav::time::{Seconds, Timestamp};

use super::Event;
use crate::arbiter::{SpeedCap, StickId};
use crate::config::{ActorRole, RobotFile};
use crate::msgs::{DeviceUpdate, Diagnostic, GuardState, OdometryError, StopCause, StopReason};

/// A receiver at the edge of a fix changes its mind all the time, and is reported at most this often.
const GPS_SPACING: Seconds = Seconds(5.0);
/// The same warning is an event again only after it has been untrue for this long.
const WARNING_SPACING: Seconds = Seconds(10.0);
const LATE: &str = "keeps missing its deadline";
const RELEASE: &str = "release it with `amble ctl resume`";
const QUIET: &str = "has gone quiet";

pub struct EventText {
    lidars: Vec<String>,
    actors: Vec<String>,
    devices: Vec<DeviceUpdate>,
    pub guard: GuardState,
    /// When each warning was last true.
    warned_at: BTreeMap<(String, String), Timestamp>,
    gps_told_at: Timestamp,
    matches_scans: bool,
}

impl EventText {
    pub fn new(file: &RobotFile) -> Self {
        let unheard = |(name, _): (String, _)| DeviceUpdate {
            at: Timestamp::ZERO,
            device: name.into(),
            condition: DeviceCondition::Starting,
            dropped: 0,
        };
        Self {
            lidars: file.enabled_lidars().map(|(name, _)| name.to_owned()).collect(),
            actors: file.roles().map(|role| role.to_string()).collect(),
            devices: file.ports().into_iter().map(unheard).collect(),
            guard: GuardState::at_start(file.safety.auto_resume),
            warned_at: BTreeMap::new(),
            gps_told_at: Timestamp::LONG_AGO,
            matches_scans: file.pose.matches_scans(),
        }
    }

    /// The last news of each device.
    pub fn devices(&self) -> &[DeviceUpdate] {
        &self.devices
    }

    pub fn device(&mut self, news: DeviceUpdate) -> Option<Event> {
        let known =
            self.devices.iter_mut().find(|known| known.device == news.device && known.at <= news.at)?;
        let event = match (&known.condition, &news.condition) {
            (before, now) if before == now => None,
            (DeviceCondition::Starting, DeviceCondition::Working) => None,
            (_, DeviceCondition::Working) => Some(Event::note(news.at, &news.device, "is working".into())),
            (_, trouble) => Some(Event::warning(news.at, &news.device, trouble.to_string())),
        };
        *known = news;
        event
    }

    pub fn gps(&mut self, before: Option<GpsReading>, now: GpsReading) -> Option<Event> {
        if before.is_some_and(|before| before.quality == now.quality)
            || now.arrived < self.gps_told_at + GPS_SPACING
        {
            return None;
        }
        self.gps_told_at = now.arrived;
        Some(match now.quality {
            FixQuality::None => Event::warning(now.arrived, "gps", "has no fix".into()),
            quality => Event::note(
                now.arrived,
                "gps",
                format!("has a fix: {}, to {:.2} m", quality.name(), now.sigma),
            ),
        })
    }

    pub fn guard(&mut self, at: Timestamp, state: GuardState) -> Vec<Event> {
        let before = std::mem::replace(&mut self.guard, state);
        let mut events = Vec::from_iter(self.stop(at, before, state));
        if state.verdict == CollisionVerdict::ProtectiveStop && before.verdict != state.verdict {
            events.push(Event::warning(at, "guard", "protective stop: something is in the way".into()));
        }
        let is_a_new_wait =
            state.mission != before.mission && !matches!(state.hold(), Some(StopReason::Starting(_)));
        if let Some(why) = self.wait_of(&state).filter(|_| is_a_new_wait) {
            events.push(Event::warning(at, "mission", format!("mission {} waits: {why}", state.mission)));
        }
        for warning in self.warnings(&before) {
            self.warned_at.insert(warning, at);
        }
        self.warned_at.retain(|_, true_at| at < *true_at + WARNING_SPACING);
        let news = self.warnings(&state).filter(|warning| !self.warned_at.contains_key(warning));
        events.extend(news.map(|(source, message)| Event::warning(at, &source, message)));
        events
    }

    /// What is amiss without stopping the robot: each source, and words that read on from its name.
    pub fn warnings(&self, state: &GuardState) -> impl Iterator<Item = (String, String)> + use<> {
        let (arbiter, of) =
            (state.arbiter, |source: ActorRole<'_>, message: &str| (source.to_string(), message.to_owned()));
        let is_crawling = arbiter.owner().is_some() && arbiter.speed_cap() == Some(SpeedCap::Crawl);
        let ignores_a_stick =
            arbiter.speed_cap().is_some() && StickId::BOTH.into_iter().any(|id| arbiter.ignores(id));
        let warnings = [
            state.slowed_by.map(|actor| (self.actors[actor].clone(), format!("{LATE}, so the robot has slowed"))),
            is_crawling.then(|| (self.name(state.cause), format!("{}, so the robot only crawls", self.symptom(state.cause)))),
            ignores_a_stick.then(|| of(ActorRole::Guard, "ignores a stick that is being held; let it go, and push it again")),
            state.is_heading_blind.then(|| of(ActorRole::Guard, "has no lidar readings of the ground that it is heading for, so the robot only crawls that way; clean the lidars, or see `open_ground` if nothing there is in range")),
            state.wheels.latency.map(|seconds| {
                of(ActorRole::Drive, &format!("answers later than its file says, so the robot keeps further off; write `drive.latency = {seconds:.2}`"))
            }),
            state.wheels.braking.map(|braking| {
                of(ActorRole::Drive, &format!("brakes less than its file says, so the robot keeps further off; write `limits.braking = {braking:.2}`"))
            }),
        ];
        warnings.into_iter().flatten()
    }

    /// Why the mission may not move the robot, and whether it will then go on by itself.
    pub fn wait_of(&self, state: &GuardState) -> Option<String> {
        let hold = state.hold().filter(|_| state.arbiter.has_mission())?;
        let then = match (hold, state.arbiter.latches().awaiting_resume) {
            (StopReason::AwaitingResume(_), _) => "",
            (_, true) => "; once that is over, go on with `amble ctl resume`",
            (_, false) => "; it will go on by itself once that is over",
        };
        Some(self.explain(hold) + then)
    }

    fn stop(&self, at: Timestamp, before: GuardState, state: GuardState) -> Option<Event> {
        if let Some(cause) = state.tripped_by.filter(|_| state.tripped_by != before.tripped_by) {
            return Some(Event::warning(
                at,
                &self.name(cause),
                format!("{}, so the robot has stopped; {RELEASE}", self.symptom(cause)),
            ));
        }
        let note = |message: &str| Some(Event::note(at, "guard", message.into()));
        match (before.hold(), state.hold()) {
            (None, None) => None,
            (before, now) if before == now => None,
            (_, Some(StopReason::Starting(_))) => None,
            (_, Some(StopReason::Fault(stop_cause))) => Some(Event::warning(
                at,
                &self.name(stop_cause),
                format!("{}, so the robot has stopped", self.symptom(stop_cause)),
            )),
            (_, Some(hold)) => Some(Event::warning(at, "guard", self.explain(hold))),
            (Some(StopReason::Starting(_)), None) => note("ready"),
            (Some(_), None) if state.arbiter.speed_cap().is_none_or(|cap| cap == SpeedCap::Crawl) => None,
            (Some(_), None) => note("free to move again"),
        }
    }

    /// Why the robot is held, and what would release it.
    pub fn explain(&self, hold: StopReason) -> String {
        match hold {
            StopReason::Starting(stop_cause) | StopReason::Fault(stop_cause) => {
                let name = self.name(stop_cause);
                let device = self
                    .devices
                    .iter()
                    .find(|it| *it.device == name && it.condition != DeviceCondition::Working);
                match (device, hold) {
                    (Some(device), _) => format!("{name} {}", device.condition),
                    (None, StopReason::Starting(_)) if self.symptom(stop_cause) == QUIET => {
                        format!("waiting for {name}")
                    }
                    (None, _) => format!("{name} {}", self.symptom(stop_cause)),
                }
            }
            StopReason::AwaitingResume(stop_cause) => {
                let recovery = match stop_cause {
                    StopCause::Position => "is sure of the position again",
                    StopCause::KeepOut => "puts the robot outside the keep-out zone",
                    StopCause::Tilt => "is level again",
                    StopCause::Link => "has its link to the fleet again",
                    _ => "has recovered from a fault",
                };
                format!("{} {recovery}; go on with `amble ctl resume`", self.name(stop_cause))
            }
            StopReason::Emergency => match self.guard.tripped_by {
                Some(cause) => format!("{} {}; {RELEASE}", self.name(cause), self.symptom(cause)),
                None => format!("emergency stop; {RELEASE}"),
            },
        }
    }

    fn name(&self, stop_cause: StopCause) -> String {
        let role = match stop_cause {
            StopCause::Actor(number)
            | StopCause::Late(number)
            | StopCause::Broken(number)
            | StopCause::Silent(number)
            | StopCause::Requested(number, _) => {
                return self.actors[number].clone();
            }
            StopCause::Drive
            | StopCause::Stall
            | StopCause::Wheels(_)
            | StopCause::Overspeed
            | StopCause::Battery => ActorRole::Drive,
            StopCause::Tilt => ActorRole::Imu,
            StopCause::Button => ActorRole::StopButton,
            StopCause::Odometry => ActorRole::Odometry,
            StopCause::Lidar(number) | StopCause::Covered(number) => ActorRole::Lidar(&self.lidars[number]),
            StopCause::Pose | StopCause::Position | StopCause::KeepOut => ActorRole::Pose,
            StopCause::Tracker => ActorRole::Tracker,
            StopCause::Swarm | StopCause::Link => ActorRole::Swarm,
            StopCause::Guidance => ActorRole::Guidance,
        };
        role.to_string()
    }

    /// What is wrong with the cause, in words that read on from its name.
    fn symptom(&self, stop_cause: StopCause) -> &'static str {
        match stop_cause {
            StopCause::Covered(_) => "is covered by something",
            StopCause::Position if self.matches_scans => "is lost, and is looking for its place on the map",
            StopCause::Position => "is not sure enough of the position; it needs good GPS fixes",
            StopCause::KeepOut => "puts the robot in a keep-out zone, which only the stick may leave",
            StopCause::Link => "has no link to the fleet",
            StopCause::Actor(_) => "is not running",
            StopCause::Late(_) => LATE,
            StopCause::Requested(_, reason) => reason,
            StopCause::Broken(_) => "cannot be kept running",
            StopCause::Button => "is pressed, or its wire is broken",
            StopCause::Stall => "has a wheel that will not turn",
            StopCause::Wheels(OdometryError::Slip) => "has wheels that turn without moving the robot",
            StopCause::Wheels(OdometryError::Understated) => {
                "moves the robot faster than its wheels report (check `drive.wheel_radius`)"
            }
            StopCause::Overspeed => "has wheels that run faster than they are told",
            StopCause::Battery => "has a battery below `safety.min_battery`",
            StopCause::Tilt => "is tilted beyond `safety.max_tilt`",
            _ => QUIET,
        }
    }
}

pub fn diagnostic(at: Timestamp, diagnostic: Diagnostic) -> Event {
    match diagnostic {
        Diagnostic::Searched(GlobalLocalizationResult::Found(_)) => {
            Event::note(at, "pose", "has found a place that fits".into())
        }
        Diagnostic::Searched(finding) => {
            let fits = match finding {
                GlobalLocalizationResult::Ambiguous => "several places fit",
                GlobalLocalizationResult::TooLittleSeen => "it sees too little to be sure",
                _ => "no place on the map fits",
            };
            Event::warning(
                at,
                "pose",
                format!("{fits}; move the robot a few metres, or use `amble ctl set-pose`"),
            )
        }
        Diagnostic::Joystick(None) => Event::note(at, "joystick", "is working".into()),
        Diagnostic::Joystick(Some(trouble)) => {
            let advice = match trouble {
                std::io::ErrorKind::PermissionDenied => "add this user to the group `input`",
                _ => "check that it is plugged in, and that `joystick.device` is the event device of a stick",
            };
            Event::warning(at, "joystick", format!("cannot be read, and counts as let go; {advice}"))
        }
        Diagnostic::ClosedALoop(metres) => {
            Event::note(at, "mapper", format!("closed a loop, which moved the pose by {metres:.2} m"))
        }
        Diagnostic::FallingBack => Event::warning(
            at,
            "guidance",
            "a solve failed or was cut short; braking along the last plan".into(),
        ),
        Diagnostic::GivingWay => Event::note(at, "swarm", "giving way to another rover".into()),
        Diagnostic::Manoeuvring => Event::note(at, "guidance", "manoeuvring out of a tight spot".into()),
    }
}
