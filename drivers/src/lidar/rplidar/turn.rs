//! Gathering unevenly spaced samples into scans.

use amble_nav::scan::Scan;
use amble_nav::time::{Seconds, Timestamp};

use super::RangeSample;
use crate::{ProtocolError, Received};

/// An A1's angle steps back by 6 degrees between empty and valid samples. A larger step than this is damage.
const LARGEST_STEP: f64 = 12.0;
/// One false sample in four passes the checks, so this many on end must agree before any is believed.
const RUN_UP: u8 = 8;
const MOST_SAMPLES: usize = 8192;
/// A turn that took less had been waiting in a buffer.
const QUICKEST_TURN: Seconds = Seconds(0.03);
const SLOWEST_TURN: Seconds = Seconds(0.5);
/// No model measures a shorter range than this, m.
const LEAST_RANGE: f64 = 0.05;
const MOST_RANGE: f64 = 40.0;
/// No echo shows a clear way only as far as the weakest model sees a dark thing, m.
const CLEAR_RANGE: f64 = 6.0;

#[derive(Debug, Default)]
pub struct ScanAssembler {
    /// With the degrees swept since the first.
    samples: Vec<(f64, RangeSample)>,
    last_angle: f64,
    run_up: u8,
}

impl ScanAssembler {
    pub fn break_off(&mut self) {
        self.samples.clear();
        self.run_up = 0;
    }

    /// With `open_ground`, no echo means that nothing is in range.
    pub fn add(&mut self, sample: RangeSample, open_ground: bool) -> Option<Received<Scan>> {
        let step = (sample.angle - std::mem::replace(&mut self.last_angle, sample.angle) + 180.0)
            .rem_euclid(360.0)
            - 180.0;
        if step.abs() > LARGEST_STEP || self.samples.len() == MOST_SAMPLES {
            let was_under_way = !self.samples.is_empty();
            self.break_off();
            return was_under_way.then_some(Received::Error(ProtocolError::Garbled));
        }
        if self.run_up < RUN_UP {
            self.run_up += 1;
            return None;
        }
        let swept = self.samples.last().map_or(0.0, |(swept, _)| swept + step);
        // An empty sample may be ahead of the true angle, and must not end the turn before the last wedge is seen.
        if swept < 360.0 + if sample.millimetres > 0.0 { 0.0 } else { LARGEST_STEP / 2.0 } {
            self.samples.push((swept, sample));
            return None;
        }
        let scan = self.assemble(sample.at, open_ground);
        self.samples.clear();
        self.samples.push((0.0, sample));
        Some(scan)
    }

    /// The beams stay in the order in which they were measured, so that each keeps its own time.
    fn assemble(&self, ended_at: Timestamp, open_ground: bool) -> Received<Scan> {
        let (first, count) = (self.samples[0].1, self.samples.len());
        if !(QUICKEST_TURN..SLOWEST_TURN).contains(&(ended_at - first.at)) {
            return Received::Error(ProtocolError::Late);
        }
        let (step, mut ranges) = (360.0 / count as f64, vec![f32::NAN; count]);
        for (swept, RangeSample { millimetres, .. }) in self.samples.iter().filter(|(swept, _)| *swept >= 0.0)
        {
            let range = &mut ranges[((swept / step).round() as i64).rem_euclid(count as i64) as usize];
            let no_echo = if open_ground { f32::INFINITY } else { f32::NAN };
            *range = range.min(if *millimetres > 0.0 { *millimetres as f32 / 1000.0 } else { no_echo });
        }
        Received::of_scan(Scan {
            at: first.at,
            beam_interval: (ended_at - first.at) / count as f64,
            first_angle: -first.angle.to_radians(),
            angle_step: -step.to_radians(),
            min_range: LEAST_RANGE,
            max_range: if open_ground { CLEAR_RANGE } else { MOST_RANGE },
            ranges,
        })
    }
}
