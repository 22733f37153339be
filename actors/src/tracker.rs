//! The `tracker` actor: keeps the obstacle map, for routes, and a fine field round the robot, for guidance.

use std::collections::BTreeMap;
use std::sync::Arc;

use amble_nav::field::NearestField;
use amble_nav::grid::Window;
use amble_nav::obstacles::ObstacleMap;
use amble_runtime::{Actor, Context, Failure, Input, Output};

use crate::messages::{Sighting, Surroundings};

/// The side of the field's cells, m.
const CELL: f64 = 0.05;

pub struct Tracker {
    pub sightings: Input<Sighting>,
    pub maps: Output<Arc<ObstacleMap>>,
    pub surroundings: Output<Surroundings>,
    pub map: ObstacleMap,
    /// The last sighting of each lidar.
    pub latest: BTreeMap<usize, Sighting>,
    /// How far from the robot the field extends, m.
    pub reach: f64,
}

impl Actor for Tracker {
    fn step(&mut self, cx: &mut Context<'_>) -> Result<(), Failure> {
        let mut newest = None;
        while let Some(sighting) = cx.recv(&self.sightings) {
            self.map.observe(&sighting.sweep, sighting.odometry_in_map);
            self.latest.insert(sighting.lidar, sighting.clone());
            newest = Some(sighting);
        }
        let Some(Sighting { sweep, odometry_in_map, .. }) = newest else { return Ok(()) };

        let (here, frame) = (sweep.robot.position, odometry_in_map.frame());
        let (in_map, diagonal) = (frame.to_parent(here), self.reach * std::f64::consts::SQRT_2);
        let remembered = self.map.points_around(in_map.add_scalar(-diagonal), in_map.add_scalar(diagonal));
        // The scans themselves are denser than the map where it matters, close to the body.
        let in_sight = self.latest.values().flat_map(|sighting| sighting.sweep.hits());
        let window = Window::covering(here.add_scalar(-self.reach), here.add_scalar(self.reach), CELL);
        let field = NearestField::new(window, remembered.map(|point| frame.to_local(point)).chain(in_sight));

        cx.send(&self.surroundings, Surroundings { at: sweep.at, field: Arc::new(field) });
        cx.send(&self.maps, Arc::new(self.map.clone()));
        Ok(())
    }
}
