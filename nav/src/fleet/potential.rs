//! The potentials of Quillen (2018), section 7.1, as velocities.
//!
//! Summed over a whole fleet, his attraction grows with its size and crushes it. Here only the nearest few count,
//! and the attraction is their mean.

use super::parameters::FLEET;
use super::{Neighbour, SwarmLaw};
use crate::geometry::Vec2;
use crate::kinematics::odometry_buffer::OdometrySample;

/// The published shapes, stretched so that a lone pair settles at a chosen distance.
pub struct Potentials {
    squared_scale: f64,
}

impl Potentials {
    /// The potentials under which a lone pair settles `spacing` apart.
    pub fn with_spacing(spacing: f64) -> Self {
        Self {
            squared_scale: spacing * spacing
                / (FLEET.potential.repulsion_width
                    * (FLEET.potential.repulsion / FLEET.potential.attraction).ln()),
        }
    }
}

impl SwarmLaw for Potentials {
    /// His (7.6). Strangers may be people, so they do not attract.
    fn cohesion(&mut self, own: &OdometrySample, neighbours: &[Neighbour]) -> Vec2 {
        let here = own.pose.position;
        let peers = neighbours.iter().filter(|it| it.is_a_rover()).take(FLEET.potential.max_neighbours);
        let (count, sum) = peers.fold((0.0, Vec2::zeros()), |(count, sum), it| {
            let offset = it.position - here;
            (
                count + 1.0,
                sum + offset
                    * (FLEET.potential.attraction
                        - FLEET.potential.repulsion
                            * (-offset.norm_squared()
                                / (FLEET.potential.repulsion_width * self.squared_scale))
                                .exp()),
            )
        });
        sum / f64::max(count, 1.0)
    }

    /// His (7.14).
    fn separation(&mut self, own: &OdometrySample, neighbours: &[Neighbour]) -> Vec2 {
        let here = own.pose.position;
        let offsets = neighbours.iter().take(FLEET.potential.max_neighbours).map(|it| here - it.position);
        offsets
            .map(|offset| {
                offset
                    * FLEET.potential.separation
                    * (-offset.norm_squared() / (FLEET.potential.separation_width * self.squared_scale)).exp()
            })
            .sum()
    }
}

/// (7.9).
pub fn attraction(here: Vec2, place: Vec2) -> Vec2 {
    (place - here) * FLEET.potential.goal_gain
}
