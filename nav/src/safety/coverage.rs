//! The directions in which a lidar has readings. Ground that no lidar has read may hold anything.

use std::f64::consts::TAU;

use serde::{Deserialize, Serialize};

use super::parameters::COLLISION_MONITOR;
use crate::geometry::{Pose, Twist, Vec2, bearing};
use crate::kinematics::limits::Vehicle;
use crate::scan::DeskewedScan;
use crate::time::Seconds;

/// A turn is divided into this many sectors. A reading also counts for the sector on each side of its own, so a gap
/// of under 10 degrees, such as a strut leaves, is never blind, and one of 20 degrees always is.
const SECTORS: u32 = 72;
const ALL_ROUND: u128 = (1 << SECTORS) - 1;

/// Where one lidar's last two sweeps had readings, in the odometry frame. Two, since a dark wall leaves chance gaps.
#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize)]
pub struct LidarCoverage {
    origin: Vec2,
    /// A bit for each sector.
    latest: u128,
    both: u128,
}

impl LidarCoverage {
    /// Takes the lidar's next sweep.
    pub fn add(&mut self, sweep: &DeskewedScan) {
        let read = sweep.beams.iter().fold(0, |read, beam| read | sector_of(beam.end - sweep.origin));
        let beside = read << 1 | read >> 1 | read << (SECTORS - 1) | read >> (SECTORS - 1);
        let latest = (read | beside) & ALL_ROUND;
        *self = Self { origin: sweep.origin, latest, both: latest | self.latest };
    }

    fn includes(&self, point: Vec2) -> bool {
        self.both & sector_of(point - self.origin) != 0
    }
}

fn sector_of(offset: Vec2) -> u128 {
    1 << (((bearing(offset) / TAU + 1.0) * f64::from(SECTORS)) as u32 % SECTORS)
}

/// True if `twist` would take the body from `robot`, within a gentle stop, onto ground that none of `lidars` has read.
pub fn leads_into_a_blind_sector(
    twist: Twist,
    robot: Pose,
    vehicle: &Vehicle,
    lidars: impl Iterator<Item = LidarCoverage> + Clone,
) -> bool {
    if lidars.clone().any(|lidar| lidar.both == ALL_ROUND) {
        return false;
    }
    let Vehicle { footprint, linear, latency, .. } = vehicle;
    let (horizon, frame) =
        (latency.as_secs() + twist.speed.abs() / linear.accel + linear.accel / linear.jerk, robot.frame());
    let outline = || {
        footprint.edges().flat_map(|(from, to)| {
            let steps = ((to - from).norm() / COLLISION_MONITOR.coverage.outline_spacing).ceil();
            (0..steps as u32).map(move |step| from.lerp(&to, f64::from(step) / steps))
        })
    };
    (1..=COLLISION_MONITOR.coverage.poses).any(|step| {
        let later = Pose::default()
            .advanced(twist, Seconds(horizon * f64::from(step) / f64::from(COLLISION_MONITOR.coverage.poses)))
            .frame();
        outline().map(|point| later.to_parent(point)).any(|point| {
            footprint.distance(point) > COLLISION_MONITOR.coverage.body_shadow
                && !lidars.clone().any(|lidar| lidar.includes(frame.to_parent(point)))
        })
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::direction;
    use crate::scan::Beam;
    use crate::testing::chair;

    /// A lidar over the axle, with no readings between these degrees from ahead.
    fn is_blind(gap: [i32; 2], twist: Twist, heading: f64) -> bool {
        let read = (-180..180).filter(|degrees| !(gap[0]..=gap[1]).contains(degrees));
        let beam = |degrees| Beam {
            end: direction(heading + f64::from(degrees).to_radians()) * 5.0,
            ..Beam::default()
        };
        let mut coverage = LidarCoverage::default();
        coverage.add(&DeskewedScan { beams: read.map(beam).collect(), ..DeskewedScan::default() });
        leads_into_a_blind_sector(twist, Pose::new(0.0, 0.0, heading), &chair(), [coverage].into_iter())
    }

    #[test]
    fn only_a_wide_gap_that_the_body_is_heading_into_counts_whichever_way_it_faces() {
        let (ahead, back) = (Twist::new(1.0, 0.0), Twist::new(-0.4, 0.0));
        for heading in (0..63).map(|tenths| f64::from(tenths) / 10.0) {
            assert!(is_blind([-11, 11], ahead, heading) && is_blind([5, 60], ahead, heading));
            assert!(!is_blind([-4, 4], ahead, heading) && !is_blind([60, 120], ahead, heading));
            assert!(!is_blind([-40, 40], back, heading) && is_blind([140, 179], back, heading));
            assert!(is_blind([35, 120], Twist::new(0.0, 0.8), heading));
        }
    }
}
