//! Finding what could be legs in a sweep.

use crate::geometry::Vec2;
use crate::scan::Sweep;

/// Hits belong together if they are closer than this, m.
const JOINED: f64 = 0.06;
/// That grows by this many times the spacing of beams there.
const JOINED_BY_SPACING: f64 = 1.6;
const WIDEST_LEG: f64 = 0.24;
/// Of two legs that are seen as one thing, m.
const WIDEST_PAIR: f64 = 0.55;
/// A thinner thing is no leg by its shape, m.
const THINNEST: f64 = 0.07;
/// From the hits on a leg to its middle, m.
const DEPTH: f64 = 0.04;
/// People further off matter to no plan, m.
const SIGHT: f64 = 12.0;
/// Something that is this much nearer and beside it may hide part of a thing, m.
const IN_FRONT: f64 = 0.03;

/// A small thing.
#[derive(Clone, Debug)]
pub struct Leg {
    pub centre: Vec2,
    /// A hit near its middle.
    pub face: Vec2,
    /// True if it is too wide for one leg.
    pub is_a_pair: bool,
    /// True if the whole of it is in view, and it is as thick as a leg.
    pub is_shapely: bool,
    /// Its beams, by their place in the sweep.
    pub beams: std::ops::Range<usize>,
}

pub fn find(sweep: &Sweep) -> Vec<Leg> {
    let range = |point: Vec2| (point - sweep.origin).norm();
    let together = |a: &crate::scan::Beam, b: &crate::scan::Beam| {
        a.hit
            && b.hit
            && (a.end - b.end).norm() < JOINED + JOINED_BY_SPACING * sweep.resolution * range(a.end)
    };
    let (mut legs, mut next) = (Vec::new(), 0);
    for run in sweep.beams.chunk_by(together) {
        let beams = next..next + run.len();
        next = beams.end;
        let (first, last, face) = (run[0], run[run.len() - 1], run[run.len() / 2].end);
        let width = (first.end - last.end).norm() + sweep.resolution * range(face);
        let is_clear = |index: usize, edge: Vec2| {
            sweep.beams.get(index).is_none_or(|it| range(it.end) > range(edge) - IN_FRONT)
        };
        let clear_sides = [is_clear(beams.start.wrapping_sub(1), first.end), is_clear(beams.end, last.end)];
        // Hits on a wall that is seen at a slant are far apart, and each is behind the one before.
        let stands_out = clear_sides == [true; 2] || clear_sides != [false; 2] && run.len() > 1;
        if first.hit && width < WIDEST_PAIR && range(face) < SIGHT && stands_out {
            let mean = run.iter().map(|beam| beam.end).sum::<Vec2>() / run.len() as f64;
            let is_shapely =
                clear_sides == [true; 2] && run.len() > 1 && (THINNEST..WIDEST_LEG).contains(&width);
            let centre = mean + (mean - sweep.origin) * (DEPTH / range(mean).max(DEPTH));
            legs.push(Leg { centre, face, is_a_pair: width >= WIDEST_LEG, is_shapely, beams });
        }
    }
    legs
}
