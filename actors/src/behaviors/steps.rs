//! From a step as it is written to the behaviour that carries it out, which is worked out when its turn comes.

use std::sync::Arc;

use amble_nav::control::ExactPath;
use amble_nav::geometry::geodesy::LatLon;
use amble_nav::geometry::goal::Goal;
use amble_nav::geometry::{Pose, Vec2};
use amble_nav::kinematics::trajectory::{Path, PathPosition, Segment};
use amble_nav::time::Seconds;

use super::follow_path::FollowPath;
use super::gather::Gather;
use super::timed::Timed;
use super::{Behavior, BehaviorError, Confirm, GoTo, MissionSite, Sequence, Timeouts};
use crate::config::parts::{PartKind, settings_from};
use crate::config::{CheckedRobot, FailurePolicy, Part, PathPart, Settings, Step, StepFactory, Target};
use crate::msgs::TaskKind;

/// Builds the behaviour of a step, for a robot at a pose. `None` if it names a place that the robot does not know.
type BehaviorFactory = Box<dyn Fn(&Step, Pose, &MissionSite) -> Option<Box<dyn Behavior>> + Send + Sync>;

impl Part {
    /// A mission step, written `{ NAME = { ... } }` with its settings inside. One is built each time that it is run.
    pub fn behavior<S: Settings, B: Behavior + 'static>(
        name: &'static str,
        build: impl Fn(S) -> B + Send + Sync + 'static,
    ) -> Self {
        let behavior: BehaviorFactory = Box::new(move |step, _, _| {
            let (_, table) = step.registered.enabled().next()?;
            Some(Box::new(build(settings_from(table))))
        });
        let factory = StepFactory { is_given: None, activity: None, behavior: Box::new(behavior) };
        Self::new::<S>(PartKind::Behavior, name, factory)
    }
}

/// The built-in steps, whose settings are keys of the step itself.
pub fn steps() -> Vec<Part> {
    type Build = fn(&Step, Pose, &MissionSite) -> Option<Box<dyn Behavior>>;
    let part = |name, activity, is_given: fn(&Step) -> bool, build: Build| {
        let behavior: BehaviorFactory = Box::new(build);
        let factory =
            StepFactory { is_given: Some(is_given), activity: Some(activity), behavior: Box::new(behavior) };
        Part::new::<()>(PartKind::Behavior, name, factory)
    };
    let travel: Build = |step, here, site| {
        let (way, stop) = journey(step, here, site)?;
        Some(Box::new(way.then(stop)))
    };
    let accompany: Build = |step, _, _| {
        Some(Box::new(Timed {
            task: TaskKind::With(step.escort()?),
            left: step.seconds.map_or(Seconds::INFINITY, Seconds),
        }))
    };
    vec![
        part("goto", "going to a spot on the map", |step| step.goto.is_some(), travel),
        part("waypoints", "following a course", |step| step.waypoints.is_some(), travel),
        part("gps", "following a course", |step| step.gps.is_some(), travel),
        part("path", "following a course", |step| step.path.is_some(), travel),
        part("follow", "following someone", |step| step.follow.is_some(), accompany),
        part("pace", "going beside someone", |step| step.pace.is_some(), accompany),
        part(
            "aggregate",
            "gathering with the fleet",
            |step| step.aggregate.is_some(),
            |step, _, _| Some(Box::new(Gather::aggregate(step.aggregate?.into()))),
        ),
        part(
            "forage",
            "foraging with the fleet",
            |step| step.forage.is_some(),
            |step, _, _| Some(Box::new(Gather::forage(step.forage?.into()))),
        ),
        part(
            "flock",
            "staying with the fleet",
            |step| step.flock.is_some(),
            |step, _, _| Some(Box::new(Timed { task: TaskKind::Flock, left: Seconds(step.flock?) })),
        ),
        part(
            "wait",
            "waiting",
            |step| step.wait.is_some(),
            |step, _, _| Some(Box::new(Timed { task: TaskKind::Stand, left: Seconds(step.wait?) })),
        ),
        part(
            "confirm",
            "waiting for a confirmation",
            |step| step.confirm.is_some(),
            |step, _, _| Some(Box::new(Confirm::new(step.confirm.as_ref()?))),
        ),
        // It does nothing itself: the mission's cursor goes back as it leaves this step.
        part(
            "repeat",
            "starting again",
            |step| step.repeat.is_some(),
            |_, _, _| Some(Box::new(Sequence::default())),
        ),
    ]
}

/// The behaviour of `step`, for a robot that is `here`.
pub fn behavior_of(step: &Step, here: Pose, site: &MissionSite) -> Result<Box<dyn Behavior>, BehaviorError> {
    let factory =
        |part: &'static Part| part.factory::<StepFactory>().behavior.downcast_ref::<BehaviorFactory>();
    let build = step.kinds().find_map(factory);
    build.and_then(|build| build(step, here, site)).ok_or(BehaviorError::UnknownPlace)
}

/// For a step that ends at a place: the way there, and the stop. `None` if it names one that the robot does not know.
fn journey(step: &Step, here: Pose, site: &MissionSite) -> Option<(Sequence, GoTo)> {
    let stop_at = |position, heading| GoTo::stop_at(position, heading).within(step.within);
    let through = |places: Vec<Vec2>| {
        let passes = places.windows(2).map(|pair| GoTo::pass(pair[0], pair[1]).within(step.within));
        Some((passes.fold(Sequence::default(), Sequence::then), stop_at(*places.last()?, None)))
    };
    if let Some(target) = &step.goto {
        let (position, heading) = match target {
            Target::Spot(spot) => spot.goal()?,
            Target::Named(name) => site.places.get(name)?.goal()?,
        };
        Some((Sequence::default(), stop_at(position, heading)))
    } else if let Some(waypoints) = &step.waypoints {
        through(waypoints.iter().copied().map(Vec2::from).collect())
    } else if let Some(waypoints) = &step.gps {
        let datum = site.datum?;
        through(waypoints.iter().map(|&[lat, lon]| datum.offset_to(LatLon { lat, lon })).collect())
    } else {
        let segments: Vec<Segment> = step.path.as_ref()?.iter().filter_map(PathPart::segment).collect();
        let path = Path::of_segments(step.from.map_or(here, Pose::from), &segments);
        let (end, speed) = (path.pose_at(path.end())?, step.speed.unwrap_or(site.vehicle.top_speed));
        let following =
            FollowPath::new(ExactPath { path: Arc::new(path), from: PathPosition::default(), speed });
        // The stop is done as it begins, unless the path was left by more than the tolerance.
        Some((Sequence::default().then(following), stop_at(end.position, Some(end.heading))))
    }
}

impl MissionSite {
    /// The site as the robot's file gives it, with no zones.
    pub fn of(CheckedRobot { file, vehicle, .. }: &CheckedRobot) -> Self {
        let timeouts = Timeouts {
            no_route: Seconds(file.route.patience),
            blocked_route: Seconds(file.route.max_wait.max(file.route.patience)),
            no_progress: Seconds(file.guidance.patience),
            blocked_path: Seconds(file.guidance.path_patience),
        };
        let (vehicle, places, datum) = (vehicle.clone(), Arc::new(file.places.clone()), file.pose.origin());
        Self { vehicle, places, zones: Arc::default(), datum, timeouts }
    }
}

/// Where the robot should stand once the mission in its file is done, if that can be told beforehand.
pub fn destination(robot: &CheckedRobot) -> Option<Goal> {
    let spins =
        |parts: &Vec<PathPart>| parts.iter().all(|part| matches!(part.segment(), Some(Segment::Spin(_))));
    let stays = |step: &Step| {
        step.wait.is_some()
            || step.confirm.is_some()
            || step.repeat.is_some()
            || step.from.is_none() && step.path.as_ref().is_some_and(spins)
    };
    let last = robot.file.mission.iter().rfind(|step| !stays(step))?;
    if last.path.is_some() && last.from.is_none() || last.on_failure == Some(FailurePolicy::Skip) {
        return None;
    }
    journey(last, Pose::default(), &MissionSite::of(robot)).map(|(_, stop)| stop.goal(&robot.vehicle))
}
