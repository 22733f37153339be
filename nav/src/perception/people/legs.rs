//! Finding what could be legs in a sweep.

use super::parameters::PEOPLE_TRACKER;
use crate::geometry::{Transform, Vec2};
use crate::scan::{Beam, Cluster, DeskewedScan};

/// A small thing.
#[derive(Clone, Debug)]
pub struct Leg {
    pub centre: Vec2,
    /// A hit near its middle.
    pub face: Vec2,
    /// From the lidar to that, m.
    pub range: f64,
    /// True if it is too wide for one leg.
    pub is_a_pair: bool,
    /// True if it is as thick as a leg, or has the shape of two that touch.
    pub is_shapely: bool,
    /// True if nothing nearer hides either of its edges.
    pub is_in_full_view: bool,
    /// True if it lies where a wall would go on. Someone in a doorway does too.
    pub may_be_wall: bool,
    /// True if it is shapely, and stands where the given map has open floor.
    pub is_new_to_the_map: bool,
    /// Its beams, by their place in the sweep.
    pub beams: std::ops::Range<usize>,
}

pub fn find(sweep: &DeskewedScan) -> Vec<Leg> {
    let leg = |Cluster { beams, width, clear_sides, .. }: Cluster| {
        let run = &sweep.beams[beams.clone()];
        let face = run[run.len() / 2].end;
        // Hits on a wall that is seen at a slant are far apart, and each is behind the one before.
        let stands_out = clear_sides == [true; 2] || clear_sides != [false; 2] && run.len() > 1;
        // What is in full view and thinner than an ankle is dust, a glint or the leg of a chair.
        let is_thin =
            run.len() as f64 * sweep.resolution * sweep.range_of(face) < PEOPLE_TRACKER.legs.min_ankle_width;
        (sweep.range_of(face) < PEOPLE_TRACKER.legs.max_range
            && stands_out
            && !(is_thin && clear_sides == [true; 2]))
            .then(|| {
                let mean = run.iter().map(|beam| beam.end).sum::<Vec2>() / run.len() as f64;
                let is_shapely = match width < PEOPLE_TRACKER.legs.max_width {
                    true => run.len() > 1 && width >= PEOPLE_TRACKER.legs.min_width,
                    false => clear_sides == [true; 2] && has_two_lobes(run, sweep),
                };
                let centre = mean
                    + (mean - sweep.origin)
                        * (PEOPLE_TRACKER.legs.centre_depth
                            / sweep.range_of(mean).max(PEOPLE_TRACKER.legs.centre_depth));
                Leg {
                    centre,
                    face,
                    range: sweep.range_of(face),
                    is_a_pair: width >= PEOPLE_TRACKER.legs.max_width,
                    is_shapely,
                    is_in_full_view: clear_sides == [true; 2],
                    may_be_wall: false,
                    is_new_to_the_map: false,
                    beams,
                }
            })
    };
    let (walls, small): (Vec<Cluster>, Vec<Cluster>) =
        sweep.clusters().partition(|it| it.width >= PEOPLE_TRACKER.legs.max_pair_width);
    let ends: Vec<Transform> =
        walls.iter().flat_map(|wall| ends_of(&sweep.beams[wall.beams.clone()])).collect();
    // Where a wall's echo fades, or where it is seen at a slant, it breaks into pieces that go along with the robot.
    let continues_a_wall = |leg: &Leg| {
        let mut beyond = ends.iter().map(|end| end.to_local(leg.face));
        beyond.any(|it| {
            (0.0..PEOPLE_TRACKER.legs.wall_extension).contains(&it.x)
                && it.y.abs()
                    < PEOPLE_TRACKER.legs.wall_line_tolerance
                        + PEOPLE_TRACKER.legs.wall_line_tolerance_by_distance * it.x
        })
    };
    small.into_iter().filter_map(leg).map(|leg| Leg { may_be_wall: continues_a_wall(&leg), ..leg }).collect()
}

/// For each end of a wall, the frame there whose x axis carries on along it.
fn ends_of(run: &[Beam]) -> impl Iterator<Item = Transform> {
    let end = |mut inwards: Box<dyn Iterator<Item = &Beam> + '_>| {
        let origin = inwards.next()?.end;
        let inner =
            inwards.find(|beam| (beam.end - origin).norm() > PEOPLE_TRACKER.legs.wall_end_length)?.end;
        Some(Transform { origin, ahead: (origin - inner).normalize() })
    };
    [end(Box::new(run.iter())), end(Box::new(run.iter().rev()))].into_iter().flatten()
}

/// True if its middle third has a place that lies behind a straight line from the one side's front to the other's.
fn has_two_lobes(run: &[Beam], sweep: &DeskewedScan) -> bool {
    let front_of = |part: &[Beam]| {
        part.iter().map(|it| it.end).min_by(|a, b| sweep.range_of(*a).total_cmp(&sweep.range_of(*b)))
    };
    let third = run.len() / 3;
    let (Some(first), Some(last)) = (front_of(&run[..third]), front_of(&run[run.len() - third..])) else {
        return false;
    };
    let across = (last - first).normalize();
    let away = across.perp(&(first - sweep.origin)).signum();
    run[third..run.len() - third].iter().any(|beam| {
        away * across.perp(&(beam.end - first)) > PEOPLE_TRACKER.legs.min_notch_depth.max(3.0 * sweep.noise)
    })
}
