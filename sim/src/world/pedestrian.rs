//! Simulated people, who walk a round and give way to whatever they see.

use amble_nav::geometry::{Pose, Vec2, bearing, direction};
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
/// Someone who has not got this far, m, in this long squeezes past walls and other people. Otherwise they would
/// stand for good before a narrow door, or face to face in one.
const HELD_UP: (f64, Seconds) = (0.7, Seconds(2.0));
/// They then keep only this gap from walls, m, and look only this far ahead for them.
const SQUEEZING: (f64, Seconds) = (0.08, Seconds(0.6));
/// Someone who has turned sideways has their middle this far from the wall at their back, m.
const SIDEWAYS: f64 = 0.18;
/// The turns by which a wall may deflect a step, rad.
const SLIDES: [f64; 7] = [0.0, -0.4, 0.4, -0.8, 0.8, -1.2, 1.2];

/// The distances from a place to the nearest thing of each kind, m.
#[derive(Clone, Copy)]
pub struct Gaps {
    pub fixed: f64,
    /// Robots and movers.
    pub vehicles: f64,
    pub people: f64,
}

#[derive(Clone)]
pub struct Pedestrian {
    route: Vec<[f64; 2]>,
    speed: f64,
    /// They turn back after being held up for this long.
    patience: Seconds,
    next: usize,
    pub at: Timestamp,
    pub position: Vec2,
    pub velocity: Vec2,
    /// The velocity that they have chosen, and when.
    chosen: (Vec2, Timestamp),
    /// Where and when they last got anywhere.
    progress: (Vec2, Timestamp),
    /// When they last squeezed past something, after which they take a moment to get clear of it.
    squeezed_at: Option<Timestamp>,
}

impl Pedestrian {
    /// They start at the first place of `route`, which must have one, and stand there until `sets_off_at`.
    pub fn new(route: Vec<[f64; 2]>, speed: f64, sets_off_at: Timestamp, patience: Seconds) -> Self {
        let (position, velocity) = (route[0].into(), Vec2::zeros());
        Self {
            route,
            speed,
            patience,
            next: 0,
            at: Timestamp::ZERO,
            position,
            velocity,
            chosen: (velocity, sets_off_at - THINK_EVERY),
            progress: (position, sets_off_at),
            squeezed_at: None,
        }
    }

    /// Walks on to `now`. `gaps` gives what is round a place at a given time ahead.
    pub fn advance_to(&mut self, now: Timestamp, gaps: impl Fn(Vec2, Seconds) -> Gaps) {
        if now > self.progress.1 + self.patience {
            self.route.reverse();
            (self.next, self.progress.1) =
                ((self.route.len() - self.next) % self.route.len(), now - HELD_UP.1);
        }
        let is_held_up = now > self.progress.1 + HELD_UP.1;
        let gap = |place: Vec2, ahead: Seconds| match gaps(place, ahead) {
            Gaps { fixed, vehicles, people } if !is_held_up => fixed.min(vehicles).min(people),
            Gaps { fixed, vehicles, .. } if ahead <= SQUEEZING.1 => {
                vehicles.min(fixed + ELBOW_ROOM - SQUEEZING.0)
            }
            Gaps { vehicles, .. } => vehicles,
        };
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
        if is_held_up {
            self.squeezed_at = Some(now);
        }
        let here = gaps(self.position, Seconds::ZERO);
        let after = |velocity: Vec2| gaps(self.position + velocity * dt.as_secs(), Seconds::ZERO);
        // Nobody walks through a wall. They slide along it.
        let slides = SLIDES
            .into_iter()
            .map(|turn| Pose::new(0.0, 0.0, turn).frame().rotate(self.velocity) * turn.cos());
        let step = slides.map(|it| (it, after(it))).find(|(_, next)| next.fixed >= here.fixed.min(SIDEWAYS));
        // Squeezing past is no reason to walk into a vehicle.
        let is_squeezing = self.squeezed_at.is_some_and(|at| now < at + HELD_UP.1);
        let step = step
            .filter(|(_, next)| !is_squeezing || next.vehicles >= here.vehicles.min(RADIUS + SQUEEZING.0));
        self.velocity = step.map_or(Vec2::zeros(), |(velocity, _)| velocity);
        self.position += self.velocity * dt.as_secs();
        if (self.position - self.progress.0).norm() > HELD_UP.0 {
            self.progress = (self.position, now);
        }
    }
}

#[cfg(test)]
mod tests {
    use amble_nav::geometry::Shape;

    use super::*;

    /// Their greatest x, and their least after 8 s, in a minute of walking to and fro through a wall at x = 3.
    fn walk(door: f64, patience: Seconds) -> (f64, f64) {
        let wall = [1.0, -1.0]
            .map(|side| Shape::Segment(Vec2::new(3.0, side * door / 2.0), Vec2::new(3.0, side * 9.0)));
        let mut walker = Pedestrian::new(vec![[0.0, 0.0], [6.0, 0.0]], 1.0, Timestamp::ZERO, patience);
        let (mut furthest, mut least_since) = (0.0_f64, f64::INFINITY);
        for step in 1..3000 {
            walker.advance_to(Timestamp(0.02 * f64::from(step)), |place, _| Gaps {
                fixed: wall[0].distance(place).min(wall[1].distance(place)),
                vehicles: f64::INFINITY,
                people: f64::INFINITY,
            });
            furthest = furthest.max(walker.position.x);
            least_since = if step < 400 { least_since } else { least_since.min(walker.position.x) };
        }
        (furthest, least_since)
    }

    #[test]
    fn they_get_through_an_ordinary_door_and_turn_back_from_a_shut_one_only_with_a_patience() {
        assert!(walk(0.8, Seconds::INFINITY).0 > 5.0);
        let [(furthest, stays), (_, returns)] = [Seconds::INFINITY, Seconds(10.0)].map(|it| walk(0.0, it));
        assert!(furthest <= 3.0 - SIDEWAYS && stays > 1.5 && returns < 1.0, "{furthest} {stays} {returns}");
    }
}
