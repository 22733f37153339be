//! How fast to pass people: the nearer, the slower, as in the speed and separation monitoring of ISO/TS 15066.
//!
//! Someone who is held up will step into any gap that opens, sooner than a prediction can say.

use super::ControlState;
use crate::geometry::Footprint;
use crate::perception::people::RADIUS;

/// The speed at which a part of the body may pass someone who walks.
pub(super) struct SeparationParameters {
    /// It is this within a step of them, m/s.
    pub creep_speed: f64,
    /// They may close this much of the gap before the robot knows that they have turned, m.
    pub step: f64,
    /// Each further metre of the gap allows this much more, 1/s.
    pub speed_by_gap: f64,
}

pub(super) const SEPARATION: SeparationParameters =
    SeparationParameters { creep_speed: 0.12, step: 0.15, speed_by_gap: 1.5 };

/// The speed that suits a `gap` to someone's body, m/s.
pub(super) fn speed_at(gap: f64) -> f64 {
    SEPARATION.creep_speed + SEPARATION.speed_by_gap * (gap - SEPARATION.step).max(0.0)
}

/// The least gap that suits `speed`, m.
pub(super) fn gap_for(speed: f64) -> f64 {
    SEPARATION.step + (speed - SEPARATION.creep_speed).max(0.0) / SEPARATION.speed_by_gap
}

/// The speed that suits the gap to the nearest person who walks, m/s. It is infinite if there is none.
pub(super) fn speed_among_walkers(now: &ControlState<'_>, body: &Footprint) -> f64 {
    let (frame, walkers) = (now.pose.frame(), now.people.iter().filter(|it| it.walks));
    let gaps = walkers.map(|it| body.distance(frame.to_local(it.position_at(now.at))) - RADIUS);
    speed_at(gaps.fold(f64::INFINITY, f64::min))
}
