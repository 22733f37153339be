//! Telling legs from posts and from pieces of larger things, by what is round them in one sweep.

use super::legs::Leg;
use super::parameters::PEOPLE_TRACKER;
use super::person_track::PersonTrack;
use crate::geometry::Vec2;
use crate::scan::DeskewedScan;

/// What a track's detections look like in one sweep.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LegShape {
    /// Two things as thick as legs, with nothing else near.
    Pair,
    /// It is among so many posts that some of them are bound to look like legs.
    InClutter,
    /// Neither of those.
    Other,
}

/// The shape of the legs that each of the `tracks` has `owned`, among all the `legs` of a sweep.
pub fn of_each(
    tracks: &[PersonTrack],
    owned: &[Vec<&Leg>],
    legs: &[Leg],
    sweep: &DeskewedScan,
) -> Vec<LegShape> {
    let shapes: Vec<LegShape> = owned.iter().map(|own| by_itself(own, sweep)).collect();
    let is_a_person = |number: &usize| tracks[*number].is_a_person() || shapes[*number] == LegShape::Pair;
    let of_people: Vec<&Leg> =
        (0..tracks.len()).filter(is_a_person).flat_map(|it| owned[it].clone()).collect();
    let posts: Vec<&Leg> =
        legs.iter().filter(|leg| !leg.may_be_wall && !is_one_of(leg, &of_people)).collect();
    let among_the_posts = |(own, shape): (&Vec<&Leg>, &LegShape)| {
        let is_near = |post: &Leg| {
            own.first()
                .is_some_and(|it| (post.centre - it.centre).norm() < PEOPLE_TRACKER.shape.clutter_radius)
        };
        let near = posts.iter().filter(|post| is_near(post) && !is_one_of(post, own));
        // People who stand close hide each other's legs and look like posts, but a given map would have had the posts.
        let is_in_clutter = near.count() >= PEOPLE_TRACKER.shape.clutter_count
            && !own.iter().any(|leg| leg.is_new_to_the_map);
        if is_in_clutter { LegShape::InClutter } else { *shape }
    };
    owned.iter().zip(&shapes).map(among_the_posts).collect()
}

fn by_itself(own: &[&Leg], sweep: &DeskewedScan) -> LegShape {
    let middle = own.iter().map(|leg| leg.centre).sum::<Vec2>() / own.len() as f64;
    let near = || {
        sweep
            .hits()
            .filter(|hit| {
                (hit - middle).norm_squared()
                    < PEOPLE_TRACKER.shape.isolation_radius * PEOPLE_TRACKER.shape.isolation_radius
            })
            .count() as f64
    };
    let beams = own.iter().map(|leg| leg.beams.len()).sum::<usize>() as f64;
    let is_a_pair = (own.len() == 2 || own.iter().any(|leg| leg.is_a_pair))
        && own.iter().all(|leg| leg.is_shapely)
        && near() <= PEOPLE_TRACKER.shape.max_hit_ratio * beams + 1.0;
    if is_a_pair { LegShape::Pair } else { LegShape::Other }
}

fn is_one_of(leg: &Leg, legs: &[&Leg]) -> bool {
    legs.iter().any(|it| it.beams == leg.beams)
}

/// False for a piece of something larger, such as a ragged wall, along which a track can slide.
pub fn are_detached(own: &[&Leg], sweep: &DeskewedScan) -> bool {
    let others = || {
        let beams = sweep.beams.iter().enumerate();
        beams.filter(|(index, it)| it.is_solid() && !own.iter().any(|leg| leg.beams.contains(index)))
    };
    own.iter().any(|leg| {
        others().all(|(_, beam)| {
            (beam.end - leg.face).norm_squared()
                > PEOPLE_TRACKER.shape.motion_clearance * PEOPLE_TRACKER.shape.motion_clearance
        })
    })
}
