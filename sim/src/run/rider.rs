//! A simulated rider, who sees where the chair truly is and points its stick, badly.

use amble_nav::control::Stick;
use amble_nav::geometry::{Vec2, bearing};
use amble_nav::kinematics::odometry_buffer::OdometrySample;
use amble_nav::time::{Seconds, Timestamp};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use crate::scenario::RiderEntry;

/// The hand moves this often.
const EVERY: Seconds = Seconds(0.1);
/// They look to the next place, or let go, this far from the last, m.
const NEAR_ENOUGH: f64 = 0.7;

pub struct Rider {
    entry: RiderEntry,
    random: ChaCha8Rng,
    bias: f64,
    reached: usize,
    moved_at: Timestamp,
    has_begun: bool,
}

impl Rider {
    pub fn new(entry: RiderEntry, seed: u64) -> Self {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let bias = entry.aim_error * random.random_range(-1.0..=1.0);
        Self { moved_at: Timestamp(entry.at) - EVERY, entry, random, bias, reached: 0, has_begun: false }
    }

    pub fn has_finished(&self) -> bool {
        self.reached == self.entry.towards.len()
            || self.entry.until.is_some_and(|until| self.moved_at >= Timestamp(until))
    }

    /// Where the stick is, when it is due to be sent. At the end it just falls silent.
    pub fn stick(
        &mut self,
        OdometrySample { at, pose, .. }: OdometrySample,
        is_ready: impl FnOnce() -> bool,
    ) -> Option<Stick> {
        if self.has_finished() || at < self.moved_at + EVERY {
            return None;
        }
        self.moved_at = at;
        self.has_begun = self.has_begun || is_ready();
        if !self.has_begun {
            return None;
        }
        let way = pose.frame().to_local(Vec2::from(self.entry.towards[self.reached]));
        self.reached += usize::from(way.norm() < NEAR_ENOUGH);
        let tremor = self.entry.tremor * self.random.sample::<f64, _>(StandardNormal);
        let (left, ahead) = (bearing(way) + self.bias + tremor).sin_cos();
        Some(Stick { ahead: ahead * self.entry.push, left: left * self.entry.push })
    }
}
