//! Telling a scan's real returns from mixed pixels, lone returns and dropouts, and averaging out its range noise.
//!
//! A mixed pixel is a beam that falls partly on an edge and partly on what is behind it, and reads a range between
//! the two (Ye and Borenstein 2002, "Characterization of a 2-D laser scanner for mobile robot obstacle negotiation").

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Scan;
use super::parameters::SCAN;
use crate::geometry::{Shape, direction};

/// The median size of a second difference of white noise, in sigmas: 0.6745 times the root of 6.
const MEDIAN_SECOND_DIFFERENCE: f64 = 1.652;

/// What one beam says, with its range in metres.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub enum Return {
    /// It gave no reading, or one that cannot be believed.
    Unknown,
    /// It had no echo, and shows the way to be clear this far.
    Clear(f64),
    /// It met something that no neighbouring beam did. That may be dust, or a thin pole.
    Lone(f64),
    /// It met something that a neighbouring beam met too.
    Surface(f64),
}

/// A scan with a verdict on each beam. Every reader of a lidar takes this.
#[derive(Debug, Deserialize, Serialize)]
pub struct ConditionedScan {
    /// The scan as it was measured.
    pub raw: Arc<Scan>,
    /// One sigma of a raw range, as measured in this scan, m.
    pub noise: f64,
    /// One for each beam.
    pub returns: Vec<Return>,
    /// For each beam, whether it lies on one dark surface with the last beam that met something.
    pub(super) on_dark: Vec<bool>,
}

/// A beam that met something.
#[derive(Clone, Copy)]
struct Echo {
    beam: usize,
    range: f64,
}

impl ConditionedScan {
    /// Conditions a scan that has passed [`Scan::check`].
    pub fn of(raw: impl Into<Arc<Scan>>) -> Self {
        let raw: Arc<Scan> = raw.into();
        let as_read = |beam: usize| match raw.reading(beam) {
            None => Return::Unknown,
            Some(range) if range < raw.max_range => Return::Lone(range),
            Some(range) => Return::Clear(range),
        };
        let returns: Vec<Return> = (0..raw.ranges.len()).map(as_read).collect();
        let echo = |(beam, it): (usize, &Return)| match *it {
            Return::Lone(range) => Some(Echo { beam, range }),
            _ => None,
        };
        let echoes: Vec<Echo> = returns.iter().enumerate().filter_map(echo).collect();
        let mut scan = Self { noise: noise_of(&echoes), on_dark: vec![false; returns.len()], raw, returns };
        scan.find_surfaces(&echoes);
        scan.find_dark_surfaces(&echoes);
        scan.drop_mixed_pixels(&echoes);
        scan.doubt_missing_echoes(&echoes);
        scan.smooth();
        scan
    }

    /// The distance across the beams from one echo to a later one.
    fn width(&self, a: Echo, b: Echo) -> f64 {
        a.range.min(b.range) * self.raw.angle_step.abs() * (b.beam - a.beam) as f64
    }

    fn are_joined(&self, a: Echo, b: Echo) -> bool {
        let width = self.width(a, b);
        (b.beam - a.beam <= SCAN.surface.max_dropouts + 1 || width < SCAN.surface.max_dropout_width)
            && (a.range - b.range).abs()
                < SCAN.surface.range_sigmas * self.noise + SCAN.surface.max_slope * width
    }

    /// Along a straight surface, the inverse of the range changes evenly with a small angle.
    fn are_in_line(&self, [a, b, c]: [Echo; 3]) -> bool {
        let share = (b.beam - a.beam) as f64 / (c.beam - a.beam) as f64;
        let expected = ((1.0 - share) / a.range + share / c.range).recip();
        c.beam - a.beam <= SCAN.surface.max_dropouts + 2
            && (b.range - expected).abs()
                < SCAN.surface.line_sigmas * self.noise + SCAN.surface.line_tolerance_by_range * expected
    }

    fn find_surfaces(&mut self, echoes: &[Echo]) {
        for first in 0..echoes.len() {
            let on_a_surface = match echoes[first..] {
                [a, b, ..] if self.are_joined(a, b) => 2,
                // A mixed pixel is often in line with its two neighbours by chance, but not with a third.
                [a, b, c, d, ..] if self.are_in_line([a, b, c]) && self.are_in_line([b, c, d]) => 4,
                _ => 0,
            };
            for echo in &echoes[first..first + on_a_surface] {
                self.returns[echo.beam] = Return::Surface(echo.range);
            }
        }
    }

    /// A dark surface gives scattered echoes, which lie in a line as the legs of a few people do not.
    fn find_dark_surfaces(&mut self, echoes: &[Echo]) {
        for row in echoes.windows(SCAN.surface.min_dark_echoes) {
            let gaps = || row.windows(2).filter(|it| it[1].beam - it[0].beam > 1);
            if gaps().count() < SCAN.surface.min_dark_gaps
                || gaps().any(|it| self.width(it[0], it[1]) > SCAN.surface.max_dark_gap)
            {
                continue;
            }
            let place = |echo: &Echo| direction(self.raw.angle_of(echo.beam)) * echo.range;
            let chord = Shape::Segment(place(&row[0]), place(&row[SCAN.surface.min_dark_echoes - 1]));
            if row.iter().all(|echo| chord.distance(place(echo)) < SCAN.surface.range_sigmas * self.noise) {
                row.iter().for_each(|echo| self.returns[echo.beam] = Return::Surface(echo.range));
                row[1..].iter().for_each(|echo| self.on_dark[echo.beam] = true);
            }
        }
    }

    fn drop_mixed_pixels(&mut self, echoes: &[Echo]) {
        for three in echoes.windows(3).filter(|it| it[2].beam - it[0].beam <= 3) {
            let (near, far) = (three[0].range.min(three[2].range), three[0].range.max(three[2].range));
            if let Return::Lone(range) = self.returns[three[1].beam]
                && (near..far).contains(&range)
                && far - near < SCAN.surface.mixed_pixel_depth
            {
                self.returns[three[1].beam] = Return::Unknown;
            }
        }
    }

    /// A dark surface answers only some beams, so the others must not clear it.
    fn doubt_missing_echoes(&mut self, echoes: &[Echo]) {
        for pair in echoes.windows(2).filter(|it| it[1].beam - it[0].beam > 1) {
            let [a, b] = [pair[0], pair[1]];
            let verdict = if self.on_dark[b.beam] || self.are_joined(a, b) {
                Return::Unknown
            } else if self.width(a, b) < SCAN.surface.max_dark_gap
                && (a.range - b.range).abs() < SCAN.surface.max_dark_gap
            {
                Return::Clear(a.range.min(b.range))
            } else {
                continue;
            };
            let between = &mut self.returns[a.beam + 1..b.beam];
            between.iter_mut().filter(|it| **it != Return::Unknown).for_each(|it| *it = verdict);
        }
    }

    /// Neighbours are taken in pairs, so that a slope cancels and an edge stays where it is.
    fn smooth(&mut self) {
        let range_of = |it: &Return| if let Return::Surface(range) = *it { Some(range) } else { None };
        let ranges: Vec<Option<f64>> = self.returns.iter().map(range_of).collect();
        let most_pairs = ((self.noise / SCAN.noise.target_sigma).powi(2) / 2.0).round().max(2.0) as usize;
        let pair =
            |beam: usize, away: usize| Some((ranges[beam.checked_sub(away)?]?, (*ranges.get(beam + away)?)?));
        for (beam, range) in ranges.iter().enumerate().filter_map(|(beam, it)| Some((beam, (*it)?))) {
            let Some((before, after)) = pair(beam, 1) else { continue };
            // Neighbours are compared with the median of three, or the noisiest ranges would be the ones left alone.
            let median = range.clamp(before.min(after), before.max(after));
            let is_near = |other: f64| {
                (other - median).abs() < SCAN.surface.range_sigmas * self.noise.max(SCAN.noise.default_sigma)
            };
            let within_reach =
                (SCAN.noise.max_smoothing_distance / (range * self.raw.angle_step.abs())) as usize;
            let pairs = (1..=most_pairs.min(within_reach)).map_while(|away| {
                pair(beam, away).filter(|&(before, after)| is_near(before) && is_near(after))
            });
            let (sum, count) = pairs.fold((range, 1.0), |(sum, count), it| (sum + it.0 + it.1, count + 2.0));
            self.returns[beam] = Return::Surface(sum / count);
        }
    }
}

/// Second differences cancel the slope of a surface, and their median ignores its edges.
fn noise_of(echoes: &[Echo]) -> f64 {
    let adjacent = echoes.windows(3).filter(|it| it[2].beam - it[0].beam == 2);
    let mut sizes: Vec<f64> =
        adjacent.map(|it| (it[0].range - 2.0 * it[1].range + it[2].range).abs()).collect();
    if sizes.len() < SCAN.noise.min_samples {
        return SCAN.noise.default_sigma;
    }
    let middle = sizes.len() / 2;
    (*sizes.select_nth_unstable_by(middle, f64::total_cmp).1 / MEDIAN_SECOND_DIFFERENCE)
        .clamp(SCAN.noise.min_sigma, SCAN.noise.max_sigma)
}
