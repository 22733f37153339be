//! Putting the guard's and the devices' states into words.

use amble_drivers::Condition;
use amble_drivers::gps::{GpsReading, Quality};
use amble_nav::locate::Finding;
use amble_nav::safety::Verdict;

use super::Event;
use crate::messages::{Culprit, DeviceNews, GuardState, Hold, Remark};
use crate::robot_file::{RobotFile, Role};

/// A receiver at the edge of a fix changes its mind all the time, and is reported at most this often, s.
const GPS_SPACING: f64 = 5.0;
const LATE: &str = "keeps missing its deadline";
const RELEASE: &str = "release it with `amble ctl resume`";
const QUIET: &str = "has gone quiet";

pub struct Narrator {
    lidars: Vec<String>,
    actors: Vec<String>,
    devices: Vec<DeviceNews>,
    guard: GuardState,
    gps_told_at: f64,
    matches_scans: bool,
}

impl Narrator {
    pub fn new(file: &RobotFile) -> Self {
        let unheard = |(name, _): (String, _)| DeviceNews {
            at: 0.0,
            device: name.into(),
            condition: Condition::Starting,
            dropped: 0,
        };
        Self {
            lidars: file.enabled_lidars().map(|(name, _)| name.to_owned()).collect(),
            actors: file.roles().map(|role| role.to_string()).collect(),
            devices: file.ports().into_iter().map(unheard).collect(),
            guard: GuardState::AT_START,
            gps_told_at: f64::NEG_INFINITY,
            matches_scans: file.pose.matches_scans(),
        }
    }

    /// The last news of each device.
    pub fn devices(&self) -> &[DeviceNews] {
        &self.devices
    }

    pub fn device(&mut self, news: DeviceNews) -> Option<Event> {
        let known = self.devices.iter_mut().find(|known| known.device == news.device)?;
        let event = match (&known.condition, &news.condition) {
            (before, now) if before == now => None,
            (Condition::Starting, Condition::Working) => None,
            (_, Condition::Working) => Some(Event::note(news.at, &news.device, "is working".into())),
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
            Quality::None => Event::warning(now.arrived, "gps", "has no fix".into()),
            quality => Event::note(
                now.arrived,
                "gps",
                format!("has a fix: {}, to {:.2} m", quality.name(), now.sigma),
            ),
        })
    }

    pub fn guard(&mut self, at: f64, state: GuardState) -> impl Iterator<Item = Event> + use<> {
        let before = std::mem::replace(&mut self.guard, state);
        let slowed = |actor: usize| {
            Event::warning(at, &self.actors[actor], format!("{LATE}, so the robot has slowed"))
        };
        state
            .slowed_by
            .filter(|_| before.slowed_by.is_none())
            .map(slowed)
            .into_iter()
            .chain(self.stop(at, before, state))
    }

    fn stop(&self, at: f64, before: GuardState, state: GuardState) -> Option<Event> {
        if let Some(cause) = state.tripped_by.filter(|_| state.emergencies != before.emergencies) {
            return Some(Event::warning(
                at,
                &self.name(cause),
                format!("{}, so the robot has stopped; {RELEASE}", self.symptom(cause)),
            ));
        }
        let note = |message: &str| Some(Event::note(at, "guard", message.into()));
        match (before.hold, state.hold) {
            (None, None) => {
                match (before.verdict == Verdict::ProtectiveStop, state.verdict == Verdict::ProtectiveStop) {
                    (false, true) => {
                        Some(Event::warning(at, "guard", "protective stop: something is in the way".into()))
                    }
                    _ => None,
                }
            }
            (before, now) if before == now => None,
            (_, Some(Hold::Starting(_))) => None,
            (_, Some(Hold::Fault(culprit))) => Some(Event::warning(
                at,
                &self.name(culprit),
                format!("{}, so the robot has stopped", self.symptom(culprit)),
            )),
            (_, Some(hold)) => Some(Event::warning(at, "guard", self.explain(hold))),
            (Some(Hold::Starting(_)), None) => note("ready"),
            (Some(_), None) => note("free to move again"),
        }
    }

    /// Why the robot is held, and what would release it.
    pub fn explain(&self, hold: Hold) -> String {
        match hold {
            Hold::Starting(culprit) | Hold::Fault(culprit) => {
                let name = self.name(culprit);
                let device =
                    self.devices.iter().find(|it| *it.device == name && it.condition != Condition::Working);
                match (device, hold) {
                    (Some(device), _) => format!("{name} {}", device.condition),
                    (None, Hold::Starting(_)) if self.symptom(culprit) == QUIET => {
                        format!("waiting for {name}")
                    }
                    (None, _) => format!("{name} {}", self.symptom(culprit)),
                }
            }
            Hold::AwaitingResume(culprit) => {
                format!("{} has recovered from a fault; go on with `amble ctl resume`", self.name(culprit))
            }
            Hold::Emergency => match self.guard.tripped_by {
                Some(cause) => format!("{} {}; {RELEASE}", self.name(cause), self.symptom(cause)),
                None => format!("emergency stop; {RELEASE}"),
            },
        }
    }

    fn name(&self, culprit: Culprit) -> String {
        let role = match culprit {
            Culprit::Actor(number) | Culprit::Late(number) | Culprit::Broken(number) => {
                return self.actors[number].clone();
            }
            Culprit::Drive | Culprit::Stall | Culprit::Slip | Culprit::Battery => Role::Drive,
            Culprit::Tilt => Role::Imu,
            Culprit::Button => Role::StopButton,
            Culprit::Odometry => Role::Odometry,
            Culprit::Lidar(number) | Culprit::Covered(number) => Role::Lidar(&self.lidars[number]),
            Culprit::Pose | Culprit::Position | Culprit::KeepOut => Role::Pose,
            Culprit::Tracker => Role::Tracker,
            Culprit::Swarm | Culprit::Link => Role::Swarm,
            Culprit::Guidance => Role::Guidance,
        };
        role.to_string()
    }

    /// What is wrong with the culprit, in words that read on from its name.
    fn symptom(&self, culprit: Culprit) -> &'static str {
        match culprit {
            Culprit::Covered(_) => "is covered by something",
            Culprit::Position if self.matches_scans => "is lost, and is looking for its place on the map",
            Culprit::Position => "is not sure enough of the position; it needs good GPS fixes",
            Culprit::KeepOut => "is in a keep-out zone, which only the stick may back out of",
            Culprit::Link => "has no link to the fleet",
            Culprit::Actor(_) => "is not running",
            Culprit::Late(_) => LATE,
            Culprit::Broken(_) => "cannot be kept running",
            Culprit::Button => "is pressed, or its wire is broken",
            Culprit::Stall => "has a wheel that will not turn",
            Culprit::Slip => "has wheels that turn without moving the robot",
            Culprit::Battery => "has a battery below `safety.min_battery`",
            Culprit::Tilt => "is tilted beyond `safety.max_tilt`",
            _ => QUIET,
        }
    }
}

pub fn remark(at: f64, remark: Remark) -> Event {
    match remark {
        Remark::Searched(Finding::Found(_)) => Event::note(at, "pose", "has found a place that fits".into()),
        Remark::Searched(finding) => {
            let fits = match finding {
                Finding::Ambiguous => "several places fit",
                Finding::TooLittleSeen => "it sees too little to be sure",
                _ => "no place on the map fits",
            };
            Event::warning(
                at,
                "pose",
                format!("{fits}; move the robot a few metres, or use `amble ctl set-pose`"),
            )
        }
        Remark::Joystick(None) => Event::note(at, "joystick", "is working".into()),
        Remark::Joystick(Some(trouble)) => {
            let advice = match trouble {
                std::io::ErrorKind::PermissionDenied => "add this user to the group `input`",
                _ => "check that it is plugged in, and that `joystick.device` is the event device of a stick",
            };
            Event::warning(at, "joystick", format!("cannot be read, and counts as let go; {advice}"))
        }
        Remark::ClosedALoop(metres) => {
            Event::note(at, "mapper", format!("closed a loop, which moved the pose by {metres:.2} m"))
        }
        Remark::FallingBack => Event::warning(
            at,
            "guidance",
            "a solve failed or was cut short; braking along the last plan".into(),
        ),
        Remark::GivingWay => Event::note(at, "swarm", "giving way to another rover".into()),
        Remark::Manoeuvring => Event::note(at, "guidance", "manoeuvring out of a tight spot".into()),
    }
}
