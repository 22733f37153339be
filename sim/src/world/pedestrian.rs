//! Simulated people, who walk a round and give way to whatever they see.

use amble_nav::geometry::{Vec2, bearing, direction};
use amble_nav::time::{Seconds, Timestamp};

/// A person is a disc of this radius to bump into, m.
pub const RADIUS: f64 = 0.25;
/// They make up their minds this often.
const THINK_EVERY: Seconds = Seconds(0.2);
/// They turn for the next place this far from the last, m.
const NEAR_ENOUGH: f64 = 0.5;
/// The gap that they like to keep, m, at these times ahead.
const ELBOW_ROOM: f64 = 0.3;
const FORESIGHT: [Seconds; 4] = [Seconds(0.3), Seconds(0.6), Seconds(1.0), Seconds(1.5)];
/// What they choose among: turns, of which the right is the cheaper, and shares of their speed.
const TURNS: [f64; 9] = [0.0, -0.3, 0.35, -0.65, 0.7, -1.1, 1.2, -1.7, 1.8];
const PACES: [f64; 3] = [1.0, 0.5, 0.0];
/// The most acceleration of a pedestrian, m/s2.
const AGILITY: f64 = 2.5;

#[derive(Clone)]
pub struct Pedestrian {
    route: Vec<[f64; 2]>,
    speed: f64,
    next: usize,
    pub at: Timestamp,
    pub position: Vec2,
    pub velocity: Vec2,
    /// The velocity that they have chosen, and when.
    chosen: (Vec2, Timestamp),
}

impl Pedestrian {
    /// They start at the first place of `route`, which must have one, and stand there until `sets_off_at`.
    pub fn new(route: Vec<[f64; 2]>, speed: f64, sets_off_at: Timestamp) -> Self {
        let (position, velocity) = (route[0].into(), Vec2::zeros());
        Self {
            route,
            speed,
            next: 0,
            at: Timestamp::ZERO,
            position,
            velocity,
            chosen: (velocity, sets_off_at - THINK_EVERY),
        }
    }

    /// Walks on to `now`. `gap` gives the distance from a place to the nearest thing, at a given time ahead.
    pub fn advance_to(&mut self, now: Timestamp, gap: impl Fn(Vec2, Seconds) -> f64) {
        let way = Vec2::from(self.route[self.next]) - self.position;
        if way.norm() < NEAR_ENOUGH {
            self.next = (self.next + 1) % self.route.len();
        } else if now >= self.chosen.1 + THINK_EVERY {
            let choices =
                TURNS.into_iter().flat_map(|turn| PACES.map(|pace| direction(bearing(way) + turn) * pace));
            let cost = |choice: &Vec2| {
                let squeeze = |ahead: Seconds| {
                    let gap = gap(self.position + choice * self.speed * ahead.as_secs(), ahead) - RADIUS;
                    (1.0 - gap / ELBOW_ROOM).max(0.0).powi(2) / ahead.as_secs()
                };
                FORESIGHT.into_iter().map(squeeze).sum::<f64>() - choice.dot(&way.normalize())
            };
            let best = choices.map(|choice| (cost(&choice), choice)).min_by(|a, b| a.0.total_cmp(&b.0));
            self.chosen = (best.map_or(Vec2::zeros(), |it| it.1) * self.speed, now);
        }
        let dt = now - std::mem::replace(&mut self.at, now);
        self.velocity += (self.chosen.0 - self.velocity).cap_magnitude(AGILITY * dt.as_secs());
        self.position += self.velocity * dt.as_secs();
    }
}
