//! Keeping to one side of a corridor.
//!
//! Which side is the right depends on the way that the corridor is driven, so the corridors are found along a first route.
//! The ground on their other side is then made dear, and the route is planned again.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::parameters::PLANNING;
use super::{CostToGo, SearchGrid};
use crate::geometry::grid::Grid;
use crate::geometry::{Pose, Vec2, bearing, wrap};

/// The side to keep to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum KeepSide {
    /// It drives on the right of a corridor, and passes and waits on that side.
    #[default]
    Right,
    /// Likewise on the left.
    Left,
    /// It drives in the middle, and passes on whichever side has more room.
    Middle,
}

impl KeepSide {
    /// The direction of that side on an axis that points to the left: 1, -1, or 0 for neither.
    pub(crate) fn leftwards(self) -> f64 {
        match self {
            Self::Right => -1.0,
            Self::Left => 1.0,
            Self::Middle => 0.0,
        }
    }
}

/// A cut across a corridor.
pub struct CorridorSection {
    /// Where the robot should drive.
    lane: Vec2,
    /// From there to the far wall.
    across: Vec2,
}

/// The sections of the straight corridors on the next part of the route from `robot`, if they have room for two.
pub fn corridors_on(route: &CostToGo, ground: &SearchGrid, robot: Vec2) -> Vec<CorridorSection> {
    let (tuning, half_width) = (&PLANNING.corridors, ground.body.half_width());
    if ground.keep == KeepSide::Middle {
        return Vec::new();
    }
    let poses = route.route_from(robot).take((tuning.lookahead / route.spacing()) as usize);
    let places: Vec<Vec2> = poses.map(|pose| pose.position).collect();
    let to_a_wall = |from: Vec2, way: Vec2| {
        let mut gone = 0.0;
        while gone < tuning.max_width {
            let room = ground.field.distance_to(from + way * gone);
            if room < half_width / 2.0 {
                return gone + room;
            }
            gone += room - half_width / 4.0;
        }
        f64::INFINITY
    };
    let section = |stretch: &[Vec2]| {
        let (first, middle, last) = (stretch[0], stretch[stretch.len() / 2], stretch[stretch.len() - 1]);
        let is_straight = wrap(bearing(last - middle) - bearing(middle - first)).abs() < tuning.max_bend;
        let frame = Pose::at(first, bearing(last - first)).frame();
        let side = frame.rotate(Vec2::y()) * ground.keep.leftwards();
        let walls = |place: Vec2| [side, -side].map(|way| to_a_wall(place, way));
        let ([near, far], [near_ahead, far_ahead]) = (walls(first), walls(middle));
        let has_room_for_two =
            |width: f64| (2.0 * half_width + tuning.min_spare_width..tuning.max_width).contains(&width);
        (is_straight && has_room_for_two(near + far) && has_room_for_two(near_ahead + far_ahead)).then(|| {
            let offset = (half_width + tuning.wall_clearance).max(tuning.lane_share * (near + far));
            CorridorSection { lane: first + side * (near - offset), across: -side * (near + far - offset) }
        })
    };
    places.windows((tuning.straight_length / route.spacing()).max(3.0) as usize).filter_map(section).collect()
}

/// Makes the far side of each section dear.
pub fn lay_lanes(sections: &[CorridorSection], costs: &mut Grid<f32>) {
    let (window, tuning) = (costs.window, &PLANNING.corridors);
    let mut is_laid = vec![false; window.area()];
    for CorridorSection { lane, across } in sections {
        let steps = (across.norm() / window.cell).ceil();
        for offset in (0..steps as u32).map(|step| across * f64::from(step) / steps) {
            let place = lane + offset;
            for index in
                window.cells_in(place.add_scalar(-0.75 * window.cell), place.add_scalar(0.75 * window.cell))
            {
                if !std::mem::replace(&mut is_laid[index], true) {
                    let offset = across.normalize().dot(&(window.centre(index) - lane));
                    costs[index] += (tuning.cost_slope * offset).clamp(0.0, tuning.max_cost) as f32;
                }
            }
        }
    }
}
