//! The parameters of the passivity-based MPC.
//!
//! Those that a user may set are in `PassivityTuning`.

pub(super) struct PassivityParameters {
    /// The damping builds up with speed this quickly, which is Tahirovic and Magnani's k_v, s/m.
    pub damping_onset: f64,
    /// This share of the allowed acceleration is asked for, which leaves room for an error in the pose.
    pub acceleration_share: f64,
    /// The fall-back's waypoint lies this far down the slope, m.
    pub fallback_lookahead: f64,
    /// The fall-back's waypoint is driven to at this share of the top speed.
    pub fallback_speed_share: f64,
    /// Which plans are tried.
    pub search: SearchParameters,
    /// The terms of a plan's cost, in metres of route.
    pub cost: CostParameters,
}

pub(super) struct SearchParameters {
    /// Plans with these bends, to either side, are always tried.
    pub seed_bends: [f64; 5],
    /// Each bend is tried at these pairs of a share of the top speed and a share of the horizon.
    pub seed_paces: [(f64, f64); 4],
    /// The best plan is moved along each axis by these shares of the axis.
    pub refinement_steps: [f64; 4],
    /// No plan starts to brake before this many steps, which is Tahirovic and Magnani's T_1.
    pub control_steps: usize,
    /// No plan takes more steps than this to come to rest.
    pub max_steps: usize,
}

pub(super) struct CostParameters {
    /// A metre driven hard by an obstacle costs this.
    pub proximity: f64,
    /// An obstacle begins to cost within this gap, m.
    pub proximity_distance: f64,
    /// A radian off the slope at the plan's end costs this.
    pub misalignment: f64,
    /// A second costs this.
    pub time: f64,
    /// The square of the rate of turn is weighed by this.
    pub turning: f64,
    /// The square of the angular acceleration is weighed by this.
    pub angular_acceleration: f64,
    /// The square of the shortfall in the room to stop is weighed by this.
    pub overrun: f64,
}

pub(super) const PASSIVITY: PassivityParameters = PassivityParameters {
    damping_onset: 20.0,
    acceleration_share: 0.85,
    fallback_lookahead: 0.5,
    fallback_speed_share: 0.25,
    search: SearchParameters {
        seed_bends: [0.0, 0.08, 0.22, 0.5, 1.0],
        seed_paces: [(1.0, 1.0), (1.0, 0.45), (0.5, 0.6), (0.2, 0.3)],
        refinement_steps: [0.2, 0.08, 0.03, 0.01],
        control_steps: 3,
        max_steps: 120,
    },
    cost: CostParameters {
        proximity: 1.2,
        proximity_distance: 0.3,
        misalignment: 0.5,
        time: 0.05,
        turning: 0.1,
        angular_acceleration: 0.02,
        overrun: 60.0,
    },
};
