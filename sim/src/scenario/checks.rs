//! What only the whole scenario can show to be wrong.

use amble_actors::config::{CheckedRobot, RobotFile};
use amble_actors::settings::{InvalidSetting, SettingsError, SettingsStack, nearest};
use amble_nav::geometry::Shape;
use amble_nav::maps::occupancy::{Cell, OccupancyGrid};
use amble_nav::time::Timestamp;

use super::{Scenario, ScenarioRobot};
use crate::world::least_gap;
use crate::world::mover::Mover;

impl Scenario {
    /// Refuses robots, faults and orders that make no sense in this world.
    pub(super) fn check(
        &self,
        stack: &SettingsStack,
        map: Option<&OccupancyGrid>,
    ) -> Result<(), SettingsError> {
        let robots = (0..self.robots.len()).filter_map(|index| self.mistake_in_robot(index, map));
        let faults = self.file.faults.iter().enumerate().filter_map(|(index, fault)| {
            self.mistake_in_entry(("faults", index), &fault.robot, stack, |file| fault.mistake(file))
        });
        let orders = self.file.orders.iter().enumerate().filter_map(|(index, order)| {
            self.mistake_in_entry(("orders", index), &order.robot, stack, |_| order.mistake())
        });
        SettingsError::unless_empty(robots.chain(faults).chain(orders).collect())
    }

    /// What is allowed, but is probably not meant.
    pub(super) fn doubts(&self, stack: &SettingsStack) -> Vec<InvalidSetting> {
        let mut doubts: Vec<_> =
            self.robots.iter().flat_map(|scenario_robot| scenario_robot.robot.warnings()).collect();
        let misses_the_run = |[first, last]: &[Timestamp; 2]| {
            *first > Timestamp(self.file.time_limit) || *last < Timestamp::ZERO
        };
        if let Some([first, last]) = self.crowd.span().filter(misses_the_run) {
            let problem = format!(
                "nobody would appear, since `t` runs from {first} to {last}; count it from the start, in s"
            );
            doubts.push(stack.blame(&["world.people"], problem));
        }
        doubts.dedup();
        doubts
    }

    fn mistake_in_robot(&self, index: usize, map: Option<&OccupancyGrid>) -> Option<InvalidSetting> {
        let ScenarioRobot { robot: CheckedRobot { file, vehicle, stack }, start, .. } = &self.robots[index];
        if self.robots[..index].iter().any(|other| other.robot.file.name == file.name) {
            return Some(stack.blame(
                &["name"],
                format!("two robots are called \"{}\"; give each its own `name`", file.name),
            ));
        }
        let actual = &self.robots[index].actual;
        if let Some(name) = actual.mounts.keys().find(|name| !file.lidars.contains_key(*name)) {
            return Some(
                stack.blame(&[&format!("actual.mounts.{name}")], format!("there is no `[lidars.{name}]`")),
            );
        }
        if actual
            .wheel_radii
            .iter()
            .flatten()
            .any(|radius| !(0.5..2.0).contains(&(radius / file.drive.wheel_radius)))
        {
            return Some(
                stack.blame(
                    &["actual.wheel_radii"],
                    "expected two radii of half to twice `drive.wheel_radius`",
                ),
            );
        }
        let in_a_solid =
            map.and_then(|map| map.cell_at(start.position)).is_some_and(|cell| cell != Cell::Free);
        if in_a_solid || self.world.clearance(&vehicle.footprint, *start) <= 0.0 {
            return Some(stack.blame(&["start", "pose.start"], "the robot would start inside an obstacle"));
        }
        if self.world.relief.has_a_step_under(&vehicle.footprint, *start, file.body.step) {
            return Some(stack.blame(
                &["start", "pose.start"],
                "the robot would start across the edge of a deck or a ramp",
            ));
        }
        let overlaps = |mover: &Mover| {
            let edges = mover
                .footprint
                .edges()
                .map(|(from, to)| Shape::Segment(from, to).mapped(|it| mover.pose.frame().to_parent(it)));
            least_gap(&vehicle.footprint, *start, edges) <= 0.0
                || mover.footprint.distance(mover.pose.between(*start).position) <= 0.0
        };
        if let Some(index) = self.movers.iter().position(overlaps) {
            return Some(stack.blame(
                &["start", "pose.start"],
                format!("the robot would start inside `world.movers[{index}]`"),
            ));
        }
        if self.terrain.as_ref().is_some_and(|terrain| terrain.height(start.position).is_none()) {
            return Some(
                stack.blame(
                    &["start", "pose.start"],
                    "the robot would start where the terrain has no heights",
                ),
            );
        }
        let stopping = vehicle.top_speed
            * (vehicle.latency.as_secs() + vehicle.top_speed / vehicle.linear.accel)
            + vehicle.footprint.radius();
        if let Some((name, _)) = file.level_lidars().find(|(_, lidar)| lidar.simulated.range < stopping) {
            let problem =
                format!("`lidars.{name}` must see {stopping:.1} m for the robot to stop from its top speed");
            return Some(
                stack.blame(&[&format!("lidars.{name}.simulated.range"), "limits.max_speed"], problem),
            );
        }
        let (name, _) =
            file.enabled_lidars().find(|(_, lidar)| lidar.simulated.rate * file.safety.scan_timeout < 1.2)?;
        let problem = format!(
            "`lidars.{name}` scans too seldom for `safety.scan_timeout`, and would always stop the robot"
        );
        Some(stack.blame(&[&format!("lidars.{name}.simulated.rate"), "safety.scan_timeout"], problem))
    }

    /// A mistake in an entry of the list `list` that names `robot`: that name, or else what `own` finds.
    fn mistake_in_entry(
        &self,
        (list, index): (&str, usize),
        robot: &str,
        stack: &SettingsStack,
        own: impl FnOnce(&RobotFile) -> Option<(&'static str, String)>,
    ) -> Option<InvalidSetting> {
        let blame =
            |key: &str, problem: String| Some(stack.blame(&[&format!("{list}[{index}].{key}")], problem));
        let files = || self.robots.iter().map(|scenario_robot| &scenario_robot.robot.file);
        let Some(file) = files().find(|file| file.name == robot) else {
            let name = nearest(robot, files().map(|file| file.name.as_str())).unwrap_or_default();
            return blame("robot", format!("there is no such robot; the nearest is \"{name}\""));
        };
        own(file).and_then(|(key, problem)| blame(key, problem))
    }
}
