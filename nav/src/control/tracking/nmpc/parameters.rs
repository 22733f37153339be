//! The parameters of the NMPC.
//!
//! Those that a user may set are in `NmpcTuning`.

use crate::time::Seconds;

pub(super) struct NmpcParameters {
    /// Each step of the horizon is this long.
    pub time_step: Seconds,
    /// The Riccati equation gets up to this many rounds of doubling, which converges quadratically, so that they stand
    /// for a million steps.
    pub max_riccati_doublings: usize,
    /// A robot at rest cannot be steered sideways, and the Riccati equation would have no solution. It is solved for at
    /// least this speed, m/s.
    pub min_riccati_speed: f64,
    /// OSQP stops at this absolute and relative tolerance.
    pub solver_tolerance: f64,
}

pub(super) const NMPC: NmpcParameters = NmpcParameters {
    time_step: Seconds(0.1),
    max_riccati_doublings: 20,
    min_riccati_speed: 0.1,
    solver_tolerance: 1e-4,
};
