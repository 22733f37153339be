//! A navigation function for a direction, and not for a place: where a rider's stick points.

use super::doors::doors_on;
use super::inflation::costs_of;
use super::{CostToGo, wavefront};
use crate::geometry::grid::{Grid, GridWindow};
use crate::geometry::{Footprint, Pose, Vec2};
use crate::maps::distance_field::DistanceField;
use crate::slicing::{WorkBudget, at_once};

/// The tuning of the navigation function for a stick's direction.
struct HeadingFieldParameters {
    /// The field's cells have sides of this length, m.
    resolution: f64,
    /// The rider is taken to mean somewhere up to this far ahead, m.
    lookahead: f64,
    /// The rider is taken to mean somewhere within this of the line of the stick, m.
    cone_half_width: f64,
    /// The allowed distance from the line of the stick grows by this share of the distance along it.
    cone_spread: f64,
    /// Ending a metre short costs this, m.
    shortfall_cost: f64,
    /// Ending a metre to the side costs this, m. A door is worth a detour, but not a wide one.
    lateral_cost: f64,
    /// A metre to the side costs this much more if it still ends a metre short. Otherwise a wall that is slightly askew
    /// would draw the robot along itself, and so turn it round.
    lateral_shortfall_cost: f64,
}

const HEADING_FIELD: HeadingFieldParameters = HeadingFieldParameters {
    resolution: 0.1,
    lookahead: 5.0,
    cone_half_width: 0.55,
    cone_spread: 0.45,
    shortfall_cost: 5.0,
    lateral_cost: 0.6,
    lateral_shortfall_cost: 2.5,
};

impl CostToGo {
    /// The cost of getting as far as may be from `from` along its heading. It is lowest at a wall that has no way
    /// through it near that line. All of it is in the frame of `obstacles`.
    pub(crate) fn onward(from: Pose, obstacles: &DistanceField, body: &Footprint) -> Self {
        let (frame, widest) = (
            from.frame(),
            HEADING_FIELD.cone_half_width + HEADING_FIELD.cone_spread * HEADING_FIELD.lookahead,
        );
        let corners = [[HEADING_FIELD.lookahead, widest], [HEADING_FIELD.lookahead, -widest]]
            .map(|corner| frame.to_parent(corner.into()));
        let (low, high) = corners
            .iter()
            .fold((from.position, from.position), |(low, high), it| (low.inf(it), high.sup(it)));
        let window =
            GridWindow::covering(low.add_scalar(-1.5), high.add_scalar(1.5), HEADING_FIELD.resolution);
        let mut costs =
            costs_of(window, |index| obstacles.distance_to(window.centre(index)), body, from.position);
        let outside = |local: Vec2| {
            (local.y.abs() - HEADING_FIELD.cone_half_width - HEADING_FIELD.cone_spread * local.x.max(0.0))
                .max(0.0)
        };
        for (index, cost) in costs.cells.iter_mut().enumerate() {
            *cost += (10.0 * outside(frame.to_local(window.centre(index)))) as f32;
        }
        let cost_of_stopping = |index: usize| {
            let local = frame.to_local(window.centre(index));
            let short = (HEADING_FIELD.lookahead - local.x).max(0.0);
            (HEADING_FIELD.shortfall_cost * short
                + (HEADING_FIELD.lateral_cost + HEADING_FIELD.lateral_shortfall_cost * short.min(1.0))
                    * local.y.abs()) as f32
        };
        let march = |costs: &Grid<f32>| {
            let starts: Vec<_> =
                (0..window.area()).map(|index| (index, cost_of_stopping(index) + costs[index])).collect();
            at_once(wavefront::spread(costs, &starts, from.position, &mut WorkBudget::default()))
                .finish(costs)
        };
        let route = march(&costs);
        let doors = doors_on(&route, obstacles, body, from.position);
        doors.iter().for_each(|door| door.lay_lane(&mut costs));
        if doors.is_empty() { route } else { Self { doors, ..march(&costs) } }
    }
}
