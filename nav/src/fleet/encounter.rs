//! What the neighbours mean for a rover's choice of course, worked out once for all the courses that are weighed.
//!
//! Each quantity is an array with a place for each neighbour, and the loops have no branches, so that they run in SIMD.

use super::parameters::FLEET;
use super::{Neighbour, SwarmRole};
use crate::geometry::Vec2;
use crate::kinematics::limits::Vehicle;

/// Only so many count, the nearest first.
const NEAREST: usize = 12;

/// One value for each neighbour. The places that are left over are zero, which means nothing.
type PerNeighbour = [f32; NEAREST];

#[derive(Default)]
pub struct NeighbourConstraints {
    offset: [PerNeighbour; 2],
    /// The unit vector along it.
    towards: [PerNeighbour; 2],
    /// One over the rover's own share of the gap: as it is, and from behind in a queue.
    tightness: [PerNeighbour; 2],
    velocity: [PerNeighbour; 2],
    /// The share of the rover's own change of course that the other is counted on to match.
    reciprocal: PerNeighbour,
    /// The square of the offset, less that of the distance which foresight would keep.
    slack: PerNeighbour,
    /// The distance to the nearest that will stay where it is, and to the nearest that is ahead on the same way.
    pub nearest_fixed: f64,
    pub nearest_ahead: f64,
}

impl NeighbourConstraints {
    /// For a rover at `here` that wishes to go along the unit vector `way`. `spacing` is that of its gathering, if it is in one.
    pub fn with(
        others: &[Neighbour],
        here: Vec2,
        way: Vec2,
        vehicle: &Vehicle,
        spacing: Option<f64>,
    ) -> Self {
        let mut all = Self { nearest_fixed: f64::INFINITY, nearest_ahead: f64::INFINITY, ..Self::default() };
        let same_way = if spacing.is_some() {
            FLEET.encounter.gathering_queue_cosine
        } else {
            FLEET.encounter.queue_cosine
        };
        for (place, other) in others.iter().take(NEAREST).enumerate() {
            let (offset, apart) =
                (other.position - here, vehicle.footprint.radius() + other.radius + FLEET.encounter.min_gap);
            let distance = offset.norm();
            let (towards, theirs) = (
                offset * distance.max(1e-6).recip(),
                other.intent.wish * other.intent.wish.norm().max(1e-6).recip(),
            );
            // How far ahead the other is, if the two are going the same way. Both work out the same, with opposite signs.
            let is_driving = other.intent.wish != Vec2::zeros();
            let lead =
                if is_driving && theirs.dot(&way) > same_way { offset.dot(&(theirs + way)) } else { 0.0 };
            let gap = distance - apart - other.position_uncertainty(vehicle.linear.accel);
            let rooms = [0.0, if lead > 0.0 { FLEET.encounter.queue_gap } else { 0.0 }]
                .map(|kept| own_share(gap - kept, other, towards, vehicle));
            let settled = spacing.filter(|_| matches!(other.intent.role, SwarmRole::Settled(_)));
            let close = (apart + FLEET.encounter.preferred_extra_gap)
                .max(settled.unwrap_or(0.0))
                .min(distance - FLEET.encounter.preferred_extra_gap / 2.0);
            // One that is behind keeps clear by itself, and so is no threat.
            let threatening = if lead < 0.0 { Vec2::zeros() } else { offset };
            for axis in 0..2 {
                all.offset[axis][place] = threatening[axis] as f32;
                all.towards[axis][place] = towards[axis] as f32;
                all.tightness[axis][place] = (rooms[axis] as f32).max(1e-9).recip();
                all.velocity[axis][place] = other.velocity[axis] as f32;
            }
            all.reciprocal[place] = if is_driving { 0.4 } else { 0.0 };
            all.slack[place] = (distance * distance - close * close) as f32;
            all.nearest_fixed =
                all.nearest_fixed.min(if other.is_fixed() { distance } else { f64::INFINITY });
            all.nearest_ahead = all.nearest_ahead.min(if lead > 0.0 { distance } else { f64::INFINITY });
        }
        all
    }

    /// How far the rover may go along each of these unit vectors and stay in its own space.
    pub fn room_along<const N: usize>(&self, alongs: &[Vec2; N]) -> [f32; N] {
        let (mut x, mut y, mut tightness) = ([0.0; N], [0.0; N], [0.0; N]);
        for (course, along) in alongs.iter().enumerate() {
            (x[course], y[course]) = (along.x as f32, along.y as f32);
        }
        for it in 0..NEAREST {
            for course in 0..N {
                let closing = x[course] * self.towards[0][it] + y[course] * self.towards[1][it];
                let here = larger(
                    only_if(closing > 0.02, closing * self.tightness[0][it]),
                    only_if(closing > 0.3, closing * self.tightness[1][it]),
                );
                tightness[course] = larger(here, tightness[course]);
            }
        }
        tightness.map(f32::recip)
    }

    /// How soon a change from `present` to `velocity` would bring someone too close, less the horizon's rate, 1/s.
    pub fn threat(&self, velocity: Vec2, present: Vec2) -> f64 {
        let (change, velocity) = ((velocity - present).cast::<f32>(), velocity.cast::<f32>());
        let urgency = highest(|it| {
            let x = velocity.x + change.x * self.reciprocal[it] - self.velocity[0][it];
            let y = velocity.y + change.y * self.reciprocal[it] - self.velocity[1][it];
            let (closing, squared) = (x * self.offset[0][it] + y * self.offset[1][it], x * x + y * y);
            let discriminant = closing * closing - squared * self.slack[it];
            let urgency = squared / larger(closing - larger(discriminant, 0.0).sqrt(), 1e-3);
            only_if(closing > 0.0, only_if(discriminant > 0.0, urgency))
        });
        f64::from(larger(urgency - FLEET.encounter.horizon.recip(), 0.0))
    }
}

/// The part of the `gap` to another that the rover may use.
fn own_share(gap: f64, other: &Neighbour, towards: Vec2, vehicle: &Vehicle) -> f64 {
    let leaving = other.velocity.dot(&towards);
    match other.is_fixed() {
        true => gap,
        // Even at its hardest braking, it goes on a little.
        false if leaving > FLEET.standing_speed => {
            FLEET.encounter.following_gap_share * gap + leaving * leaving / (4.0 * vehicle.braking)
        }
        false => gap / 2.0,
    }
}

/// Unlike `max`, it is one instruction.
fn larger(one: f32, other: f32) -> f32 {
    if one > other { one } else { other }
}

#[inline(always)]
fn highest(of: impl Fn(usize) -> f32) -> f32 {
    let mut values: PerNeighbour = [0.0; NEAREST];
    for (place, value) in values.iter_mut().enumerate() {
        *value = of(place);
    }
    let mut lanes = [0.0; 4];
    for (lane, highest) in lanes.iter_mut().enumerate() {
        *highest = larger(larger(values[lane], values[lane + 4]), values[lane + 8]);
    }
    larger(larger(lanes[0], lanes[1]), larger(lanes[2], lanes[3]))
}

/// `value` or zero, with no branch.
fn only_if(holds: bool, value: f32) -> f32 {
    f32::from_bits(value.to_bits() & u32::from(holds).wrapping_neg())
}
