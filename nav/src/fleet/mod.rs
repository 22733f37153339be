//! One rover's share of a fleet's behaviour, from its own sensors and its neighbours' news alone.
//!
//! The potentials or the route give a wish, right of way may replace it, and avoidance makes a safe course of it.
//! Everything is in the map frame, which the fleet shares.

mod avoidance;
mod encounter;
mod overshoot;
mod parameters;
mod potential;
mod right_of_way;
mod roundabout;
mod settling;
#[cfg(test)]
mod tests;
mod unheard_rovers;
mod wall_escape;

use amble_checkpoint::Checkpoint;
pub use avoidance::Avoidance;
use parameters::FLEET;
pub use potential::Potentials;
use right_of_way::RightOfWay;
use serde::{Deserialize, Serialize};
use settling::Settling;
pub use unheard_rovers::UnheardRovers;

use crate::control::{CourseSetpoint, smooth_law};
use crate::costmap::obstacle_layer::ObstacleLayer;
use crate::geometry::goal::Goal;
use crate::geometry::{Pose, Vec2, direction};
use crate::kinematics::limits::Vehicle;
use crate::kinematics::odometry_buffer::OdometrySample;
use crate::planning::CostToGo;
use crate::time::{Seconds, Timestamp};

/// What a rover is about.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub enum SwarmRole {
    /// It has only been seen, and not heard.
    Stranger,
    /// It has long had nothing to do, so it is an obstacle like any other.
    Parked,
    /// It stands or drives, and may change at any time.
    Active,
    /// It has taken its place in the gathering at this point.
    Settled(Vec2),
}

/// What a rover tells its neighbours of its plans.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub struct Intent {
    /// What it is about.
    pub role: SwarmRole,
    /// The velocity that it would have if nobody were in the way.
    pub wish: Vec2,
    /// The lower of two gives way.
    pub rank: u32,
    /// Relays to a rover that has a goal: 0 for a leader, and `None` if it knows of none.
    pub hops: Option<u8>,
}

/// Another rover, as it is thought to be now.
#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
pub struct Neighbour {
    /// A number that stays the same while that rover runs.
    pub id: u64,
    /// Carried on from its last message.
    pub position: Vec2,
    /// As of its last message.
    pub velocity: Vec2,
    /// The radius of the disc round its body, m.
    pub radius: f64,
    /// How old that message is.
    pub age: Seconds,
    /// Its plans.
    #[doc(hidden)]
    pub intent: Intent,
}

impl Neighbour {
    /// True if it has been heard on the radio. One that has only been seen may be a person.
    pub fn is_a_rover(&self) -> bool {
        self.intent.role != SwarmRole::Stranger
    }

    /// How far from `position` it may have strayed since its last message, if it changes speed at `accel`, m.
    pub fn position_uncertainty(&self, accel: f64) -> f64 {
        if self.is_fixed() { 0.0 } else { accel * self.age.as_secs() * self.age.as_secs() / 2.0 }
    }

    /// True if it has said that it will stay where it is.
    pub fn is_fixed(&self) -> bool {
        matches!(self.intent.role, SwarmRole::Parked | SwarmRole::Settled(_))
    }
}

/// What the mission asks of the rover.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub enum SwarmGoal {
    /// There is no mission.
    Idle,
    /// To stand, or to keep to an exact path. The others must keep clear.
    Keep,
    /// A goal of its own.
    To(Goal),
    /// To gather here by attraction.
    Aggregate(Vec2),
    /// To gather here down the route.
    Forage(Vec2),
    /// To stay with the others.
    Flock,
}

/// What the swarm makes of one moment.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub enum SwarmAdvice {
    /// It has nothing to add to the guidance law.
    Free,
    /// Track this.
    Follow(CourseSetpoint),
    /// The rover has its place in the gathering, and is to stand.
    Settled,
}

/// What the swarm decides on.
#[derive(Clone, Copy)]
pub struct SwarmInput<'a> {
    /// The rover now.
    pub own: OdometrySample,
    /// The others, the nearest first.
    pub neighbours: &'a [Neighbour],
    /// What does not move.
    pub map: &'a ObstacleLayer,
    /// The way to the aim, if it has one.
    pub route: Option<&'a CostToGo>,
}

/// How the rovers of a gathering or a flock attract and repel each other. Each term is a velocity in the map frame.
///
/// The terms are added to the pull of the goal or the leader. Collision avoidance and the guard then act on the sum.
/// The `neighbours` are in order of distance, and some may be people: see [`Neighbour::is_a_rover`].
pub trait SwarmLaw: Send {
    /// What keeps a rover with the others, m/s.
    fn cohesion(&mut self, own: &OdometrySample, neighbours: &[Neighbour]) -> Vec2;

    /// What keeps it apart from them, m/s.
    fn separation(&mut self, own: &OdometrySample, neighbours: &[Neighbour]) -> Vec2;

    /// Includes all that changes as it runs, so that a replay can begin at a checkpoint.
    fn checkpoint(&mut self, _state: &mut Checkpoint) {}
}

/// One rover's coordinator.
pub struct SwarmCoordinator {
    vehicle: Vehicle,
    spacing: f64,
    law: Box<dyn SwarmLaw>,
    avoidance: Avoidance,
    right_of_way: RightOfWay,
    settling: Settling,
    aim: SwarmGoal,
    busy_at: Timestamp,
    company_at: Timestamp,
    intent: Intent,
}

impl SwarmCoordinator {
    /// For a rover that gathers with `spacing` between centres. Its `id` settles who gives way.
    pub fn new(vehicle: Vehicle, spacing: f64, id: u64, law: Box<dyn SwarmLaw>) -> Self {
        Self {
            law,
            avoidance: Avoidance::new(vehicle.clone(), spacing),
            right_of_way: RightOfWay::new(vehicle.clone(), id as u32),
            settling: Settling::new(spacing),
            aim: SwarmGoal::Idle,
            busy_at: Timestamp::ZERO,
            company_at: Timestamp::LONG_AGO,
            intent: Intent { role: SwarmRole::Active, wish: Vec2::zeros(), rank: 0, hops: None },
            vehicle,
            spacing,
        }
    }

    /// Takes up a new aim. Going idle keeps a leader's lead and a place in a gathering.
    pub fn aim_for(&mut self, aim: SwarmGoal) {
        if !matches!(aim, SwarmGoal::Idle | SwarmGoal::Keep) {
            (self.intent.role, self.intent.hops) =
                (SwarmRole::Active, matches!(aim, SwarmGoal::To(_)).then_some(0));
        } else if aim == SwarmGoal::Keep || self.aim == SwarmGoal::Flock {
            self.intent = Intent {
                role: SwarmRole::Active,
                hops: self.intent.hops.filter(|hops| *hops == 0),
                ..self.intent
            };
        }
        self.aim = aim;
        self.settling.forget();
        self.right_of_way.forget();
    }

    /// What to tell the neighbours.
    pub fn intent(&self) -> Intent {
        self.intent
    }

    /// True while it is making room for another rover.
    pub fn is_giving_way(&self) -> bool {
        self.right_of_way.is_giving_way()
    }

    /// True if it is held up only by traffic that is moving.
    pub fn is_queueing(&self, scene: &SwarmInput<'_>) -> bool {
        let is_passing = |it: &Neighbour| {
            it.velocity.norm() > FLEET.flock.start_speed
                && (it.position - scene.own.pose.position).norm() < FLEET.company_range
        };
        self.is_giving_way() || scene.neighbours.iter().any(is_passing)
    }

    /// Decides on one moment.
    pub fn advise(&mut self, scene: &SwarmInput<'_>) -> SwarmAdvice {
        let OdometrySample { at, pose, twist } = scene.own;
        self.right_of_way.extend_trail(pose.position);
        self.busy_at = if self.aim == SwarmGoal::Idle && twist.is_at_rest() { self.busy_at } else { at };
        if self.intent.role == SwarmRole::Active && at > self.busy_at + FLEET.parking_timeout {
            self.intent.role = SwarmRole::Parked;
        }
        let was_standing = std::mem::take(&mut self.intent.wish) == Vec2::zeros();
        let wish = match self.aim {
            SwarmGoal::Idle | SwarmGoal::Keep => return SwarmAdvice::Free,
            SwarmGoal::To(goal) => match self.towards(&goal, scene) {
                Some(wish) => wish,
                None => return SwarmAdvice::Free,
            },
            SwarmGoal::Aggregate(place) | SwarmGoal::Forage(place) => {
                let overshoot = match self.aim {
                    SwarmGoal::Aggregate(_) => overshoot::overshoot(self.spacing, scene),
                    _ => Vec2::zeros(),
                };
                let may_settle = overshoot.norm() < self.spacing;
                if self.intent.role == SwarmRole::Settled(place)
                    || may_settle && self.settling.is_settled(place, scene, false)
                {
                    self.intent.role = SwarmRole::Settled(place);
                    return SwarmAdvice::Settled;
                }
                self.gathering(place + overshoot, scene)
            }
            SwarmGoal::Flock => {
                let least = if was_standing { FLEET.flock.start_speed } else { FLEET.flock.stop_speed };
                Some(self.flocking(scene)).filter(|wish| wish.norm() > least).unwrap_or_default()
            }
        };
        // A registered law may give anything.
        let wish =
            if wish.sum().is_finite() { wish.cap_magnitude(self.vehicle.top_speed) } else { Vec2::zeros() };
        let ruling = self.right_of_way.rule(wish, scene, self.settling.is_beside_the_gathering());
        (self.intent.wish, self.intent.rank) = (ruling.wish, ruling.rank);

        if self.is_giving_way() || scene.neighbours.iter().any(|it| self.matters(it, wish, pose)) {
            self.company_at = at;
        }
        if matches!(self.aim, SwarmGoal::To(_)) && at > self.company_at + FLEET.handover_delay {
            return SwarmAdvice::Free;
        }
        let gathering = matches!(self.aim, SwarmGoal::Aggregate(_) | SwarmGoal::Forage(_));
        SwarmAdvice::Follow(self.avoidance.steer(ruling.wish, ruling.backwards, gathering, scene))
    }

    /// True if the other could come into the rover's way, and the map does not show it.
    fn matters(&self, other: &Neighbour, wish: Vec2, pose: Pose) -> bool {
        let offset = other.position - pose.position;
        let nearing =
            offset.dot(&wish) > 0.0 || offset.dot(&other.velocity) < -FLEET.flock.stop_speed * offset.norm();
        let touching = offset.norm() < 2.0 * (self.vehicle.footprint.radius() + other.radius);
        !other.is_fixed()
            && (touching || nearing && offset.norm() < FLEET.company_range * self.vehicle.top_speed.max(1.0))
    }

    /// `None` once the rest is for the law, or while there is no route.
    fn towards(&self, goal: &Goal, scene: &SwarmInput<'_>) -> Option<Vec2> {
        let distance = (goal.position - scene.own.pose.position).norm();
        let closing = smooth_law::closing_speed(distance, self.vehicle.linear.accel);
        let way = way_on(scene.route?, scene.own.pose, goal.position)?;
        let way = roundabout::bear_right(way, distance, scene);
        (distance > FLEET.handover_share * goal.within)
            .then_some(way * closing.hypot(goal.passing_speed.unwrap_or(0.0)))
    }

    /// Quillen's (7.3).
    fn gathering(&mut self, place: Vec2, scene: &SwarmInput<'_>) -> Vec2 {
        let (pose, top_speed) = (scene.own.pose, self.vehicle.top_speed);
        let pull = potential::attraction(pose.position, place).cap_magnitude(top_speed);
        let pull = match (self.aim, scene.route) {
            (SwarmGoal::Aggregate(_), _) => pull + self.law.cohesion(&scene.own, scene.neighbours),
            (_, Some(route)) => way_on(route, pose, place).unwrap_or_default() * pull.norm(),
            (_, None) => Vec2::zeros(),
        };
        pull + self.law.separation(&scene.own, scene.neighbours)
    }

    /// The cooperative potential towards whoever is nearest to a leader, or else towards all.
    fn flocking(&mut self, scene: &SwarmInput<'_>) -> Vec2 {
        let guides = scene
            .neighbours
            .iter()
            .filter(|it| it.intent.hops.is_some_and(|hops| hops < FLEET.flock.max_hops));
        let guide = guides.min_by_key(|it| it.intent.hops);
        self.intent.hops = guide.and_then(|guide| guide.intent.hops).map(|hops| hops + 1);
        let repulsion = self.law.separation(&scene.own, scene.neighbours);
        match guide {
            Some(guide) if self.settling.is_settled(guide.position, scene, true) => Vec2::zeros(),
            Some(guide) => {
                // Keeping behind it, and to where it wants to go, leaves it free to turn.
                let Neighbour { position, velocity, intent, .. } = *guide;
                let pace = intent.wish.cap_magnitude(velocity.norm());
                let wake =
                    Neighbour { position: position - intent.wish * FLEET.flock.time_gap.as_secs(), ..*guide };
                pace + self.law.cohesion(&scene.own, &[wake]) + repulsion
            }
            None => self.law.cohesion(&scene.own, scene.neighbours) + repulsion,
        }
    }

    /// Includes what changes as it runs.
    pub fn checkpoint(&mut self, state: &mut Checkpoint) {
        self.law.checkpoint(state);
        self.avoidance.checkpoint(state);
        self.right_of_way.checkpoint(state);
        self.settling.checkpoint(state);
        state.include(&mut self.aim);
        state.include(&mut self.busy_at);
        state.include(&mut self.company_at);
        state.include(&mut self.intent);
    }
}

/// The unit vector along the route, which leads to `end`.
fn way_on(route: &CostToGo, pose: Pose, end: Vec2) -> Option<Vec2> {
    let steps = (FLEET.lookahead / route.spacing()).ceil() as usize;
    let (taken, ahead) = route.route_from(pose.position).take(steps + 1).enumerate().last()?;
    let target = if taken < steps { end } else { ahead.position };
    Some((target - pose.position).try_normalize(1e-6).unwrap_or(direction(pose.heading)))
}
