//! The ground that the whole body covers while it stops.

use super::parameters::COLLISION_MONITOR;
use crate::geometry::{Footprint, Pose, Transform, Twist, Vec2};
use crate::kinematics::limits::Vehicle;
use crate::time::Seconds;

const MOST_POSES: usize = 400;

/// Poses relative to the robot, each with a bound on how far any part of the body has travelled to get there.
pub struct SweptPath(Vec<(Transform, f64)>);

impl Default for SweptPath {
    fn default() -> Self {
        Self(Vec::with_capacity(MOST_POSES + 4))
    }
}

impl SweptPath {
    /// Goes from the `measured` twist to the `commanded` one over the `reaction` time, and then follows `braking`
    /// for no longer than `lasts`. Each call of `braking` gives the twist that much later.
    pub fn trace(
        &mut self,
        vehicle: &Vehicle,
        [measured, commanded]: [Twist; 2],
        reaction: Seconds,
        lasts: Seconds,
        mut braking: impl FnMut(Seconds) -> Twist,
    ) {
        let dt = COLLISION_MONITOR.min_time_step.max((reaction + lasts) / MOST_POSES as f64);
        let (mut pose, mut travel) = (Pose::default(), 0.0);
        let poses = &mut self.0;
        poses.clear();
        let mut go = |twist: Twist, seconds: Seconds| {
            if twist != Twist::ZERO {
                pose = pose.advanced(twist, seconds);
                travel += twist.max_point_speed(vehicle.footprint.radius()) * seconds.as_secs();
                poses.push((pose.frame(), travel));
            }
        };
        // Wheels that are faster than their command may stay so for all of that time.
        let pace = |from: f64, to: f64| if from.abs() > to.abs() { from } else { from.midpoint(to) };
        let coasting =
            Twist::new(pace(measured.speed, commanded.speed), pace(measured.turn_rate, commanded.turn_rate));
        let coasting_steps = (reaction / dt).ceil();
        (0..coasting_steps as usize).for_each(|_| go(coasting, reaction / coasting_steps));
        (0..(lasts / dt).ceil() as usize).fold(commanded, |before, _| {
            let after = braking(dt);
            go(before.midpoint(after), dt);
            after
        });
    }

    /// The furthest that any part of the body may go, m.
    pub fn travel(&self) -> f64 {
        self.0.last().map_or(0.0, |(_, travel)| *travel)
    }

    /// True if no point comes within `margin` of the body. One that is already nearer must get no nearer still.
    pub fn is_clear(&self, body: &Footprint, points: &[Vec2], margin: f64) -> bool {
        let reach = self.travel();
        let range_squared = (body.radius() + reach + margin).powi(2);
        points.iter().filter(|point| point.norm_squared() < range_squared).all(|&point| {
            let mut gap = body.distance(point);
            let (least, mut travelled, mut rest) = (margin.min(gap - 1e-9), 0.0, self.0.as_slice());
            // The gap cannot close faster than the body travels, so the poses before it could have are skipped.
            while travelled + gap - least <= reach {
                let skipped = rest.partition_point(|(_, travel)| *travel < travelled + gap - least);
                let Some(((frame, travel), later)) = rest[skipped..].split_first() else { break };
                (gap, travelled, rest) = (body.distance(frame.to_local(point)), *travel, later);
                if gap < least {
                    return false;
                }
            }
            true
        })
    }
}
