//! What a day puts in the robot's way for a while: walkers, people who stand and talk, doors and beds.

use amble_nav::geometry::{Pose, Shape, Vec2, bearing, direction, left_of};
use rand::RngExt;
use rand::seq::IteratorRandom;
use rand_chacha::ChaCha8Rng;

use super::building::rectangle;
use super::search::FreeFloor;
use crate::scenario::{MoverEntry, WalkerEntry};

/// Nobody and nothing starts within this distance of a robot, m.
const CLEAR_OF_THE_START: f64 = 2.0;
/// A walker's route has one place for this many cells of a way.
const CELLS_TO_A_PLACE: usize = 5;
/// A walker turns back after this long, s. Two who never did could pin a robot between them for good.
const PATIENCE: f64 = 30.0;
/// A hospital bed's length and width, m.
const BED: [f64; 2] = [2.1, 0.95];
/// A gap that is narrower than this may have a door, m.
const WIDEST_DOOR: f64 = 1.4;

/// Draws traffic along the way of one trip.
pub struct Traffic<'a> {
    pub floor: &'a FreeFloor,
    /// The trip, from cell to cell.
    pub way: &'a [Vec2],
    /// Where robots stand as the day begins.
    pub starts: &'a [Vec2],
}

impl Traffic<'_> {
    fn is_clear_of_the_starts(&self, place: Vec2, radius: f64) -> bool {
        self.starts.iter().all(|start| (place - start).norm() > CLEAR_OF_THE_START + radius)
    }

    /// Someone who walks to and fro along the way, from the place `first` of `places`.
    fn walker_from(places: &[Vec2], first: usize, random: &mut ChaCha8Rng) -> WalkerEntry {
        let back = places[1..places.len() - 1].iter().rev();
        let mut route: Vec<[f64; 2]> = places.iter().chain(back).map(|&place| place.into()).collect();
        route.rotate_left(first);
        if random.random() {
            route[1..].reverse();
        }
        WalkerEntry { route, speed: random.random_range(0.7..1.4), at: None, patience: Some(PATIENCE) }
    }

    fn places(&self) -> Vec<Vec2> {
        self.way.iter().copied().step_by(CELLS_TO_A_PLACE).collect()
    }

    pub fn walker(&self, random: &mut ChaCha8Rng) -> Option<WalkerEntry> {
        let places = self.places();
        let first =
            (0..places.len()).filter(|&it| self.is_clear_of_the_starts(places[it], 0.0)).choose(random)?;
        Some(Self::walker_from(&places, first, random))
    }

    /// Up to three people who stand on the way until some time after `due`, when the robot may come, and then walk it.
    pub fn group(&self, due: f64, random: &mut ChaCha8Rng) -> Vec<WalkerEntry> {
        let places = self.places();
        let clear = (0..places.len()).filter(|&it| self.is_clear_of_the_starts(places[it], 0.5));
        let Some(first) = clear.choose(random) else { return Vec::new() };
        let (count, turn) = (random.random_range(1..=3), random.random_range(0.0..std::f64::consts::TAU));
        let leaves_at = due + random.random_range(10.0..90.0);
        let spots = (0..count).map(|it| places[first] + direction(turn + 2.1 * f64::from(it)) * 0.4);
        let person = |spot: Vec2| {
            let mut walker = Self::walker_from(&places, first, random);
            (walker.route[0], walker.at) = (spot.into(), Some(leaves_at));
            walker
        };
        spots.filter(|&spot| self.floor.room_at(spot) > 0.28).map(person).collect()
    }

    /// A sliding door in the narrowest gap of the way, which stands open and shut by turns.
    pub fn door(&self, random: &mut ChaCha8Rng) -> Option<MoverEntry> {
        let gap_at = |stretch: &[Vec2]| {
            let (place, across) = (stretch[4], left_of(stretch[8] - stretch[0]).normalize());
            let [left, right] =
                [across, -across].map(|side| self.floor.world.range(place, side, WIDEST_DOOR));
            (place + across * (left - right) / 2.0, across, left + right)
        };
        let gaps =
            self.way.windows(9).map(gap_at).filter(|it| self.is_clear_of_the_starts(it.0, WIDEST_DOOR));
        let (middle, across, width) =
            gaps.min_by(|a, b| a.2.total_cmp(&b.2)).filter(|it| it.2 < WIDEST_DOOR)?;
        let (shut, open) = (middle.into(), (middle + across * (width + 0.05)).into());
        Some(MoverEntry {
            size: [width, 0.05],
            route: if random.random() { vec![shut, open] } else { vec![open, shut] },
            speed: 0.5,
            at: Some(random.random_range(0.0..20.0)),
            repeat: Some(true),
            dwell: Some(random.random_range(15.0..30.0)),
        })
    }

    /// A bed that is pushed to and fro beside a straight stretch of the way, and the outline of the ground that it sweeps.
    pub fn bed(&self, random: &mut ChaCha8Rng) -> Option<(MoverEntry, [Shape; 4])> {
        let cells = random.random_range(40..100);
        let stretch = self.way.windows(cells).choose(random)?;
        let along = stretch[cells - 1] - stretch[0];
        let aside = left_of(along.normalize()) * random.random_range(-1.0..1.0);
        let (from, to) = (stretch[0] + aside, stretch[cells - 1] + aside);
        let overhang = along.normalize() * BED[0] / 2.0;
        let has_room = Shape::Segment(from - overhang, to + overhang).outline(0.1).all(|place| {
            self.floor.room_at(place) > BED[1] / 2.0 + 0.05 && self.is_clear_of_the_starts(place, 0.0)
        });
        let swept =
            rectangle(Pose::at((from + to) / 2.0, bearing(along)), Vec2::new(along.norm() + BED[0], BED[1]));
        let bed = MoverEntry {
            size: BED,
            route: vec![from.into(), to.into()],
            speed: random.random_range(0.4..0.9),
            at: Some(random.random_range(0.0..20.0)),
            repeat: Some(true),
            dwell: Some(random.random_range(5.0..30.0)),
        };
        has_room.then_some((bed, swept))
    }
}
