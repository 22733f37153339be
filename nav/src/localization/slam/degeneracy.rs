//! Keeping to odometry along a direction that the scan hardly fixes, as in a corridor.
//!
//! Zhang, Kaess and Singh (2016), "On degeneracy of optimization-based state estimation problems", find such directions
//! from the eigenvalues of the match, and drop the correction along them. Here it is kept, but only as far as odometry
//! could have erred. A door jamb then still mends a worn tyre's error, and a bed that rolls away cannot drag the pose.

use serde::{Deserialize, Serialize};

use super::parameters::SLAM;
use crate::geometry::{Pose, Vec2};
use crate::localization::scan_matching::ScanMatch;

/// Learns how good odometry is from the scans that fix the whole pose, and limits the corrections of the others.
#[derive(Debug, Default, Deserialize, Serialize)]
pub struct CorrectionLimiter {
    /// The mean squares of those scans' corrections of position and of heading.
    mean_squares: [f64; 2],
}

impl CorrectionLimiter {
    /// The pose to believe, when odometry has `moved` to `predicted` and the scan gives `alignment`.
    pub fn limit(&mut self, moved: Pose, predicted: Pose, alignment: &ScanMatch) -> Pose {
        let (mut correction, eigen) =
            (predicted.between(alignment.pose), alignment.support.symmetric_eigen());
        if eigen.eigenvalues.min() >= SLAM.degeneracy.min_support {
            let squares = [correction.position.norm_squared(), correction.heading.powi(2)];
            for (mean, square) in self.mean_squares.iter_mut().zip(squares) {
                *mean += SLAM.degeneracy.smoothing * (square.min(0.01) - *mean);
            }
            return alignment.pose;
        }
        let [slip, skid] = [0, 1].map(|it| {
            SLAM.degeneracy.error_factor
                * (self.mean_squares[it].sqrt() - SLAM.degeneracy.match_noise[it]).max(0.0)
        });
        let (distance, turn) = (moved.position.norm(), moved.heading.abs());
        let most = slip
            + SLAM.degeneracy.position_error_by_distance * distance
            + SLAM.degeneracy.position_error_by_turn * turn;
        for axis in (0..2).filter(|&axis| eigen.eigenvalues[axis] < SLAM.degeneracy.min_support) {
            let way: Vec2 = eigen.eigenvectors.column(axis).into();
            let along = way.dot(&correction.position);
            correction.position += way * (along.clamp(-most, most) - along);
        }
        if eigen.eigenvalues.max() < SLAM.degeneracy.min_support {
            let most = skid
                + SLAM.degeneracy.heading_error_by_distance * distance
                + SLAM.degeneracy.heading_error_by_turn * turn;
            correction.heading = correction.heading.clamp(-most, most);
        }
        predicted.compose(correction)
    }
}
