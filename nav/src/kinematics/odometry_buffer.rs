//! The last few seconds of a robot's motion, for asking where it was at a given instant.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use crate::geometry::{Pose, Twist};
use crate::time::{Seconds, Timestamp};

const CAPACITY: usize = 512;
/// Beyond this, carrying the last twist forward would be a guess.
const LONGEST_EXTRAPOLATION: Seconds = Seconds(0.25);

/// A pose and a twist at one instant.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize)]
pub struct OdometrySample {
    /// When it was measured.
    pub at: Timestamp,
    /// Where the robot was.
    pub pose: Pose,
    /// How it was moving.
    pub twist: Twist,
}

/// The latest states in order of time. It allocates only when it is made.
#[derive(Debug, Deserialize, Serialize)]
pub struct OdometryBuffer(VecDeque<OdometrySample>);

impl Default for OdometryBuffer {
    fn default() -> Self {
        Self(VecDeque::with_capacity(CAPACITY))
    }
}

impl OdometryBuffer {
    /// Adds a state, unless it is no later than the last.
    pub fn push(&mut self, state: OdometrySample) {
        if self.latest().is_some_and(|latest| state.at <= latest.at) {
            return;
        }
        if self.0.len() == CAPACITY {
            self.0.pop_front();
        }
        self.0.push_back(state);
    }

    /// The newest state.
    pub fn latest(&self) -> Option<OdometrySample> {
        self.0.back().copied()
    }

    /// True if the states that it still holds leave no gap longer than `slack` between `from` and `to`.
    pub fn covers(&self, from: Timestamp, to: Timestamp, slack: Seconds) -> bool {
        let first = self.0.partition_point(|state| state.at <= from).saturating_sub(1);
        let times = || self.0.range(first..).map(|state| state.at);
        times().zip(times().skip(1).chain([to])).all(|(at, next)| next.min(to) - at <= slack)
    }

    /// The pose at `time`: interpolated, carried a little past the newest state, or else the oldest.
    /// An empty track stands at the origin.
    pub fn pose_at(&self, time: Timestamp) -> Pose {
        let later = self.0.partition_point(|state| state.at <= time);
        match (later.checked_sub(1).map(|index| &self.0[index]), self.0.get(later)) {
            (Some(before), Some(after)) => {
                before.pose.towards(after.pose, (time - before.at) / (after.at - before.at))
            }
            (Some(last), None) => last.pose.advanced(last.twist, (time - last.at).min(LONGEST_EXTRAPOLATION)),
            (None, first) => first.map(|state| state.pose).unwrap_or_default(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn between_headings_either_side_of_west_it_faces_west() {
        let mut track = OdometryBuffer::default();
        for (at, heading) in [(0.0, 3.13), (1.0, -3.13)] {
            track.push(OdometrySample {
                at: Timestamp(at),
                pose: Pose::new(-at, 0.0, heading),
                twist: Twist::ZERO,
            });
        }
        assert!(
            (0..=10)
                .all(|tenth| track.pose_at(Timestamp(f64::from(tenth) / 10.0)).heading.abs() >= 3.13 - 1e-9)
        );
    }
}
