//! A bed or a trolley that someone pushes along a route.

use amble_nav::geometry::{Footprint, Pose, Vec2, bearing, wrap};
use amble_nav::time::{Seconds, Timestamp};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// How quickly it is brought up to speed or to rest, m/s2, and swung round at a corner, rad/s.
const ACCEL: f64 = 0.8;
const TURN_RATE: f64 = 0.6;
/// It stops this far short of a robot, m.
const COURTESY: f64 = 0.25;

/// One of the `[[world.movers]]`. It faces along its route, and waits for a robot that is in its way.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
pub struct MoverEntry {
    /// Its length and its width, each from 0.05 to 20 m.
    pub size: [f64; 2],
    /// Its middle starts at the first `[x, y]`, and goes through the others.
    #[schemars(length(min = 1, max = 1000))]
    pub route: Vec<[f64; 2]>,
    /// Its speed, m/s.
    #[schemars(range(min = 0.05, max = 3.0))]
    pub speed: f64,
    /// When it sets off, s. Left out, it does so at once.
    #[schemars(range(min = 0.0, max = 1e6))]
    pub at: Option<f64>,
    /// True sends it round and round. Left out, it stays at the last place.
    pub repeat: Option<bool>,
    /// How long it stands at each place that it comes to, s.
    #[schemars(range(min = 0.0, max = 1e6))]
    pub dwell: Option<f64>,
}

#[derive(Clone)]
pub struct Mover {
    pub footprint: Footprint,
    pub pose: Pose,
    entry: MoverEntry,
    /// The place of the route that it is making for.
    next: usize,
    speed: f64,
    at: Timestamp,
    sets_off_at: Timestamp,
}

impl Mover {
    /// `None` if it has no size or no route.
    pub fn new(entry: &MoverEntry) -> Option<Self> {
        let [x, y] = entry.size.map(|side| side / 2.0);
        let footprint = Footprint::new(&[[x, y], [-x, y], [-x, -y], [x, -y]]).ok()?;
        let start = Vec2::from(*entry.route.first()?);
        let heading = entry.route.get(1).map_or(0.0, |next| bearing(Vec2::from(*next) - start));
        Some(Self {
            footprint,
            pose: Pose::at(start, heading),
            entry: entry.clone(),
            next: 1,
            speed: 0.0,
            at: Timestamp::ZERO,
            sets_off_at: Timestamp(entry.at.unwrap_or(0.0)),
        })
    }

    /// Moves on to `now`. `gap` gives the distance from its footprint at some pose to the nearest robot.
    pub fn advance_to(&mut self, now: Timestamp, gap: impl Fn(&Footprint, Pose) -> f64) {
        let (dt, MoverEntry { route, speed, repeat, dwell, .. }) =
            ((now - std::mem::replace(&mut self.at, now)).as_secs(), &self.entry);
        if self.next == route.len() && *repeat == Some(true) {
            self.next = 0;
        }
        let Some(target) = route.get(self.next).filter(|_| now >= self.sets_off_at) else { return };
        let way = Vec2::from(*target) - self.pose.position;
        if way.norm() < 1e-3 {
            (self.next, self.speed, self.sets_off_at) =
                (self.next + 1, 0.0, now + Seconds(dwell.unwrap_or(0.0)));
            return;
        }
        // Either end may lead.
        let turn = wrap(2.0 * (bearing(way) - self.pose.heading)) / 2.0;
        let is_barred =
            |pose: Pose| gap(&self.footprint, pose) < COURTESY.min(gap(&self.footprint, self.pose));
        if turn.abs() > 1e-3 {
            let turned =
                Pose::at(self.pose.position, self.pose.heading + turn.clamp(-TURN_RATE * dt, TURN_RATE * dt));
            self.pose = if is_barred(turned) { self.pose } else { turned };
            return;
        }
        let ahead =
            |distance: f64| Pose { position: self.pose.position + way.cap_magnitude(distance), ..self.pose };
        let stopping = self.speed.powi(2) / (2.0 * ACCEL) + speed * dt;
        let must_stop = [0.5, 1.0].into_iter().any(|share| is_barred(ahead(share * stopping)));
        let wanted = if must_stop { 0.0 } else { speed.min((2.0 * ACCEL * way.norm()).sqrt()) };
        self.speed = wanted.clamp(self.speed - 2.0 * ACCEL * dt, self.speed + ACCEL * dt);
        self.pose = ahead(self.speed * dt);
    }
}
