//! Rovers that are seen and not heard: small things that stand free in a sweep, and have been seen to move.

use serde::{Deserialize, Serialize};

use super::parameters::FLEET;
use super::{Intent, Neighbour, SwarmRole};
use crate::geometry::{Pose, Vec2};
use crate::scan::{Cluster, DeskewedScan};
use crate::time::{Seconds, Timestamp};

#[derive(Clone, Copy, Deserialize, Serialize)]
struct SeenRover {
    centre: Vec2,
    velocity: Vec2,
    /// Where it was when it last counted as moving, or was first seen.
    anchor: Vec2,
    moved_at: Option<Timestamp>,
}

impl SeenRover {
    fn is_mover(&self, now: Timestamp) -> bool {
        self.moved_at.is_some_and(|at| now < at + FLEET.unheard.max_standing_time)
    }
}

/// Follows the movers in one lidar's sweeps.
#[derive(Deserialize, Serialize)]
pub struct UnheardRovers {
    radius: f64,
    things: Vec<SeenRover>,
    /// Movers that have gone out of sight, as behind another.
    lost: Vec<SeenRover>,
    swept_at: Timestamp,
}

impl UnheardRovers {
    /// Looks for rovers of about this radius.
    pub fn new(radius: f64) -> Self {
        Self { radius, things: Vec::new(), lost: Vec::new(), swept_at: Timestamp::ZERO }
    }

    /// Takes in a sweep, whose frame lies at `odometry` in the map.
    pub fn observe(&mut self, sweep: &DeskewedScan, odometry: Pose) {
        let (elapsed, to_map) = ((sweep.at - self.swept_at).max(Seconds(1e-3)), odometry.frame());
        let centres: Vec<Vec2> = self.centres(sweep).into_iter().map(|it| to_map.to_parent(it)).collect();
        let miss = |thing: &SeenRover, centre: Vec2| {
            (thing.centre + thing.velocity * elapsed.as_secs() - centre).norm()
        };
        let is_gone =
            |thing: &&SeenRover| centres.iter().all(|centre| miss(thing, *centre) >= FLEET.unheard.gate);
        self.lost.extend(self.things.iter().filter(is_gone));
        self.lost.retain(|thing| thing.is_mover(sweep.at));
        let follow = |&centre: &Vec2| {
            let miss = |thing: &SeenRover| miss(thing, centre);
            let known = self
                .things
                .iter()
                .filter(|it| miss(it) < FLEET.unheard.gate)
                .min_by(|a, b| miss(a).total_cmp(&miss(b)));
            let Some(&thing) = known else {
                let lost_here = self
                    .lost
                    .iter()
                    .filter(|it| (it.centre - centre).norm() < FLEET.unheard.reacquisition_distance);
                let moved_at = lost_here.filter_map(|it| it.moved_at).reduce(Timestamp::max);
                return SeenRover { centre, velocity: Vec2::zeros(), anchor: centre, moved_at };
            };
            let velocity =
                thing.velocity.lerp(&((centre - thing.centre) / elapsed.as_secs()), FLEET.unheard.smoothing);
            match (centre - thing.anchor).norm() > FLEET.unheard.min_distance {
                true => SeenRover { centre, velocity, anchor: centre, moved_at: Some(sweep.at) },
                false => SeenRover { centre, velocity, ..thing },
            }
        };
        self.things = centres.iter().map(follow).collect();
        self.swept_at = sweep.at;
    }

    /// The centre of each run of hits that is small enough, and nearer than what is on both sides of it.
    fn centres(&self, sweep: &DeskewedScan) -> Vec<Vec2> {
        let centre = |Cluster { beams, ends: [first, last], clear_sides, .. }| {
            let run = &sweep.beams[beams];
            let middle = run.iter().map(|beam| beam.end).sum::<Vec2>() / run.len() as f64;
            let fits = clear_sides == [true; 2]
                && run.len() > 2
                && (last - first).norm() < 2.3 * self.radius
                && sweep.range_of(middle) < FLEET.unheard.max_range;
            // Only the near side shows.
            fits.then(|| middle + (middle - sweep.origin).normalize() * self.radius / 2.0)
        };
        sweep
            .clusters_by(|a, b| (a.end - b.end).norm() < FLEET.unheard.cluster_gap, 0.0)
            .filter_map(centre)
            .collect()
    }

    /// The movers as they should be at `now`.
    pub fn movers(&self, now: Timestamp) -> impl Iterator<Item = Neighbour> + '_ {
        let since = (now - self.swept_at).clamp(Seconds::ZERO, FLEET.unheard.age);
        self.things.iter().filter(move |thing| thing.is_mover(now)).map(move |thing| Neighbour {
            id: 0,
            position: thing.centre + thing.velocity * since.as_secs(),
            velocity: thing.velocity,
            radius: self.radius,
            age: FLEET.unheard.age,
            intent: Intent { role: SwarmRole::Stranger, wish: Vec2::zeros(), rank: 0, hops: None },
        })
    }
}
