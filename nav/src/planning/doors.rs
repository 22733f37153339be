//! Lining up for doors.
//!
//! A route for a disc comes at a door from any angle, and a long body would wedge in it. So each door gets a lane
//! along its middle line, and the ground beside that lane is made dear.

use serde::{Deserialize, Serialize};

use super::CostToGo;
use super::parameters::PLANNING;
use crate::geometry::grid::Grid;
use crate::geometry::{Footprint, Pose, Vec2, bearing, left_of};
use crate::maps::distance_field::DistanceField;

/// The middle of a gap, facing through it.
#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
pub struct Door {
    pub middle: Pose,
    pub width: f64,
    lane: f64,
}

impl Door {
    /// The gap that `pose` passes through, if it is a door to this body.
    pub fn at(pose: Pose, field: &DistanceField, body: &Footprint) -> Option<Self> {
        let (here, one) = (pose.position, field.nearest_point(pose.position)?);
        let other = field.nearest_point(here + (here - one).try_normalize(1e-6)? * body.half_width())?;
        let (width, across) = ((other - one).norm(), left_of(other - one));
        let middle =
            Pose::at((one + other) / 2.0, bearing(across * across.dot(&pose.frame().ahead).signum()));
        let is_one = (one - here).dot(&(other - here)) < 0.0
            && width < 2.0 * body.half_width() + PLANNING.doors.max_spare_width;
        is_one.then_some(Self { middle, width, lane: PLANNING.doors.lane_length * body.radius() })
    }

    /// The way on from a point that is in its lane.
    pub fn way_on(&self, point: Vec2) -> Option<f64> {
        let local = self.middle.frame().to_local(point);
        (local.y.abs() < PLANNING.doors.lane_half_width && (-self.lane..self.lane / 2.0).contains(&local.x))
            .then_some(self.middle.heading)
    }

    pub fn lay_lane(&self, costs: &mut Grid<f32>) {
        let (frame, reach, window) =
            (self.middle.frame(), self.lane.hypot(PLANNING.doors.verge_end), costs.window);
        for index in window.cells_in(frame.origin.add_scalar(-reach), frame.origin.add_scalar(reach)) {
            let local = frame.to_local(window.centre(index)).abs();
            let aside = ((local.y - PLANNING.doors.verge_start)
                / (PLANNING.doors.verge_full - PLANNING.doors.verge_start))
                .min((PLANNING.doors.verge_end - local.y) / PLANNING.doors.verge_full);
            costs[index] += (PLANNING.doors.verge_cost
                * aside.clamp(0.0, 1.0)
                * (3.0 * (1.0 - local.x / self.lane)).clamp(0.0, 1.0)) as f32;
        }
    }
}

/// The doors on the route from `robot`. A long passage has one at each end.
pub fn doors_on(route: &CostToGo, field: &DistanceField, body: &Footprint, robot: Vec2) -> Vec<Door> {
    if !body.is_long() {
        return Vec::new();
    }
    let gaps: Vec<Door> = route.route_from(robot).filter_map(|pose| Door::at(pose, field, body)).collect();
    let apart = |a: &Door, b: &Door| (a.middle.position - b.middle.position).norm();
    let narrowest_near = |end: &Door, passage: &[Door]| {
        passage
            .iter()
            .filter(|it| apart(it, end) < body.half_width())
            .min_by(|a, b| a.width.total_cmp(&b.width))
            .copied()
    };
    let ends = |passage: &[Door]| {
        let (first, last) = (&passage[0], &passage[passage.len() - 1]);
        [
            narrowest_near(first, passage),
            narrowest_near(last, passage).filter(|_| apart(first, last) > body.radius()),
        ]
    };
    gaps.chunk_by(|a, b| apart(a, b) < body.radius()).flat_map(ends).flatten().collect()
}
