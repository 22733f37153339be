//! The steps of a mission, as they are written in a robot file, a mission file or a request.

use std::any::Any;

use amble_nav::control::{AccompanyRequest, CompanionSide};
use amble_nav::geometry::Vec2;
use amble_nav::geometry::geodesy::LatLon;
use amble_nav::kinematics::trajectory::Segment;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::consistency::{FULL_TURN, IN_DEGREES, NOT_ON_EARTH};
use super::parts::{BehaviorSection, Part, PartKind, PartTables};
use super::{PoseSource, RobotFile};
use crate::settings::{InvalidSetting, Schema, SettingsError, SettingsLayer, SettingsStack, nearest};
use crate::text::{is_printable, position_text};

/// No `path` is longer, m.
const LONGEST_PATH: f64 = 5000.0;
/// No question has more characters.
const LONGEST_QUESTION: usize = 200;

/// One step. It has exactly one of `goto`, `waypoints`, `gps`, `path`, `follow`, `pace`, `aggregate`, `forage`, `flock`,
/// `wait`, `confirm` and `repeat`.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
pub struct Step {
    /// Go to `[x, y]` or `[x, y, theta]`, in m and rad, or to one of the `places` by name, and stop.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub goto: Option<Target>,
    /// Pass each `[x, y]` in order, and stop at the last.
    #[schemars(length(min = 1, max = 10_000))]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub waypoints: Option<Vec<[f64; 2]>>,
    /// Pass each `[latitude, longitude]` in order, in degrees, and stop at the last.
    #[schemars(length(min = 1, max = 10_000))]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub gps: Option<Vec<[f64; 2]>>,
    /// Keep to the exact path of these lines, arcs and spins.
    #[schemars(length(min = 1, max = 10_000))]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub path: Option<Vec<PathPart>>,
    /// Where the `path` begins, `[x, y, theta]`. Left out, it begins where the robot is.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub from: Option<[f64; 3]>,
    /// The most speed during this step, m/s. Left out, it is `limits.max_speed`.
    #[schemars(range(min = 0.05, max = 5.0))]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub speed: Option<f64>,
    /// Follow the person who is now nearest to `[x, y]`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub follow: Option<[f64; 2]>,
    /// Go beside the person who is now nearest to `[x, y]`, or behind them where there is no room.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pace: Option<[f64; 2]>,
    /// From that person to the robot's axle, m. Left out, it is 1.8 to `follow` and 1.5 to `pace`.
    #[schemars(range(min = 0.5, max = 5.0))]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub distance: Option<f64>,
    /// The side of the person on which to `pace`. Left out, it is `either`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub side: Option<Side>,
    /// How long to `follow` or `pace`, s. Left out, it is until the mission is cancelled.
    #[schemars(range(min = 0.0, max = 1e6))]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub seconds: Option<f64>,
    /// Gather with the fleet at `[x, y]`, drawn straight there across open ground.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub aggregate: Option<[f64; 2]>,
    /// Gather with the fleet at `[x, y]`, by the route of least effort round whatever any rover has found.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub forage: Option<[f64; 2]>,
    /// Stay with the fleet for this long, following any rover that has a goal, s.
    #[schemars(range(min = 0.0, max = 1e6))]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub flock: Option<f64>,
    /// Stand still for this long, s.
    #[schemars(range(min = 0.0, max = 1e6))]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub wait: Option<f64>,
    /// Ask this, and stand until someone confirms.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub confirm: Option<String>,
    /// Go back and do the steps before this one again: so many more times, or `"forever"`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub repeat: Option<Repetitions>,
    /// The step to which a `repeat` goes back, counted from 1. Left out, it is the first.
    #[schemars(range(min = 1, max = 1_000_000))]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub from_step: Option<usize>,
    /// What to do if this step fails. Left out, it is `stop`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub on_failure: Option<FailurePolicy>,
    /// How many more tries `on_failure = "retry"` makes before the mission fails. Left out, it is 3.
    #[schemars(range(min = 1, max = 1000))]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub retries: Option<u32>,
    /// How near is near enough, m. Left out, it is 0.05 for a stop and 0.3 for a waypoint that is only passed.
    /// For a car it is 0.3 and 1.
    #[schemars(range(min = 0.02, max = 100.0))]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub within: Option<f64>,
    /// The table of a registered behaviour.
    #[serde(flatten)]
    pub registered: PartTables<BehaviorSection>,
}

/// What the registry holds for a kind of step.
pub(crate) struct StepFactory {
    /// True if a step is of this kind. With `None`, that is one which has the part's table.
    pub is_given: Option<fn(&Step) -> bool>,
    /// What a robot that is carrying it out is doing, in words for its rider.
    pub activity: Option<&'static str>,
    /// The behaviours' own type of factory.
    pub behavior: Box<dyn Any + Send + Sync>,
}

/// How often a `repeat` goes back.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(untagged)]
pub enum Repetitions {
    /// So many times.
    Count(#[schemars(range(min = 0, max = 1_000_000))] u32),
    /// Without end.
    Endless(Forever),
}

/// The word for repeating without end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Forever {
    /// Until the mission is cancelled.
    Forever,
}

/// What a mission does when a step fails.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum FailurePolicy {
    /// The mission fails.
    Stop,
    /// It goes on with the next step.
    Skip,
    /// It stands for 5 s, and tries the step again.
    Retry,
}

/// A side of a person.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Side {
    /// Their left.
    Left,
    /// Their right.
    Right,
    /// Whichever is nearer and has room.
    Either,
}

/// Where a `goto` goes.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(untagged)]
pub enum Target {
    /// By its numbers.
    Spot(Spot),
    /// By its name in `[places]`.
    Named(String),
}

/// `[x, y]` or `[x, y, theta]`, in m and rad: a place that `goto` can name.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
pub struct Spot(#[schemars(length(min = 2, max = 3))] pub Vec<f64>);

/// One part of a `path`: a `line`, an `arc` with its `radius`, or a `spin`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
pub struct PathPart {
    /// Drive straight for this far, or backwards if it is negative, m.
    #[schemars(range(min = -5000.0, max = 5000.0))]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub line: Option<f64>,
    /// Drive forwards through this angle, to the left if it is positive, rad.
    #[schemars(range(min = -100.0, max = 100.0))]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub arc: Option<f64>,
    /// The radius of the `arc`, m.
    #[schemars(range(min = 0.1, max = 5000.0))]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub radius: Option<f64>,
    /// Turn on the spot through this angle, to the left if it is positive, rad.
    #[schemars(range(min = -100.0, max = 100.0))]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub spin: Option<f64>,
}

impl Spot {
    /// Its position, and its heading if it has one.
    pub(crate) fn goal(&self) -> Option<(Vec2, Option<f64>)> {
        let [x, y, heading @ ..] = self.0.as_slice() else { return None };
        Some((Vec2::new(*x, *y), heading.first().copied()))
    }

    pub(crate) fn seems_in_degrees(&self) -> bool {
        self.0.get(2).is_some_and(|heading| heading.abs() > FULL_TURN)
    }
}

impl PathPart {
    /// `None` unless it is exactly one kind of part, and goes somewhere.
    pub(crate) fn segment(&self) -> Option<Segment> {
        match (self.line, self.arc, self.radius, self.spin) {
            (Some(length), None, None, None) if length != 0.0 => Some(Segment::Line(length)),
            (None, Some(angle), Some(radius), None) if angle != 0.0 => Some(Segment::Arc(angle, radius)),
            (None, None, None, Some(angle)) if angle != 0.0 => Some(Segment::Spin(angle)),
            _ => None,
        }
    }
}

impl Step {
    /// True if its heading is over a full turn.
    pub fn seems_in_degrees(&self) -> bool {
        matches!(&self.goto, Some(Target::Spot(spot)) if spot.seems_in_degrees())
            || self.from.is_some_and(|[.., heading]| heading.abs() > FULL_TURN)
    }

    /// What is probably not meant in the list `steps` at the key `mission`.
    pub(super) fn warnings_in(steps: &[Self], stack: &SettingsStack) -> Vec<InvalidSetting> {
        let doubtful = steps.iter().enumerate().filter(|(_, step)| step.seems_in_degrees());
        doubtful.map(|(index, _)| stack.blame(&[&format!("mission[{index}]")], IN_DEGREES)).collect()
    }

    /// What the schema cannot say about the list `steps` at the key `mission`, for `robot` if that is known.
    pub(super) fn mistakes_in(
        steps: &[Self],
        robot: Option<&RobotFile>,
        stack: &SettingsStack,
    ) -> Vec<InvalidSetting> {
        let blame = |(index, step): (usize, &Self)| {
            let problem = step.mistake(index).or_else(|| step.mistake_for(robot?))?;
            Some(stack.blame(&[&format!("mission[{index}]")], problem))
        };
        steps.iter().enumerate().filter_map(blame).collect()
    }

    /// The kinds of step that it names. A checked step names exactly one.
    pub(crate) fn kinds(&self) -> impl Iterator<Item = &'static Part> {
        Part::all(PartKind::Behavior).filter(|&part| match part.factory::<StepFactory>().is_given {
            Some(is_given) => is_given(self),
            None => self.registered.enabled().any(|(given, _)| given == part),
        })
    }

    /// What a robot that is carrying it out is doing, in words for its rider.
    pub(crate) fn activity(&self) -> String {
        if let Some(Target::Named(name)) = &self.goto {
            return format!("going to {name}");
        }
        let of_part = |part: &Part| match part.factory::<StepFactory>().activity {
            Some(activity) => activity.to_owned(),
            None => format!("carrying out `{}`", part.key()),
        };
        self.kinds().next().map(of_part).unwrap_or_default()
    }

    /// False only if it surely means the same wherever the map's origin lies.
    pub(crate) fn uses_the_map_frame(&self) -> bool {
        self.wait.or(self.flock).is_none()
            && self.confirm.is_none()
            && self.repeat.is_none()
            && self.gps.is_none()
    }

    /// Where it ends, in words, if that is known beforehand.
    pub(crate) fn destination(&self) -> Option<String> {
        let position = match &self.goto {
            Some(Target::Named(name)) => return Some(name.clone()),
            Some(Target::Spot(spot)) => spot.goal().map(|(position, _)| position),
            None => self
                .waypoints
                .iter()
                .flatten()
                .last()
                .copied()
                .or(self.aggregate)
                .or(self.forage)
                .map(Vec2::from),
        };
        let on_the_earth = self.gps.iter().flatten().last().map(|[lat, lon]| format!("({lat:.6}, {lon:.6})"));
        position.map(position_text).or(on_the_earth)
    }

    /// What a `follow` or a `pace` asks for.
    pub(crate) fn escort(&self) -> Option<AccompanyRequest> {
        let (distance, station) = match (self.follow, self.side) {
            (Some(_), _) => (1.8, CompanionSide::Behind),
            (None, Some(Side::Left)) => (1.5, CompanionSide::Left),
            (None, Some(Side::Right)) => (1.5, CompanionSide::Right),
            (None, Some(Side::Either) | None) => (1.5, CompanionSide::EitherSide),
        };
        Some(AccompanyRequest {
            near: self.follow.or(self.pace)?.into(),
            distance: self.distance.unwrap_or(distance),
            station,
        })
    }

    fn needs_a_fleet(&self) -> bool {
        self.aggregate.is_some() || self.forage.is_some() || self.flock.is_some()
    }

    /// What is wrong with it as the step with this index, for any robot.
    fn mistake(&self, index: usize) -> Option<String> {
        let segments = || self.path.iter().flatten().map(PathPart::segment);
        let keys: Vec<String> =
            Part::all(PartKind::Behavior).map(|part| format!("`{}`", part.key())).collect();
        let (last, others) = keys.split_last()?;
        let one_kind = format!("a step needs exactly one of {} and {last}", others.join(", "));
        let is_built_in = self.kinds().all(|part| part.is_built_in);
        let rules = [
            (self.kinds().count() == 1, one_kind.as_str()),
            (
                is_built_in && self.confirm.is_none() && self.repeat.is_none() || self.within.is_none(),
                "`within` means nothing to this step; remove it",
            ),
            (self.wait.is_none() || self.within.is_none(), "`within` means nothing to `wait`; remove it"),
            (
                !self.needs_a_fleet() || self.within.is_none(),
                "`within` means nothing to a fleet's steps; set `fleet.spacing` instead",
            ),
            (self.path.is_some() || self.from.is_none(), "`from` belongs to `path`"),
            (
                self.confirm.as_ref().is_none_or(|question| is_printable(question, LONGEST_QUESTION)),
                "`confirm` takes a question of 1 to 200 printable characters",
            ),
            (self.repeat.is_some() || self.from_step.is_none(), "`from_step` belongs to `repeat`"),
            (
                self.repeat.is_none() || self.from_step.unwrap_or(1) <= index,
                "a `repeat` must go back to an earlier step; put it after the steps that it repeats",
            ),
            (
                self.on_failure == Some(FailurePolicy::Retry) || self.retries.is_none(),
                "`retries` belongs to `on_failure = \"retry\"`",
            ),
            (
                self.escort().is_some() || self.distance.or(self.seconds).is_none(),
                "`distance` and `seconds` belong to `follow` and `pace`",
            ),
            (
                self.escort().is_none() || self.within.is_none(),
                "`within` means nothing here; set `distance` instead",
            ),
            (self.pace.is_some() || self.side.is_none(), "`side` belongs to `pace`"),
            (self.gps.iter().flatten().all(|&[lat, lon]| LatLon::new(lat, lon).is_some()), NOT_ON_EARTH),
            (
                segments().all(|it| it.is_some()),
                "each part of a `path` is a `line`, an `arc` with `radius`, or a `spin`, and is not zero",
            ),
            (
                segments().flatten().map(Segment::length).sum::<f64>() <= LONGEST_PATH,
                "a `path` can be up to 5000 m long",
            ),
        ];
        rules.into_iter().find(|(holds, _)| !holds).map(|(_, problem)| problem.to_owned())
    }

    fn spot<'a>(&'a self, robot: &'a RobotFile) -> Option<&'a Spot> {
        match self.goto.as_ref()? {
            Target::Spot(spot) => Some(spot),
            Target::Named(name) => robot.places.get(name),
        }
    }

    fn mistake_for(&self, robot: &RobotFile) -> Option<String> {
        let backs = self.path.iter().flatten().any(|part| part.line.is_some_and(|length| length < 0.0));
        Some(match &self.goto {
            Some(Target::Named(name)) if !robot.places.contains_key(name) => {
                match nearest(name, robot.places.keys().map(String::as_str)) {
                    Some(known) => format!("there is no place called \"{name}\"; the nearest is \"{known}\""),
                    None => format!(
                        "there is no place called \"{name}\"; name it under `[places]` in the robot file"
                    ),
                }
            }
            _ if self.escort().is_some() && !robot.guidance.is_mpepc() => {
                "this step needs `guidance.controller = \"mpepc\"`".into()
            }
            _ if robot.vehicle.model.steers() && self.path.is_some() => {
                "a car cannot line up for an exact `path`; give it `waypoints`".into()
            }
            _ if robot.vehicle.model.steers()
                && self.spot(robot).is_some_and(|Spot(numbers)| numbers.len() > 2) =>
            {
                "a car cannot turn on the spot to a goal's heading; give only [x, y]".into()
            }
            _ if self.needs_a_fleet() && !robot.fleet.enabled => {
                "this step needs `fleet.enabled = true`".into()
            }
            _ if self.gps.is_some() && robot.pose.source != PoseSource::Gps => {
                "a `gps` step needs `pose.source = \"gps\"`".into()
            }
            _ if self.speed.is_some_and(|speed| speed > robot.limits.max_speed) => {
                format!("its `speed` is above `limits.max_speed` ({})", robot.limits.max_speed)
            }
            _ if backs && robot.limits.max_reverse_speed == 0.0 => {
                "its `path` goes backwards, which `limits.max_reverse_speed` forbids".into()
            }
            _ => return None,
        })
    }
}

/// A mission on its own.
#[derive(Clone, Debug, Default, Deserialize, Serialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
pub struct MissionFile {
    /// Its steps, in order.
    #[schemars(length(max = 1000))]
    pub mission: Vec<Step>,
}

impl MissionFile {
    /// The mission in `layer`, if nothing is wrong with it, and if `robot`, when given, could carry it out.
    pub fn load(layer: SettingsLayer, robot: Option<&RobotFile>) -> Result<Self, SettingsError> {
        if layer.get("extends").is_some() || layer.get("robots").is_some() {
            let problem = "this is a robot file or a scenario; a mission file holds only `mission`";
            return Err(SettingsStack::new(Vec::new(), layer, Vec::new())
                .blame(&["extends", "robots"], problem)
                .into());
        }
        let stack = SettingsStack::new(Vec::new(), layer.checked(&Schema::of::<Self>())?, Vec::new());
        let file: Self = stack.merged()?;
        if file.mission.is_empty() {
            return Err(stack
                .blame(&["mission"], "expected at least one step, such as { goto = [3.0, 0.0] }")
                .into());
        }
        SettingsError::unless_empty(Step::mistakes_in(&file.mission, robot, &stack))?;
        Ok(file)
    }
}
