//! What a robot sees and means to do, for drawing. Everything is on the map, to the centimetre.

use std::collections::BTreeMap;
use std::sync::Arc;

use amble_nav::costmap::obstacle_layer::ObstacleLayer;
use amble_nav::geometry::{Transform, Vec2};
use amble_nav::time::Seconds;
use amble_runtime::{Input, Ports};
use schemars::JsonSchema;
use serde::Serialize;

use super::RobotHandle;
use crate::msgs::{LocalCostmap, LocalizedScan, Rollouts, Route, Task, TaskKind};

/// People are predicted for so many steps.
const PREDICTED_STEPS: usize = 6;
/// The length of each.
const PREDICTED_STEP: Seconds = Seconds(0.5);
const MOST_ROUTE_POINTS: usize = 4000;
/// The map is given out to this distance, m.
const MAP_REACH: f64 = 100.0;
/// It is thinned to this many points.
const MOST_MAP_POINTS: usize = 50_000;

/// `[x, y]`, m.
pub type Point = [f64; 2];

/// One moment.
#[derive(Clone, Debug, Default, Serialize, JsonSchema)]
pub struct Picture {
    /// The corners of the body, in the robot's own frame.
    pub outline: Vec<Point>,
    /// What the level lidars hit.
    pub scans: Vec<Point>,
    /// Where it is going.
    pub goal: Option<Point>,
    /// The way there.
    pub route: Vec<Point>,
    /// Some of the motions that it weighed, the chosen one first.
    pub rollouts: Vec<Vec<Point>>,
    /// For each person, where they are and where they are expected to go.
    pub predictions: Vec<Vec<Point>>,
}

pub(crate) struct SnapshotPorts {
    pub localized_scans: Input<LocalizedScan>,
    pub maps: Input<Arc<ObstacleLayer>>,
    pub tasks: Input<Option<Task>>,
    pub routes: Input<Route>,
    pub rollouts: Input<Rollouts>,
}

/// The latest of each. Keeping them costs nothing while nobody looks.
#[derive(Clone, Default)]
pub(super) struct SnapshotSources {
    pub local_costmap: Option<LocalCostmap>,
    localized_scans: BTreeMap<usize, LocalizedScan>,
    map: Option<Arc<ObstacleLayer>>,
    task: Option<Task>,
    route: Option<Route>,
    rollouts: Rollouts,
}

impl SnapshotSources {
    pub fn update(&mut self, ports: &SnapshotPorts, gateway: &mut Ports) {
        while let Some(localized_scan) = gateway.recv(&ports.localized_scans) {
            self.localized_scans.insert(localized_scan.lidar, localized_scan);
        }
        self.map = gateway.recv(&ports.maps).or(self.map.take());
        self.task = gateway.recv(&ports.tasks).unwrap_or(self.task.take());
        self.route = gateway.recv(&ports.routes).or(self.route.take());
        gateway.recv(&ports.rollouts).into_iter().for_each(|rollouts| self.rollouts = rollouts);
    }

    fn way(&self, here: Vec2) -> (Option<Vec2>, Vec<Vec2>) {
        let Some(Task { id, kind, .. }) = &self.task else { return Default::default() };
        let route = self.route.iter().filter(|route| route.task == *id).flat_map(|route| &route.plan);
        let route = route.filter_map(|plan| plan.course.route());
        let routed =
            route.flat_map(|way| way.route_from(here)).take(MOST_ROUTE_POINTS).map(|pose| pose.position);
        match kind {
            TaskKind::To(goal) | TaskKind::Forage(goal) => (Some(goal.position), routed.collect()),
            TaskKind::Aggregate(place) => (Some(*place), Vec::new()),
            TaskKind::Along(exact) => {
                let poses =
                    exact.path.walk(exact.from, 0.2).filter_map(|(place, _)| exact.path.pose_at(place));
                (None, poses.take(MOST_ROUTE_POINTS).map(|pose| pose.position).collect())
            }
            TaskKind::Stand | TaskKind::Flock | TaskKind::With(_) => Default::default(),
        }
    }
}

fn rounded(point: Vec2) -> Point {
    point.map(|metres| (metres * 100.0).round() / 100.0).into()
}

fn on_the_map(frame: Transform, points: impl Iterator<Item = Vec2>) -> Vec<Point> {
    points.map(|point| rounded(frame.to_parent(point))).collect()
}

impl RobotHandle {
    /// It takes a millisecond or so, and holds no lock meanwhile.
    pub fn picture(&self) -> Picture {
        let (view, outline, latest_pose) = {
            let inner = self.lock();
            (
                inner.view.clone(),
                inner.file.body.footprint.clone(),
                inner.ports.latest_pose.pose().zip(inner.ports.latest_pose.map_to_odom),
            )
        };
        let Some((pose, map_to_odom)) = latest_pose else { return Picture { outline, ..Picture::default() } };
        let (frame, (goal, route)) = (map_to_odom.odometry_in_map.frame(), view.way(pose.position));
        let predictions = view.local_costmap.iter().flat_map(|LocalCostmap { field, people, .. }| {
            people.iter().map(|it| {
                let path = it.path(it.at, PREDICTED_STEP, field).take(PREDICTED_STEPS);
                on_the_map(frame, [it.position].into_iter().chain(path))
            })
        });
        Picture {
            outline,
            scans: view
                .localized_scans
                .values()
                .flat_map(|it| on_the_map(it.odometry_in_map.frame(), it.sweep.hits()))
                .collect(),
            goal: goal.map(rounded),
            route: route.into_iter().map(rounded).collect(),
            rollouts: view
                .rollouts
                .iter()
                .map(|rollout| on_the_map(frame, rollout.iter().copied()))
                .collect(),
            predictions: predictions.collect(),
        }
    }

    /// The obstacles that it knows of.
    pub fn obstacles(&self) -> Vec<Point> {
        let here = self.pose().unwrap_or_default().position;
        let Some(map) = self.lock().view.map.clone() else { return Vec::new() };
        let points = || map.points_around(here.add_scalar(-MAP_REACH), here.add_scalar(MAP_REACH));
        points().step_by(points().count() / MOST_MAP_POINTS + 1).map(rounded).collect()
    }

    /// Where the people whom it sees are, in its own frame.
    pub fn people_around(&self) -> Vec<Vec2> {
        let inner = self.lock();
        let robot = inner.ports.latest_pose.state.unwrap_or_default().pose.frame();
        inner
            .view
            .local_costmap
            .iter()
            .flat_map(|it| it.people.iter())
            .map(|person| robot.to_local(person.position))
            .collect()
    }
}
