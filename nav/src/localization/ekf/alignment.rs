//! Finding the heading without a compass: the turn that lays odometry's track over the receiver's.
//!
//! A Kalman filter cannot start from a heading that may be half a turn out, so this goes first.

use serde::{Deserialize, Serialize};

use super::AntennaFix;
use super::parameters::EKF;
use crate::geometry::Vec2;

#[derive(Debug, Default, Deserialize, Serialize)]
pub struct HeadingAlignment(Vec<AntennaFix>);

impl HeadingAlignment {
    /// The odometry frame's heading in the map, and one sigma of it, once the robot has moved far enough to tell.
    pub fn add(&mut self, fix: AntennaFix) -> Option<(f64, f64)> {
        if self
            .0
            .last()
            .is_some_and(|last| (last.by_odometry - fix.by_odometry).norm() < EKF.alignment.fix_spacing)
        {
            return None;
        }
        if self.0.len() == EKF.alignment.max_fixes {
            self.0.remove(0);
        }
        self.0.push(fix);
        let count = self.0.len() as f64;
        let centre = |of: fn(&AntennaFix) -> Vec2| self.0.iter().map(of).sum::<Vec2>() / count;
        let (odometry_centre, map_centre) = (centre(|fix| fix.by_odometry), centre(|fix| fix.position));
        let pairs =
            || self.0.iter().map(|fix| (fix.by_odometry - odometry_centre, fix.position - map_centre));
        let (cos, sin) =
            pairs().fold((0.0, 0.0), |(cos, sin), (from, to)| (cos + from.dot(&to), sin + from.perp(&to)));
        let spread = pairs().map(|(from, _)| from.norm_squared()).sum::<f64>();
        let sigma = fix.sigma / (spread * (EKF.alignment.independent_fixes / count).min(1.0)).sqrt();
        // An outlier makes the two tracks differ in size.
        let alike = (f64::hypot(cos, sin) / spread - 1.0).abs() < 0.3;
        (count >= EKF.alignment.independent_fixes && sigma < EKF.alignment.max_sigma && alike)
            .then(|| (f64::atan2(sin, cos), sigma.max(0.03)))
    }
}
