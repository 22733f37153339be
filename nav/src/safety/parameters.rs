//! The parameters of the collision monitor.

use crate::time::Seconds;

pub(super) struct CollisionMonitorParameters {
    /// So that range noise causes no protective stop, slowing begins this far outside the margin, m.
    pub slowing_leeway: f64,
    /// A protective stop begins only this far inside the margin, m.
    pub stopping_leeway: f64,
    /// A small error of heading in a turn moves the end of a gentle stop far to one side. So that must clear the margin
    /// by this much for each m/s2 of lateral acceleration, s2.
    pub swerve_allowance: f64,
    /// It need clear it by no more than this, m.
    pub max_swerve_allowance: f64,
    /// A gentle stop does in place of a protective one only with this share of that allowance.
    pub swerve_stopping_share: f64,
    /// A gentle stop that is all but over is left to end, unless a protective one would be this much shorter, m.
    pub least_saving: f64,
    /// A stop keeps to its curve only above this speed, m/s.
    pub min_curve_speed: f64,
    /// With nobody steering, a stop reaches the comfort limit of deceleration with this many times the usual jerk.
    pub unsteered_jerk_factor: f64,
    /// The poses of a stop are this far apart, unless the stop is so long that they would not fit.
    pub min_time_step: Seconds,
    /// How a motion is checked against the directions that no lidar has read.
    pub coverage: CoverageParameters,
    /// How the wheels' real latency and braking are measured.
    pub response: ResponseParameters,
}

pub(super) struct CoverageParameters {
    /// Ground that is nearer to the body than this may be hidden by the body itself, m.
    pub body_shadow: f64,
    /// The outline is tried at points this far apart, m.
    pub outline_spacing: f64,
    /// The outline is tried at this many poses along the way.
    pub poses: u32,
}

pub(super) struct ResponseParameters {
    /// The dead times that are tried are this far apart.
    pub delay_step: Seconds,
    /// The lags that are tried are this far apart.
    pub lag_step: Seconds,
    /// The variance of a measured speed, times the time for which its error persists, is this, m2/s.
    pub speed_noise: f64,
    /// Before any is measured, one sigma of the wheels' gain is this.
    pub initial_gain_sigma: f64,
    /// A model is still plausible with this share more error than the best one, besides what noise explains.
    pub plausible_error_share: f64,
    /// The best model is believed if it leaves under this share of the motion unexplained. That of a jam does not.
    pub max_unexplained_share: f64,
    /// Errors are remembered for about this much driving.
    pub averaging_time: Seconds,
    /// The wheels are watched for this long after their last command to move. Later they may be pushed by hand.
    pub watch_time: Seconds,
    /// Readings that are further apart than this say nothing of the motion between them.
    pub max_reading_gap: Seconds,
    /// A latency that surely exceeds the declared one by more than this is reported.
    pub latency_tolerance: Seconds,
    /// Braking is measured only from stops that begin above this speed, m/s.
    pub min_stop_speed: f64,
    /// Braking is measured only from stops that overrun by this share.
    pub min_overrun_share: f64,
    /// A stop that implies less than this share of the declared braking was one in which the robot was pushed on.
    pub min_braking_share: f64,
}

pub(super) const COLLISION_MONITOR: CollisionMonitorParameters = CollisionMonitorParameters {
    slowing_leeway: 0.005,
    stopping_leeway: 0.007,
    swerve_allowance: 0.09,
    max_swerve_allowance: 0.08,
    swerve_stopping_share: 0.2,
    least_saving: 0.004,
    min_curve_speed: 0.1,
    unsteered_jerk_factor: 2.0,
    min_time_step: Seconds(0.02),
    coverage: CoverageParameters { body_shadow: 0.1, outline_spacing: 0.15, poses: 4 },
    response: ResponseParameters {
        delay_step: Seconds(0.025),
        lag_step: Seconds(0.05),
        speed_noise: 4e-5,
        initial_gain_sigma: 0.05,
        plausible_error_share: 0.2,
        max_unexplained_share: 0.1,
        averaging_time: Seconds(20.0),
        watch_time: Seconds(1.0),
        max_reading_gap: Seconds(0.25),
        latency_tolerance: Seconds(0.05),
        min_stop_speed: 0.4,
        min_overrun_share: 0.05,
        min_braking_share: 0.25,
    },
};
