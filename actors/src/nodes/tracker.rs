//! The `tracker` actor: keeps the world model, and hands it out in the forms that routes, guidance and the guard need.

use std::sync::Arc;

use amble_nav::costmap::obstacle_layer::{MapPatch, ObstacleLayer};
use amble_nav::geometry::{Footprint, Vec2};
use amble_nav::kinematics::limits::Vehicle;
use amble_nav::perception::world_model::{Observation, WorldModel};
use amble_nav::time::Seconds;
use amble_runtime::{Actor, Checkpoint, Context, Failure, Input, Output};

use crate::msgs::{
    DepthObstacles, LocalCostmap, LocalizedScan, MarksUpdate, RedrawnWalls, RememberedObstacles,
};
use crate::nodes::other_rovers::OtherRovers;
use crate::site::maps::FURTHEST_FENCE;

/// The field covers this much driving, and never less than docking and a gentle stop can, up to the last, m.
const SECONDS_AHEAD: Seconds = Seconds(4.0);
const DOCKING_RANGE: f64 = 2.5;
const FURTHEST: f64 = 15.0;
/// Within this distance the robot trusts only its own lidars, m.
const OWN_SIGHT: f64 = 3.0;
/// A slower rover stands, m/s.
const STANDING: f64 = 0.3;
/// A rover's marks are dropped to this far outside its disc, m.
const BLUR: f64 = 0.05;

pub struct TrackerPorts {
    pub localized_scans: Input<LocalizedScan>,
    pub other_rovers: Input<OtherRovers>,
    pub shared_patches: Input<MapPatch>,
    pub walls: Input<RedrawnWalls>,
    pub depth_obstacles: Option<Input<DepthObstacles>>,
    pub marks_updates: Input<MarksUpdate>,
    pub maps: Output<Arc<ObstacleLayer>>,
    pub local_costmap: Output<LocalCostmap>,
    pub remembered_obstacles: Output<RememberedObstacles>,
}

pub struct TrackerActor {
    ports: TrackerPorts,
    rovers: Option<OtherRovers>,
    model: WorldModel,
    body: Footprint,
    /// How far from the robot the field extends, m.
    reach: f64,
}

impl TrackerActor {
    pub fn new(ports: TrackerPorts, model: WorldModel, vehicle: &Vehicle) -> Self {
        let stopping = vehicle.top_speed.powi(2) / vehicle.linear.accel;
        let reach = (SECONDS_AHEAD.as_secs() * vehicle.top_speed).max(DOCKING_RANGE + stopping).min(FURTHEST)
            + vehicle.footprint.radius();
        Self { ports, rovers: None, model, body: vehicle.footprint.clone(), reach }
    }

    /// True while the swarm steers, which needs neither people nor what lies far ahead.
    fn is_led(&self) -> bool {
        self.rovers.as_ref().is_some_and(|rovers| rovers.leading)
    }

    fn take_in(&mut self, localized_scan: &LocalizedScan) {
        let without_rovers = self.rovers.as_ref().map(|it| it.hide_in(localized_scan));
        self.model.observe(Observation {
            lidar: localized_scan.lidar,
            sweep: &localized_scan.sweep,
            without_rovers,
            odometry_in_map: localized_scan.is_placed.then_some(localized_scan.odometry_in_map),
            mapping_range: localized_scan.mapping_range,
            tracks: !self.is_led(),
        });
    }

    fn hear_from_the_fleet(&mut self, here: Vec2, cx: &mut Context<'_>) {
        // One that stood before it was heard has been mapped. One that moves is soon seen through.
        let standing =
            self.rovers.iter().flat_map(|it| it.rovers.iter()).filter(|it| it.velocity.norm() < STANDING);
        standing.for_each(|rover| self.model.map.forget_sighted(rover.position, rover.radius + BLUR));
        while let Some(patch) = cx.recv(&self.ports.shared_patches) {
            patch
                .points()
                .filter(|point| (point - here).norm() > OWN_SIGHT)
                .for_each(|point| self.model.map.mark(point));
        }
    }

    fn publish(&self, localized_scan: &LocalizedScan, cx: &mut Context<'_>) {
        let (model, reach) = (&self.model, if self.is_led() { self.reach / 4.0 } else { self.reach });
        let mut remembered_obstacles = model.remembered_obstacles(&self.body, reach);
        let local_costmap = LocalCostmap {
            at: localized_scan.sweep.at,
            field: Arc::new(model.local_field(reach, &remembered_obstacles)),
            people: model.people().collect(),
            movers: model.movers().collect(),
        };
        cx.send(&self.ports.local_costmap, local_costmap);
        remembered_obstacles.extend(model.walkers_bodies(&self.body, reach));
        cx.send(&self.ports.remembered_obstacles, RememberedObstacles(remembered_obstacles.into()));
        cx.send(&self.ports.maps, Arc::new(model.map_for_routes()));
    }
}

impl Actor for TrackerActor {
    fn step(&mut self, cx: &mut Context<'_>) -> Result<(), Failure> {
        self.rovers = cx.recv(&self.ports.other_rovers).or(self.rovers.take());
        let mut newest = None;
        while let Some(localized_scan) = cx.recv(&self.ports.localized_scans) {
            self.take_in(newest.insert(localized_scan));
        }
        if let Some(RedrawnWalls(points)) = cx.recv(&self.ports.walls) {
            self.model.map.redraw(points.iter().copied());
        }
        if let Some(depth_obstacles) =
            self.ports.depth_obstacles.as_ref().and_then(|depth_obstacles| cx.recv(depth_obstacles))
        {
            self.model.depth_obstacles = depth_obstacles.points;
        }
        let Some(localized_scan) = newest else { return Ok(()) };
        let in_map = localized_scan.odometry_in_map.frame().to_parent(localized_scan.sweep.robot.position);
        if let Some(MarksUpdate { zones, .. }) = cx.recv(&self.ports.marks_updates) {
            self.model.map.remove_fences();
            zones.fence(in_map, FURTHEST_FENCE).for_each(|point| self.model.map.fence(point));
        }
        self.hear_from_the_fleet(in_map, cx);
        if localized_scan.is_placed
            && let Some(traversability) = &mut self.model.map.traversability
        {
            traversability.look_from(in_map);
        }

        self.publish(&localized_scan, cx);
        Ok(())
    }

    fn checkpoint(&mut self, state: &mut Checkpoint) {
        state.include(&mut self.rovers);
        self.model.checkpoint(state);
    }
}
