//! Who makes room, where two cannot pass.
//!
//! Each rover has a rank, which is higher inside a narrow place. The lower of two backs out along its own trail and
//! stands aside. It takes on the other's rank meanwhile, so that those behind it make room too: the priority
//! inheritance of Okumura et al. (2019).

use std::collections::VecDeque;

use amble_checkpoint::Checkpoint;
use serde::{Deserialize, Serialize};

use super::parameters::FLEET;
use super::{Neighbour, SwarmInput, SwarmRole};
use crate::costmap::obstacle_layer::ObstacleLayer;
use crate::geometry::{Vec2, direction, left_of};
use crate::kinematics::limits::Vehicle;
use crate::time::Timestamp;

/// The bit of a rank that says that its holder is in a narrow place.
const INSIDE: u32 = 1 << 31;

/// The wish that stands, and the rank to tell the neighbours.
pub struct YieldDecision {
    pub wish: Vec2,
    pub backwards: bool,
    pub rank: u32,
}

#[derive(Clone, Copy, Deserialize, Serialize)]
struct Yielding {
    to: u64,
    since: Timestamp,
    /// 1 for the left of the other's way and -1 for its right, once it is out of the passage.
    side: Option<f64>,
}

pub struct RightOfWay {
    vehicle: Vehicle,
    rank: u32,
    trail: VecDeque<Vec2>,
    /// When and where the rover last got anywhere.
    headway: Option<(Timestamp, Vec2)>,
    challenged_at: Option<Timestamp>,
    yielding: Option<Yielding>,
}

impl RightOfWay {
    pub fn new(vehicle: Vehicle, rank: u32) -> Self {
        Self {
            vehicle,
            rank: rank & !INSIDE,
            trail: VecDeque::new(),
            headway: None,
            challenged_at: None,
            yielding: None,
        }
    }

    pub fn forget(&mut self) {
        (self.headway, self.yielding) = (None, None);
    }

    pub fn is_giving_way(&self) -> bool {
        self.yielding.is_some()
    }

    pub fn extend_trail(&mut self, here: Vec2) {
        if self.yielding.is_none()
            && self.trail.back().is_none_or(|last| (last - here).norm() > FLEET.right_of_way.trail_spacing)
        {
            self.trail.drain(..self.trail.len().saturating_sub(FLEET.right_of_way.max_trail_points));
            self.trail.push_back(here);
        }
    }

    /// A rover that is `content` where it is does not make room just because it is stalled.
    pub fn rule(&mut self, wish: Vec2, scene: &SwarmInput<'_>, content: bool) -> YieldDecision {
        let (at, pose, radius) = (scene.own.at, scene.own.pose, self.vehicle.footprint.radius());
        let (here, ahead) = (pose.position, direction(pose.heading) * 2.0 * radius);
        let inside = is_narrow(
            scene.map,
            here - ahead,
            here + ahead,
            4.0 * radius + FLEET.right_of_way.passing_clearance,
        );
        let headway = self
            .headway
            .filter(|(_, spot)| (spot - here).norm() < FLEET.right_of_way.min_progress)
            .unwrap_or((at, here));
        self.headway = Some(headway);
        let stalled = at > headway.0 + FLEET.right_of_way.progress_timeout && !content;

        let peers = || scene.neighbours.iter().filter(|it| it.intent.role == SwarmRole::Active);
        let presses = |other: &Neighbour| {
            (here - other.position).norm() < radius + other.radius + FLEET.right_of_way.pressing_gap
        };
        let heads_here = |other: &Neighbour| cosine(other.intent.wish, here - other.position);
        let pushers =
            peers().filter(|it| presses(it) && heads_here(it) > 0.7 && cosine(it.intent.wish, wish) > 0.5);
        let rank =
            pushers.map(|it| it.intent.rank).fold(self.rank | if inside { INSIDE } else { 0 }, u32::max);

        let outranks = |other: &&Neighbour| {
            let (offset, both) =
                (other.position - here, 2.0 * (radius + other.radius) + FLEET.right_of_way.passing_clearance);
            let oncoming = offset.norm() < FLEET.right_of_way.lookahead
                && cosine(wish, offset) > 0.8
                && heads_here(other) > 0.8;
            let blocked = stalled && presses(other) && heads_here(other) > 0.3 && cosine(wish, offset) > 0.0;
            other.intent.rank > rank
                && (blocked || oncoming && is_narrow(scene.map, here, other.position, both))
        };
        let still_coming = |yielding: Yielding| {
            let other = peers().find(|it| it.id == yielding.to && heads_here(it) > 0.0)?;
            (at < yielding.since + FLEET.right_of_way.max_yielding_time).then_some((yielding, other))
        };
        let challenger = self.yielding.is_none().then(|| peers().find(outranks)).flatten();
        self.challenged_at = challenger.map(|_| self.challenged_at.unwrap_or(at));
        let challenger = challenger.filter(|_| {
            self.challenged_at.is_some_and(|since| at > since + FLEET.right_of_way.yielding_delay)
        });
        let newcomer = || challenger.map(|it| (Yielding { to: it.id, since: at, side: None }, it));
        match self.yielding.take().and_then(still_coming).or_else(newcomer) {
            Some((yielding, other)) => self.give_way(yielding, other, inside, scene),
            None => YieldDecision { wish, backwards: false, rank },
        }
    }

    fn give_way(
        &mut self,
        mut yielding: Yielding,
        other: &Neighbour,
        inside: bool,
        scene: &SwarmInput<'_>,
    ) -> YieldDecision {
        let (pose, radius) = (scene.own.pose, self.vehicle.footprint.radius());
        let (here, their_way) = (pose.position, other.intent.wish.try_normalize(1e-6).unwrap_or_default());
        while self.trail.back().is_some_and(|last| (last - here).norm() < 2.5 * radius) {
            self.trail.pop_back();
        }
        let way = if inside {
            let back = self.trail.back().map(|last| (last - here).normalize());
            back.filter(|back| back.dot(&(other.position - here)) < 0.0).unwrap_or(their_way)
        } else {
            let (offset, clear) = (
                left_of(their_way).dot(&(here - other.position)),
                radius + other.radius + FLEET.right_of_way.yielding_gap,
            );
            let has_room = |side: &f64| {
                let spot = here + left_of(their_way) * (side * clear - offset);
                scene
                    .map
                    .points_around(spot.add_scalar(-radius), spot.add_scalar(radius))
                    .all(|it| (it - spot).norm() > radius)
            };
            // Its own right, unless it is well to the other side already.
            let nearer = if offset < -radius / 2.0 { -1.0 } else { 1.0 };
            let side = *yielding
                .side
                .get_or_insert_with(|| [nearer, -nearer].into_iter().find(has_room).unwrap_or(nearer));
            if side * offset < clear {
                (left_of(their_way) * side + their_way / 2.0).normalize()
            } else {
                Vec2::zeros()
            }
        };
        (self.yielding, self.headway) = (Some(yielding), None);
        let backwards = inside && self.vehicle.reverse_speed > 0.0 && way.dot(&direction(pose.heading)) < 0.0;
        YieldDecision { wish: way * self.vehicle.top_speed / 2.0, backwards, rank: other.intent.rank }
    }

    /// Includes what changes as it runs.
    pub fn checkpoint(&mut self, state: &mut Checkpoint) {
        state.include(&mut self.rank);
        state.include(&mut self.trail);
        state.include(&mut self.headway);
        state.include(&mut self.challenged_at);
        state.include(&mut self.yielding);
    }
}

fn cosine(a: Vec2, b: Vec2) -> f64 {
    a.dot(&b) / (a.norm() * b.norm()).max(1e-9)
}

/// True if the line between two points runs through a passage of less than `width`, and not through a wall.
pub fn is_narrow(map: &ObstacleLayer, from: Vec2, to: Vec2, width: f64) -> bool {
    let (length, along) = ((to - from).norm(), (to - from).try_normalize(1e-6).unwrap_or_default());
    let mut slices = vec![[width; 2]; (length / FLEET.right_of_way.slice_length) as usize + 1];
    for point in map.points_around(from.inf(&to).add_scalar(-width), from.sup(&to).add_scalar(width)) {
        let (ahead, aside) = (along.dot(&(point - from)), along.perp(&(point - from)));
        if (0.0..length).contains(&ahead) {
            let room =
                &mut slices[(ahead / FLEET.right_of_way.slice_length) as usize][usize::from(aside > 0.0)];
            *room = room.min(aside.abs());
        }
    }
    let widths = || slices.iter().map(|[right, left]| right + left);
    widths().any(|across| across < width) && widths().all(|across| across > width / 8.0)
}
