//! The parameters of calibration.

use crate::geometry::PoseTolerance;
use crate::time::Seconds;

pub(super) struct CalibrationParameters {
    /// The least-squares solver.
    pub solver: SolverParameters,
    /// How the wheels' sizes, the track and the lidars' mounts are fitted.
    pub geometry: GeometryParameters,
    /// How the wheels' answer to their commands is fitted.
    pub response: ResponseParameters,
    /// How the gyro's bias is measured.
    pub gyro: GyroParameters,
}

pub(super) struct SolverParameters {
    /// The solver takes no more than this many steps.
    pub max_iterations: usize,
    /// A slope is taken over this many sigmas of a prior. Friction is not smooth, so a much smaller step would find
    /// false slopes.
    pub difference_step: f64,
}

pub(super) struct GeometryParameters {
    /// Two scans are matched once the robot has moved or turned this much between them.
    pub stride: PoseTolerance,
    /// What slip and the encoders add over a stride has these sigmas.
    pub slip_sigmas: PoseTolerance,
    /// A match counts if this share of a scan lies on the other.
    pub min_agreement: f64,
    /// The scans are matched this many times, since straightening a scan needs the very figures that are sought.
    pub passes: usize,
    /// One sigma of a beam's end from the floor is this, with the error that neighbours share, m.
    pub floor_sigma: f64,
    /// A beam's end that is further than this from the floor is not on it, m.
    pub floor_tolerance: f64,
}

pub(super) struct ResponseParameters {
    /// Speeds are compared over this many readings, in which an encoder's coarseness is small.
    pub window: usize,
    /// One sigma of a speed is this, made wider for the error that neighbours share, m/s.
    pub speed_sigma: f64,
    /// No command stands for longer than this.
    pub max_hold: Seconds,
}

pub(super) struct GyroParameters {
    /// The wheels must stand for this long either side of a reading.
    pub settling_time: Seconds,
    /// No gyro is steadier than this, rad/s.
    pub min_noise: f64,
}

pub(super) const CALIBRATION: CalibrationParameters = CalibrationParameters {
    solver: SolverParameters { max_iterations: 40, difference_step: 0.01 },
    geometry: GeometryParameters {
        stride: PoseTolerance { distance: 0.6, angle: 0.5 },
        slip_sigmas: PoseTolerance { distance: 1e-3, angle: 1e-3 },
        min_agreement: 0.4,
        passes: 2,
        floor_sigma: 0.05,
        floor_tolerance: 0.2,
    },
    response: ResponseParameters { window: 5, speed_sigma: 0.04, max_hold: Seconds(0.2) },
    gyro: GyroParameters { settling_time: Seconds(0.3), min_noise: 1e-3 },
};
