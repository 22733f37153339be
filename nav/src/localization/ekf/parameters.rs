//! The parameters of the extended Kalman filter.

use crate::time::Seconds;

pub(super) struct EkfParameters {
    /// How the state's variance grows, and how it starts.
    pub process: ProcessNoiseParameters,
    /// How far fixes and compass readings are believed.
    pub measurement: MeasurementParameters,
    /// How the heading is found without a compass.
    pub alignment: AlignmentParameters,
}

pub(super) struct ProcessNoiseParameters {
    /// Each metre driven adds these variances to x, y, the heading, the compass's bias and the wheels' scale.
    pub variance_per_metre: [f64; 5],
    /// Each radian turned adds this variance to the heading, rad2.
    pub heading_variance_per_radian: f64,
    /// Without a gyro, each metre adds this to the heading's variance, since wheels that are 2% apart turn the robot
    /// unseen, rad2.
    pub heading_variance_without_gyro: f64,
    /// Each second adds this variance to the position, so that a standing robot still follows its fixes, m2.
    pub position_variance_per_second: f64,
    /// Before any is learnt, one sigma of the compass's bias is this, rad.
    pub initial_bias_sigma: f64,
    /// Before any is learnt, one sigma of the wheels' scale is this share.
    pub initial_scale_sigma: f64,
}

pub(super) struct MeasurementParameters {
    /// One sigma of a compass's reading is this, rad.
    pub compass_sigma: f64,
    /// Errors persist from one reading to the next, so more than one in this time tell no more than one.
    pub correlation_time: Seconds,
    /// A fix is dropped if its squared error, in sigmas, is beyond this, which one good fix in 10,000 would reach.
    pub fix_gate: f64,
    /// A heading is dropped if its squared error, in sigmas, is beyond this, which one good one in 10,000 would reach.
    pub heading_gate: f64,
    /// When fixes have been dropped for this long, the pose is in doubt.
    pub doubt_timeout: Seconds,
    /// When fixes have been dropped for this long, they are believed instead of the pose.
    pub reset_timeout: Seconds,
}

pub(super) struct AlignmentParameters {
    /// The heading is taken as known once one sigma of it is below this, rad.
    pub max_sigma: f64,
    /// Fixes are noted this far apart, m, since those of a standing robot tell nothing of its heading.
    pub fix_spacing: f64,
    /// No more than this many fixes are kept.
    pub max_fixes: usize,
    /// Neighbouring fixes share their errors, so they count as no more than this many.
    pub independent_fixes: f64,
}

pub(super) const EKF: EkfParameters = EkfParameters {
    process: ProcessNoiseParameters {
        variance_per_metre: [9e-4, 9e-4, 2e-4, 3e-5, 5e-6],
        heading_variance_per_radian: 2e-4,
        heading_variance_without_gyro: 4e-3,
        position_variance_per_second: 1e-5,
        initial_bias_sigma: 0.1,
        initial_scale_sigma: 0.02,
    },
    measurement: MeasurementParameters {
        compass_sigma: 0.05,
        correlation_time: Seconds(0.5),
        fix_gate: 18.4,
        heading_gate: 15.1,
        doubt_timeout: Seconds(1.5),
        reset_timeout: Seconds(5.0),
    },
    alignment: AlignmentParameters {
        max_sigma: 0.15,
        fix_spacing: 0.1,
        max_fixes: 200,
        independent_fixes: 5.0,
    },
};
