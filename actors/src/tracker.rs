//! The `tracker` actor: keeps the obstacle map, for routes, and a fine field round the robot, for guidance.

use std::collections::BTreeMap;
use std::sync::Arc;

use amble_nav::field::NearestField;
use amble_nav::grid::Window;
use amble_nav::obstacles::{ObstacleMap, Patch};
use amble_nav::scan::Sweep;
use amble_runtime::{Actor, Context, Failure, Input, Output};

use crate::messages::{Company, Sighting, Surroundings, Walls};

/// The side of the field's cells, m.
const CELL: f64 = 0.05;
/// Within this distance the robot trusts only its own lidars, m.
const OWN_SIGHT: f64 = 3.0;

/// A slower rover stands, m/s.
const STANDING: f64 = 0.3;

pub struct Tracker {
    pub sightings: Input<Sighting>,
    pub company: Input<Company>,
    pub hearsay: Input<Patch>,
    pub walls: Input<Walls>,
    pub rovers: Option<Company>,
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
        self.rovers = cx.recv(&self.company).or(self.rovers.take());
        while let Some(sighting) = cx.recv(&self.sightings) {
            let mut fixed = self
                .rovers
                .as_ref()
                .map_or_else(|| Sweep::clone(&sighting.sweep), |it| it.hidden_from(&sighting));
            fixed.shorten(sighting.mapping_range);
            self.map.observe(&fixed, sighting.odometry_in_map);
            self.latest.insert(sighting.lidar, sighting.clone());
            newest = Some(sighting);
        }
        if let Some(Walls(points)) = cx.recv(&self.walls) {
            self.map.redraw(points.iter().copied());
        }
        let Some(Sighting { sweep, odometry_in_map, .. }) = newest else { return Ok(()) };

        let (here, frame) = (sweep.robot.position, odometry_in_map.frame());
        let reach =
            if self.rovers.as_ref().is_some_and(|it| it.leading) { self.reach / 4.0 } else { self.reach };
        let (in_map, diagonal) = (frame.to_parent(here), reach * std::f64::consts::SQRT_2);
        // One that stood before it was heard has been mapped. One that moves is soon seen through.
        let standing =
            self.rovers.iter().flat_map(|it| it.rovers.iter()).filter(|it| it.velocity.norm() < STANDING);
        standing.for_each(|rover| self.map.forget_sighted(rover.position, rover.radius + CELL));
        while let Some(patch) = cx.recv(&self.hearsay) {
            patch
                .points()
                .filter(|point| (point - in_map).norm() > OWN_SIGHT)
                .for_each(|point| self.map.mark(point));
        }
        let remembered = self.map.points_around(in_map.add_scalar(-diagonal), in_map.add_scalar(diagonal));
        // The scans themselves are denser than the map where it matters, close to the body.
        let in_sight = self.latest.values().flat_map(|sighting| sighting.sweep.hits());
        let window = Window::covering(here.add_scalar(-reach), here.add_scalar(reach), CELL);
        let field = NearestField::new(window, remembered.map(|point| frame.to_local(point)).chain(in_sight));

        cx.send(&self.surroundings, Surroundings { at: sweep.at, field: Arc::new(field) });
        cx.send(&self.maps, Arc::new(self.map.clone()));
        Ok(())
    }
}
