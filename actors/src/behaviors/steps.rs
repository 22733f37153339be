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
use super::{Behavior, BehaviorError, GoTo, MissionSite, Sequence, Timeouts};
use crate::config::parts::{PartKind, settings_from};
use crate::config::{CheckedRobot, Part, PathPart, Settings, Step, Target};
use crate::msgs::TaskKind;

type BehaviorFactory = Box<dyn Fn(&toml::Table) -> Box<dyn Behavior> + Send + Sync>;

impl Part {
    /// A mission step, written `{ NAME = { ... } }` with its settings inside. One is built each time that it is run.
    pub fn behavior<S: Settings, B: Behavior + 'static>(
        name: &'static str,
        build: impl Fn(S) -> B + Send + Sync + 'static,
    ) -> Self {
        let factory: BehaviorFactory = Box::new(move |table| Box::new(build(settings_from(table))));
        Self::new::<S>(PartKind::Behavior, name, factory)
    }
}

/// The behaviour of `step`, for a robot that is `here`.
pub fn behavior_of(step: &Step, here: Pose, site: &MissionSite) -> Result<Box<dyn Behavior>, BehaviorError> {
    let timed = |task, left| Box::new(Timed { task, left });
    Ok(if let Some((part, table)) = step.registered.enabled().next() {
        part.factory::<BehaviorFactory>()(table)
    } else if let Some(escort) = step.escort() {
        timed(TaskKind::With(escort), step.seconds.map_or(Seconds::INFINITY, Seconds))
    } else if let Some(seconds) = step.flock {
        timed(TaskKind::Flock, Seconds(seconds))
    } else if let Some(seconds) = step.wait {
        timed(TaskKind::Stand, Seconds(seconds))
    } else if let Some(place) = step.aggregate {
        Box::new(Gather::aggregate(place.into()))
    } else if let Some(place) = step.forage {
        Box::new(Gather::forage(place.into()))
    } else {
        let (way, stop) = journey(step, here, site).ok_or(BehaviorError::UnknownPlace)?;
        Box::new(way.then(stop))
    })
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
    let stays =
        |step: &Step| step.wait.is_some() || step.from.is_none() && step.path.as_ref().is_some_and(spins);
    let last = robot.file.mission.iter().rfind(|step| !stays(step))?;
    if last.path.is_some() && last.from.is_none() {
        return None;
    }
    journey(last, Pose::default(), &MissionSite::of(robot)).map(|(_, stop)| stop.goal(&robot.vehicle))
}
