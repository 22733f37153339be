//! How far along a curve the robot should be at each moment.

use serde::{Deserialize, Serialize};

use super::Curve;
use super::parameters::TRAJECTORY;
use crate::kinematics::limits::Vehicle;

/// The part of a curve to be timed.
#[derive(Clone, Copy, Debug)]
pub struct CurveSection {
    /// Where it begins and ends, in metres along the curve.
    pub ends: [f64; 2],
    /// The speed at the beginning, and the most at the end.
    pub speeds: [f64; 2],
}

/// Distances at even times.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct SpeedProfile {
    distances: Vec<f64>,
    /// The speeds with which it runs on before its first sample and after its last.
    speeds: [f64; 2],
}

impl SpeedProfile {
    /// A timetable for `stretch` within the vehicle's limits, and below `limit` at each distance.
    /// A straight stretch from rest to rest with one limit throughout is a minimum-jerk leg.
    pub fn new(curve: &Curve, stretch: CurveSection, vehicle: &Vehicle, limit: impl Fn(f64) -> f64) -> Self {
        let [from, to] = stretch.ends;
        let steps = ((to - from) / TRAJECTORY.profile.limit_spacing).ceil().max(2.0);
        let step = (to - from).max(0.0) / steps;
        let top_speed = if curve.is_reverse() { vehicle.reverse_speed } else { vehicle.top_speed };
        let ceiling = |index: usize| {
            let along = from + step * index as f64;
            let at_unit_speed = curve.reference([along, 1.0, 0.0]);
            let turning = (TRAJECTORY.profile.limit_share.sqrt() * vehicle.max_turn_rate
                / at_unit_speed.twist.turn_rate.abs())
            .min(
                (TRAJECTORY.profile.limit_share * vehicle.linear.accel / at_unit_speed.twist.turn_rate.abs())
                    .sqrt(),
            )
            .min(
                (TRAJECTORY.profile.limit_share * vehicle.angular.accel
                    / 2.0
                    / at_unit_speed.accel.turn_rate.abs())
                .sqrt(),
            );
            turning.min(top_speed).min(limit(along)).max(TRAJECTORY.profile.min_speed)
        };
        let ceilings: Vec<f64> = (0..=steps as usize).map(ceiling).collect();
        let straight =
            || (0..ceilings.len()).all(|index| curve.bend_at(from + step * index as f64).abs() < 1e-6);
        if stretch.speeds == [0.0; 2] && ceilings.iter().all(|ceiling| *ceiling == ceilings[0]) && straight()
        {
            let (accel, jerk) = (
                TRAJECTORY.profile.limit_share * vehicle.linear.accel,
                TRAJECTORY.profile.limit_share * vehicle.linear.jerk,
            );
            return Self::minimum_jerk(from, step * steps, [ceilings[0], accel, jerk]);
        }
        Self::quickest(from, step, ceilings, stretch.speeds, vehicle)
    }

    /// The quintic of Quillen (2018), A.5.2, from rest to rest. A leg that is long enough to pass the top speed is
    /// parted where it reaches that speed, and cruises in between.
    fn minimum_jerk(from: f64, length: f64, [top_speed, accel, jerk]: [f64; 3]) -> Self {
        const PEAK_OVER_MEAN: f64 = 1.875;
        let (accel_factor, mean_speed) = (10.0 / 3_f64.sqrt() / accel, top_speed / PEAK_OVER_MEAN);
        let curved =
            length.min((accel_factor * mean_speed.powi(2)).max((60.0 * mean_speed.powi(3) / jerk).sqrt()));
        let lasts = (accel_factor * curved)
            .sqrt()
            .max((60.0 * curved / jerk).cbrt())
            .max(TRAJECTORY.profile.time_step);
        let cruise = (length - curved) / top_speed;
        let distance = |time: f64| {
            let cruised = (time - lasts / 2.0).clamp(0.0, cruise);
            let share = ((time - cruised) / lasts).min(1.0);
            from + cruised * top_speed + curved * share.powi(3) * (10.0 - 15.0 * share + 6.0 * share * share)
        };
        let distances = (0..=((lasts + cruise) / TRAJECTORY.profile.time_step).ceil() as usize)
            .map(|sample| distance(sample as f64 * TRAJECTORY.profile.time_step));
        Self { distances: distances.collect(), speeds: [0.0; 2] }
    }

    /// The quickest timetable under the `ceilings` and the limit on acceleration, then averaged over time, which
    /// bounds its jerk.
    fn quickest(
        from: f64,
        step: f64,
        ceilings: Vec<f64>,
        [first, last]: [f64; 2],
        vehicle: &Vehicle,
    ) -> Self {
        let accel = TRAJECTORY.profile.limit_share * vehicle.linear.accel;
        // Long enough for a swing from full acceleration to full braking.
        let half_window =
            (accel / vehicle.linear.jerk / TRAJECTORY.profile.time_step).ceil().max(1.0) as usize;
        // Averaging would carry speed into a slow place, so each ceiling also holds for a little way either side.
        let mut speeds = ceilings.clone();
        for (index, &ceiling) in ceilings.iter().enumerate() {
            let reach = (ceiling * half_window as f64 * TRAJECTORY.profile.time_step / step.max(1e-6))
                .ceil()
                .min(ceilings.len() as f64) as usize;
            let near = index.saturating_sub(reach)..ceilings.len().min(index + reach + 1);
            speeds[near].iter_mut().for_each(|speed| *speed = speed.min(ceiling));
        }
        let (end, gain) = (speeds.len() - 1, 2.0 * accel * step);
        speeds[end] = speeds[end].min(last);
        for index in (0..end).rev() {
            speeds[index] = speeds[index].min((speeds[index + 1].powi(2) + gain).sqrt());
        }
        // A robot that is already too fast is left to the law and the guard.
        speeds[0] = speeds[0].min(first);
        for index in 1..=end {
            speeds[index] = speeds[index].min((speeds[index - 1].powi(2) + gain).sqrt());
        }

        let (mut distances, mut clock) = (vec![from], 0.0);
        for (index, pair) in speeds.windows(2).enumerate() {
            let lasts = step / pair[0].midpoint(pair[1]).max(1e-6);
            while let Some(time) = Some(distances.len() as f64 * TRAJECTORY.profile.time_step - clock)
                .filter(|time| *time <= lasts)
            {
                distances.push(
                    from + step * index as f64 + time * (pair[0] + (pair[1] - pair[0]) * time / lasts / 2.0),
                );
            }
            clock += lasts;
        }
        distances.push(
            from + step * end as f64
                + speeds[end] * (distances.len() as f64 * TRAJECTORY.profile.time_step - clock),
        );
        let sharp = Self { distances, speeds: [speeds[0], speeds[end]] };
        // From rest, the timetable waits for the average to begin at the start. In motion it cannot.
        let (half, delay) = (
            half_window as isize,
            if speeds[0] < TRAJECTORY.profile.min_speed { half_window as isize } else { 0 },
        );
        let mean = |centre: isize| {
            (-half..=half).map(|by| sharp.sample(centre + by)).sum::<f64>() / (2 * half + 1) as f64
        };
        Self {
            distances: (-delay..sharp.distances.len() as isize + half).map(mean).collect(),
            speeds: sharp.speeds,
        }
    }

    fn sample(&self, index: isize) -> f64 {
        let within = index.clamp(0, self.distances.len() as isize - 1);
        self.distances[within as usize]
            + (index - within) as f64 * TRAJECTORY.profile.time_step * self.speeds[usize::from(index > 0)]
    }

    /// Seconds.
    pub fn duration(&self) -> f64 {
        (self.distances.len() - 1) as f64 * TRAJECTORY.profile.time_step
    }

    /// The distance, speed and acceleration at `time`.
    pub fn at(&self, time: f64) -> [f64; 3] {
        let (index, share) = (
            (time / TRAJECTORY.profile.time_step).floor().max(0.0) as isize,
            (time / TRAJECTORY.profile.time_step).max(0.0).fract(),
        );
        // The first sample has none before it, and takes its rates from the second.
        let [before, here, after] = [-1, 0, 1].map(|by| self.sample(index.max(1) + by));
        let accel =
            (after - 2.0 * here + before) / (TRAJECTORY.profile.time_step * TRAJECTORY.profile.time_step);
        let speed = (after - before) / (2.0 * TRAJECTORY.profile.time_step)
            + accel * (time - index.max(1) as f64 * TRAJECTORY.profile.time_step);
        [self.sample(index) + (self.sample(index + 1) - self.sample(index)) * share, speed.max(0.0), accel]
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::geometry::Pose;
    use crate::kinematics::trajectory::{Path, PathSection, Segment};
    use crate::testing::chair;

    fn curve(segments: &[Segment]) -> Curve {
        let PathSection::Drive(curve) = Path::of_segments(Pose::default(), segments).0.remove(0) else {
            panic!()
        };
        curve
    }

    /// Quillen's (A.5.2): the leg takes sqrt(10 d / (sqrt(3) a)), and its acceleration peaks at just the limit.
    #[test]
    fn a_minimum_jerk_leg_takes_the_published_time() {
        let leg = SpeedProfile::minimum_jerk(0.0, 3.0, [9.0, 0.15, 9.0]);
        assert!((leg.duration() - 10.746).abs() < TRAJECTORY.profile.time_step);
        let peak = (0..1100).map(|tick| leg.at(f64::from(tick) / 100.0)[2]).fold(0.0, f64::max);
        assert!((peak - 0.15).abs() < 1e-4);
    }

    #[test]
    fn a_long_leg_cruises_at_the_top_speed() {
        let line = curve(&[Segment::Line(30.0)]);
        let leg =
            SpeedProfile::new(&line, CurveSection { ends: [0.0, 30.0], speeds: [0.0; 2] }, &chair(), |_| 1.0);
        assert!((30.0..33.0).contains(&leg.duration()) && (leg.at(15.0)[1] - 1.0).abs() < 1e-9);
    }

    proptest! {
        #[test]
        fn any_path_is_timed_within_the_limits_and_to_its_end(
            parts in prop::collection::vec((0.05..3.0, -2.0..2.0_f64, 0.3..3.0), 1..4),
            straight_only in any::<bool>(),
        ) {
            let part = |&(line, angle, radius)| [Segment::Line(line), Segment::Arc(if straight_only { 0.0 } else { angle }, radius)];
            let (curve, chair) = (curve(&parts.iter().flat_map(part).collect::<Vec<_>>()), chair());
            let profile = SpeedProfile::new(&curve, CurveSection { ends: [0.0, curve.length()], speeds: [0.0; 2] }, &chair, |_| 9.0);
            let references: Vec<_> = (0..profile.distances.len() + 2).map(|i| curve.reference(profile.at((i as f64 + 0.01) * TRAJECTORY.profile.time_step))).collect();
            for pair in references.windows(2) {
                let (twist, accel) = (pair[1].twist, pair[1].accel);
                prop_assert!(twist.speed <= 1.2 + 1e-9 && twist.turn_rate.abs() <= 0.8);
                prop_assert!(accel.speed.abs() <= 1.0 && accel.turn_rate.abs() <= 2.8);
                prop_assert!((accel.speed - pair[0].accel.speed).abs() / TRAJECTORY.profile.time_step <= 2.5 + 1e-6);
            }
            let [end, speed, _] = profile.at(profile.duration() + 2.0 * TRAJECTORY.profile.time_step);
            prop_assert!((end - curve.length()).abs() < 1e-9 && speed < 1e-9);
        }
    }
}
