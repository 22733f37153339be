//! The parameters of paths and their speed profiles.

pub(super) struct TrajectoryParameters {
    /// How a path's curves are held.
    pub path: PathParameters,
    /// How a curve is timed.
    pub profile: ProfileParameters,
}

pub(super) struct PathParameters {
    /// A curve's poses are no further apart than this, m.
    pub max_spacing: f64,
    /// No robot can step its curvature, so it is averaged over this distance either way, m.
    pub blend_distance: f64,
}

pub(super) struct ProfileParameters {
    /// A profile's samples are this far apart, s.
    pub time_step: f64,
    /// The speed is limited at points this far apart, m.
    pub limit_spacing: f64,
    /// A profile uses this share of each limit, which leaves the rest for the controller's corrections.
    pub limit_share: f64,
    /// No limit brings the speed below this, m/s.
    pub min_speed: f64,
}

pub(super) const TRAJECTORY: TrajectoryParameters = TrajectoryParameters {
    path: PathParameters { max_spacing: 0.025, blend_distance: 0.1 },
    profile: ProfileParameters { time_step: 0.02, limit_spacing: 0.025, limit_share: 0.7, min_speed: 0.02 },
};
