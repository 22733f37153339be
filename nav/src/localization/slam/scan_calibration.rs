//! Measuring a recording's own faults, by trying what makes its scans agree best.
//!
//! Real lidars get their ranges or angles a little wrong, which bends a map. Some drivers list the beams in the reverse
//! of the order that they were measured in, and most stamp them a little early or late, which blurs it.

use super::local::LocalSlam;
use super::parameters::SLAM;
use crate::geometry::{Pose, wrap};
use crate::scan::DeskewedScan;
use crate::time::Seconds;

/// Corrections to a recording's scans.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct ScanCorrection {
    /// Added to each range, m.
    pub range_offset: f64,
    /// The share by which the angles between beams are wider than stated.
    pub spread: f64,
    /// Added to each time stamp, to bring it onto odometry's clock.
    pub lag: Seconds,
    /// True if the last beam was measured first.
    pub reversed: bool,
}

/// A stretch of one lidar's scans.
pub trait ScanSequence {
    /// How many there are.
    fn scans(&self) -> usize;
    /// One of them.
    fn sweep(&self, index: usize, trim: ScanCorrection) -> DeskewedScan;
    /// Odometry's pose in the middle of one.
    fn odometry(&self, index: usize, lag: Seconds) -> Pose;
    /// True if the scans and the odometry have time stamps of their own.
    fn is_timed(&self) -> bool;
}

struct CorrectionTrial {
    trim: ScanCorrection,
    /// The mean.
    agreement: f64,
    headings: Vec<f64>,
}

fn trial(sample: &impl ScanSequence, trim: ScanCorrection) -> CorrectionTrial {
    let (mut slam, mut sum) = (LocalSlam::new(Pose::default(), sample.odometry(0, trim.lag), 1), 0.0);
    let heading = |index: usize| {
        slam.add(0, &sample.sweep(index, trim));
        sum += slam.agreement();
        slam.pose().heading
    };
    let headings = (0..sample.scans()).map(heading).collect();
    CorrectionTrial { trim, agreement: sum / sample.scans() as f64, headings }
}

/// How far the scans and odometry disagree on the turn over each `span` of scans, in all.
fn disagreement(sample: &impl ScanSequence, headings: &[f64], lag: Seconds, span: usize) -> f64 {
    let off = |index: usize| headings[index] - sample.odometry(index, lag).heading;
    (span..headings.len()).map(|index| wrap(off(index) - off(index - span)).abs()).sum()
}

fn best_lag(sample: &impl ScanSequence, headings: &[f64]) -> Seconds {
    let lags = (-SLAM.calibration.lag_steps..=SLAM.calibration.lag_steps)
        .map(|step| SLAM.calibration.lag_step * f64::from(step));
    let best =
        lags.map(|lag| (disagreement(sample, headings, lag, 2), lag)).min_by(|a, b| a.0.total_cmp(&b.0));
    let to_beat = SLAM.calibration.max_disagreement_share * disagreement(sample, headings, Seconds::ZERO, 2);
    best.filter(|(least, _)| *least < to_beat).map_or(Seconds::ZERO, |(_, lag)| lag)
}

impl ScanCorrection {
    /// The trim for a sample that has odometry.
    pub fn of(sample: &impl ScanSequence) -> Self {
        let mut best = trial(sample, Self::default());
        let agrees_better = |new: &CorrectionTrial, old: &CorrectionTrial| {
            new.agreement > old.agreement + SLAM.calibration.min_agreement_gain
        };
        if sample.is_timed() {
            let with_its_lag =
                |it: &CorrectionTrial| trial(sample, Self { lag: best_lag(sample, &it.headings), ..it.trim });
            best = with_its_lag(&best);
            let reversed = trial(sample, Self { reversed: true, ..best.trim });
            if agrees_better(&reversed, &best) {
                best = with_its_lag(&reversed);
            }
        }
        let lengthened = |it: Self, sign: f64| Self {
            range_offset: it.range_offset + sign * SLAM.calibration.offset_step,
            ..it
        };
        best = climb(sample, best, lengthened, agrees_better);

        // Beside one long wall, an evenly bent map fits the scans as well as a straight one. Then odometry decides.
        let bend = |it: &CorrectionTrial| disagreement(sample, &it.headings, it.trim.lag, sample.scans() / 3);
        let bends_less = |new: &CorrectionTrial, old: &CorrectionTrial| {
            !agrees_better(old, new) && bend(new) < SLAM.calibration.max_disagreement_share * bend(old)
        };
        climb(
            sample,
            best,
            |it, sign| Self { spread: it.spread + sign * SLAM.calibration.spread_step, ..it },
            bends_less,
        )
        .trim
    }
}

/// Takes steps one way or the other for as long as each is better.
fn climb(
    sample: &impl ScanSequence,
    mut best: CorrectionTrial,
    step: impl Fn(ScanCorrection, f64) -> ScanCorrection,
    is_better: impl Fn(&CorrectionTrial, &CorrectionTrial) -> bool,
) -> CorrectionTrial {
    let start = best.trim;
    for sign in [1.0, -1.0] {
        for _ in 0..if best.trim == start { SLAM.calibration.max_steps } else { 0 } {
            match trial(sample, step(best.trim, sign)) {
                next if is_better(&next, &best) => best = next,
                _ => break,
            }
        }
    }
    best
}
