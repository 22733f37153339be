//! One robot's motion through a run.

use amble_actors::api::{ActorStatus, Point};
use amble_actors::config::RobotFile;
use amble_nav::kinematics::odometry_buffer::OdometrySample;
use amble_nav::time::{Seconds, Timestamp};
use serde::Serialize;

use super::rounded;

/// Rates of change are taken over this long, as a rider would feel them.
const STEP: Seconds = Seconds(0.1);

/// Time, x, y and heading; then speed, acceleration, jerk, rate of turn and clearance. What is not known is NaN.
type MotionSample = [f64; 9];

#[derive(Serialize)]
pub struct MotionHistory {
    pub name: String,
    pub verdict: String,
    outline: Vec<Point>,
    /// The least and the most of each of the five values.
    limits: [Option<[f64; 2]>; 5],
    samples: Vec<MotionSample>,
    pub actors: Vec<ActorStatus>,
}

impl MotionHistory {
    /// Without its robot file, it has no limits, and a small outline.
    pub fn new(name: &str, file: Option<&RobotFile>) -> Self {
        let limits = file.map_or([None; 5], |RobotFile { limits, comfort, .. }| {
            let [accel, jerk, turn_rate] =
                [comfort.accel, comfort.jerk, limits.max_turn_rate].map(|most| Some([-most, most]));
            [Some([-limits.max_reverse_speed, limits.max_speed]), accel, jerk, turn_rate, None]
        });
        let outline =
            file.map_or(vec![[0.2, 0.0], [-0.1, 0.15], [-0.1, -0.15]], |file| file.body.footprint.clone());
        Self {
            name: name.into(),
            verdict: String::new(),
            outline,
            limits,
            samples: Vec::new(),
            actors: Vec::new(),
        }
    }

    /// Takes a state, and returns true unless it is too soon after the last to be kept.
    pub fn add(&mut self, OdometrySample { at, pose, twist }: OdometrySample, clearance: f64) -> bool {
        let last = self.samples.last().copied().unwrap_or([
            (at - STEP).as_secs(),
            0.0,
            0.0,
            0.0,
            twist.speed,
            0.0,
            0.0,
            0.0,
            0.0,
        ]);
        let (elapsed, [x, y, heading]) = (at - Timestamp(last[0]), pose.into());
        let (is_due, accel) = (elapsed > STEP - Seconds(1e-6), (twist.speed - last[4]) / elapsed.as_secs());
        if is_due {
            self.samples.push([
                at.as_secs(),
                x,
                y,
                heading,
                twist.speed,
                accel,
                (accel - last[5]) / elapsed.as_secs(),
                twist.turn_rate,
                clearance,
            ]);
        } else if let Some(last) = self.samples.last_mut() {
            last[8] = last[8].min(clearance);
        }
        is_due
    }

    /// Merges neighbours down to about `most`, and keeps each value's worst.
    pub fn condense(&mut self, most: usize) {
        let merge = |all: MotionSample, one: MotionSample| {
            std::array::from_fn(|index| match index {
                ..4 => one[index],
                8 => all[index].min(one[index]),
                _ => std::cmp::max_by(all[index], one[index], |a, b| a.abs().total_cmp(&b.abs())),
            })
        };
        let merged = self
            .samples
            .chunks(self.samples.len() / most + 1)
            .filter_map(|it| it.iter().copied().reduce(merge));
        self.samples = merged.map(|sample| sample.map(rounded)).collect();
    }
}
