//! Keeping to odometry along a direction that the scan hardly fixes, as in a corridor.
//!
//! Zhang, Kaess and Singh (2016), "On degeneracy of optimization-based state estimation problems", find such directions
//! from the eigenvalues of the match, and drop the correction along them. Here it is kept, but only as far as odometry
//! could have erred. A door jamb then still mends a worn tyre's error, and a bed that rolls away cannot drag the pose.

use serde::{Deserialize, Serialize};

use crate::geometry::{Pose, Vec2};
use crate::localization::scan_matching::ScanMatch;

/// A direction that this many static features face is fixed by the scan, whatever odometry says. One thing that
/// could be a vehicle counts for fewer.
const FIXING: f64 = 12.0;
/// Good odometry errs by up to these shares of the distance and of the turn, m/m and m/rad.
const SLIP_BY_DISTANCE: f64 = 0.025;
const SLIP_BY_TURN: f64 = 0.03;
/// Its heading errs by up to these, rad/m and rad/rad.
const SKID_BY_DISTANCE: f64 = 0.05;
const SKID_BY_TURN: f64 = 0.1;
/// The corrections of good odometry are no larger than the noise of a match, which is about this, m and rad.
const MATCH_NOISE: [f64; 2] = [0.003, 0.001];
/// Poor odometry may err by this many times its usual error.
const LEEWAY: f64 = 3.0;
/// The share of each new correction that the running mean takes.
const FORGETTING: f64 = 0.02;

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
        if eigen.eigenvalues.min() >= FIXING {
            let squares = [correction.position.norm_squared(), correction.heading.powi(2)];
            for (mean, square) in self.mean_squares.iter_mut().zip(squares) {
                *mean += FORGETTING * (square.min(0.01) - *mean);
            }
            return alignment.pose;
        }
        let [slip, skid] =
            [0, 1].map(|it| LEEWAY * (self.mean_squares[it].sqrt() - MATCH_NOISE[it]).max(0.0));
        let (distance, turn) = (moved.position.norm(), moved.heading.abs());
        let most = slip + SLIP_BY_DISTANCE * distance + SLIP_BY_TURN * turn;
        for axis in (0..2).filter(|&axis| eigen.eigenvalues[axis] < FIXING) {
            let way: Vec2 = eigen.eigenvectors.column(axis).into();
            let along = way.dot(&correction.position);
            correction.position += way * (along.clamp(-most, most) - along);
        }
        if eigen.eigenvalues.max() < FIXING {
            let most = skid + SKID_BY_DISTANCE * distance + SKID_BY_TURN * turn;
            correction.heading = correction.heading.clamp(-most, most);
        }
        predicted.compose(correction)
    }
}
