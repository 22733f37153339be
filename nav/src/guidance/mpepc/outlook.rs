//! What every rollout of one step shares: the robot, its aim, and where people are expected to be.

use super::{MpepcTuning, RideStyle};
use crate::field::Probes;
use crate::geometry::Vec2;
use crate::goal::Goal;
use crate::guidance::Circumstances;
use crate::motion::Vehicle;
use crate::people::{Person, RADIUS};
use crate::route::CostToGo;

/// A rollout has at least this many steps, of at most this length, s.
const STEPS: (f64, f64) = (25.0, 0.2);
/// Plans keep this much more from obstacles than the guard does, so that it seldom has to step in, m.
const EXTRA_MARGIN: f64 = 0.01;
/// A robot that is already too close may still move, if it gets no closer than this allows, m.
const CREEP_ALLOWANCE: f64 = 0.002;
/// A rider would sooner keep this far from things, however slowly they pass, m.
pub const PERSONAL_SPACE: f64 = 0.4;
/// The uncertainty of the body's place: at rest (m), with the square of speed (s2/m), and with turning (m s).
/// Park's (5.15) grows in proportion to speed, which leaves no speed at which a door looks safe.
const SIGMA: (f64, f64, f64) = (0.006, 0.11, 0.04);
/// The top speed and rate of turn that those are for. A nimbler robot is as sure at its own.
const SIGMA_AT: (f64, f64) = (1.2, 0.8);

// What people cost, in metres of route. These were fitted by driving through recorded crowds.

/// Those of [`Model`], for a patient robot.
const CONTACT_COST: f64 = 90.0;
const BRUSHING: (f64, f64) = (0.07, 0.08);
const COURTESY: (f64, f64) = (0.3, 0.6);
const BLOCKING: f64 = 1.2;
/// That of [`Crowd`] is the first at once, and falls to the second over about the time to brake, s.
const PUSHING_COST: (f64, f64) = (2500.0, 25.0);
const TIME_TO_BRAKE: f64 = 0.9;
/// A prediction's sigma starts at this more than the tracker's, m, and grows for this long, s.
const LEAST_SIGMA: f64 = 0.04;
const GROWS_FOR: f64 = 2.4;
/// It grows by this, m/s, and by these shares of the person's speed and of that speed's sigma.
const GROWTH: (f64, f64, f64) = (0.025, 0.15, 0.4);
/// Its weight fades at this rate for someone who stands, and by this more for someone who walks, 1/s.
const FADING: (f64, f64) = (0.5, 0.3);

/// The robot as rollouts see it.
pub struct Model {
    pub vehicle: Vehicle,
    pub probes: Probes,
    /// The corners of a box a little inside the body. The way out from it is the way in which the body would push.
    pub core: (Vec2, Vec2),
    pub tuning: MpepcTuning,
    pub step: f64,
    pub steps: usize,
    pub sigma: (f64, f64, f64),
    pub effort: f64,
    pub caution: f64,
    /// The cost of a second in contact with a person.
    pub contact_cost: f64,
    /// The share of its speed, and the lever of its turning, m, that count as moving towards someone wherever they are.
    pub brushing: (f64, f64),
    /// People would sooner it kept this far from them, m, and a second at no distance costs this.
    pub courtesy: (f64, f64),
    /// How surely a likely contact ends a rollout's progress, 1/s.
    pub blocking: f64,
    margin: f64,
}

impl Model {
    pub fn new(vehicle: Vehicle, guard_margin: f64, tuning: MpepcTuning, style: RideStyle) -> Self {
        let steps = (tuning.horizon / STEPS.1).round().max(STEPS.0);
        let nimble = ((SIGMA_AT.0 / vehicle.top_speed).min(1.0), (SIGMA_AT.1 / vehicle.turn_rate).min(1.0));
        Self {
            probes: Probes::new(&vehicle.footprint),
            core: vehicle
                .footprint
                .corners()
                .iter()
                .fold(Default::default(), |(low, high), it| ((it * 0.7).inf(&low), (it * 0.7).sup(&high))),
            vehicle,
            tuning,
            step: tuning.horizon / steps,
            steps: steps as usize,
            sigma: (SIGMA.0, SIGMA.1 * style.caution() * nimble.0, SIGMA.2 * nimble.1.sqrt()),
            effort: style.effort(),
            caution: style.caution(),
            contact_cost: CONTACT_COST,
            brushing: BRUSHING,
            courtesy: (COURTESY.0 * style.caution().sqrt(), COURTESY.1),
            blocking: BLOCKING,
            margin: guard_margin + EXTRA_MARGIN,
        }
    }

    /// Keeps only the share `left` of what being near people costs.
    pub fn lose_patience(&mut self, left: f64) {
        self.contact_cost *= left;
        self.courtesy.1 *= left;
        self.blocking *= left;
        self.brushing = (self.brushing.0 * left.powf(0.6), self.brushing.1 * left.powf(0.6));
    }
}

/// What counts as progress.
#[derive(Clone, Copy)]
pub enum Aim<'a> {
    /// Going down a route in the map frame, to a goal in the odometry frame if there is one.
    Route(&'a CostToGo, Option<Goal>),
    /// Being at each of these places in the odometry frame after each step, and then facing this way.
    Places(&'a [Vec2], f64),
}

/// Where someone is expected to be at one time.
#[derive(Clone, Copy)]
pub struct Presence {
    pub centre: Vec2,
    /// The chance of contact falls from one to nothing over this much gap, m.
    pub spread: f64,
    /// How much the prediction counts. Before it comes true there will be time to plan again.
    pub weight: f64,
}

/// The people at one step.
pub struct Crowd {
    /// Those whom the robot could be near by then.
    pub people: Vec<Presence>,
    /// What contact costs more for each m/s towards them. It falls with the time that there is to brake.
    pub pushing_cost: f64,
}

pub struct Outlook<'a> {
    pub model: &'a Model,
    pub now: Circumstances<'a>,
    pub aim: Aim<'a>,
    /// The body's present gap, up to a little over the personal space, and the least that a rollout may leave.
    pub clearance: f64,
    pub nearest_allowed: f64,
    /// For each step.
    pub crowds: Vec<Crowd>,
}

impl<'a> Outlook<'a> {
    pub fn new(model: &'a Model, now: Circumstances<'a>, aim: Aim<'a>) -> Self {
        let enough = PERSONAL_SPACE.max(2.0 * model.margin);
        let starts = [Some(now.pose), model.tuning.chair.map(|_| now.measured.pose)].into_iter().flatten();
        let clearance = starts
            .map(|pose| now.obstacles.clearance(&model.probes, &pose.frame(), enough))
            .fold(f64::INFINITY, f64::min);
        let pushing_cost = |step: usize| {
            PUSHING_COST.0 * (-(step as f64 * model.step / TIME_TO_BRAKE).powi(2)).exp() + PUSHING_COST.1
        };
        let mut crowds: Vec<Crowd> = (1..=model.steps)
            .map(|step| Crowd { people: Vec::new(), pushing_cost: pushing_cost(step) })
            .collect();
        let top_speed = model.vehicle.top_speed.max(now.ramp.twist.speed);
        for person in now.people {
            for ((centre, step), near) in
                person.path(now.at, model.step, now.obstacles).zip(1..).zip(&mut crowds)
            {
                let ahead = f64::from(step) * model.step;
                let presence = presence(person, centre, ahead, model.caution);
                let reach = top_speed * ahead + model.vehicle.footprint.radius() + RADIUS;
                if (centre - now.pose.position).norm() < reach + (presence.spread / 2.0).max(model.courtesy.0)
                {
                    near.people.push(presence);
                }
            }
        }
        Self {
            model,
            now,
            aim,
            clearance,
            nearest_allowed: model.margin.min(clearance - CREEP_ALLOWANCE),
            crowds,
        }
    }

    /// What each step costs that a rollout misses by ending at a wall. That must be no way out of meeting people.
    pub fn evasion_cost(&self) -> f64 {
        let is_alone = self.crowds.iter().all(|crowd| crowd.people.is_empty());
        if is_alone { 0.0 } else { self.model.contact_cost * self.model.step }
    }

    pub fn has_a_goal(&self) -> bool {
        matches!(self.aim, Aim::Route(_, Some(_)))
    }
}

fn presence(person: &Person, centre: Vec2, ahead: f64, caution: f64) -> Presence {
    let (speed, [position, velocity]) =
        if person.walks { (person.velocity.norm(), person.sigmas) } else { (0.0, [0.03, 0.0]) };
    let growth = GROWTH.0 + GROWTH.1 * speed.min(1.5) + GROWTH.2 * velocity;
    let sigma = (LEAST_SIGMA + position).hypot(growth * ahead.min(GROWS_FOR));
    let fading = FADING.0 + FADING.1 * speed.min(1.0);
    Presence { centre, spread: 4.0 * sigma * caution.sqrt(), weight: (-fading * ahead).exp() }
}
