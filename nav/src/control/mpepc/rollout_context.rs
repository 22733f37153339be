//! What every rollout of one step shares: the robot, its aim, and where people are expected to be.

use super::parameters::MPEPC;
use super::people_weights::PeopleWeights;
use super::{MpepcTuning, RideStyle};
use crate::control::ControlState;
use crate::control::separation;
use crate::geometry::goal::Goal;
use crate::geometry::{Vec2, left_of};
use crate::kinematics::limits::Vehicle;
use crate::maps::distance_field::FootprintSamples;
use crate::perception::people::{Person, RADIUS};
use crate::planning::{CostToGo, KeepSide};
use crate::time::Seconds;

/// The robot as rollouts see it.
pub struct RolloutModel {
    pub vehicle: Vehicle,
    pub probes: FootprintSamples,
    /// The corners of a box a little inside the body. The way out from it is the way in which the body would push.
    pub core: (Vec2, Vec2),
    pub tuning: MpepcTuning,
    pub step: Seconds,
    pub steps: usize,
    /// The uncertainty of the body's place, m, and its growth with the square of speed and with turning.
    pub sigma_at_rest: f64,
    pub sigma_by_speed: f64,
    pub sigma_by_turning: f64,
    pub effort: f64,
    pub caution: f64,
    /// The cost of a second in contact with a person.
    pub contact_cost: f64,
    /// The share of its speed, and the lever of its turning, m, that count as moving towards someone wherever they are.
    pub brushing_share: f64,
    pub brushing_lever: f64,
    /// People would sooner it kept this far from them, m, and a second at no distance costs this.
    pub courtesy_gap: f64,
    pub courtesy_cost: f64,
    /// How surely a likely contact ends a rollout's progress, 1/s.
    pub blocking: f64,
    margin: f64,
}

impl RolloutModel {
    pub fn new(vehicle: Vehicle, guard_margin: f64, tuning: MpepcTuning, style: RideStyle) -> Self {
        let steps = (tuning.horizon / MPEPC.rollout.max_step).round().max(MPEPC.rollout.min_steps);
        let speed_scale = (MPEPC.rollout.nominal_top_speed / vehicle.top_speed).min(1.0);
        let turning_scale = (MPEPC.rollout.nominal_max_turn_rate / vehicle.max_turn_rate).min(1.0);
        Self {
            probes: FootprintSamples::new(&vehicle.footprint),
            core: vehicle
                .footprint
                .corners()
                .iter()
                .fold(Default::default(), |(low, high), it| ((it * 0.7).inf(&low), (it * 0.7).sup(&high))),
            vehicle,
            tuning,
            step: tuning.horizon / steps,
            steps: steps as usize,
            sigma_at_rest: MPEPC.rollout.sigma_at_rest,
            sigma_by_speed: MPEPC.rollout.sigma_by_speed * style.caution() * speed_scale,
            sigma_by_turning: MPEPC.rollout.sigma_by_turn_rate * turning_scale.sqrt(),
            effort: style.effort(),
            caution: style.caution(),
            contact_cost: MPEPC.people.contact_cost,
            brushing_share: MPEPC.people.brushing_share,
            brushing_lever: MPEPC.people.brushing_lever,
            courtesy_gap: MPEPC.people.courtesy_gap * style.caution().sqrt(),
            courtesy_cost: MPEPC.people.courtesy_cost,
            blocking: MPEPC.people.blocking_rate,
            margin: guard_margin + MPEPC.rollout.extra_margin,
        }
    }

    /// Keeps only the share `left` of what being near people costs.
    pub fn lower_caution(&mut self, left: f64) {
        self.contact_cost *= left;
        self.courtesy_cost *= left;
        self.blocking *= left;
        self.brushing_share *= left.powf(0.6);
        self.brushing_lever *= left.powf(0.6);
    }
}

/// What counts as progress.
#[derive(Clone, Copy)]
pub enum Objective<'a> {
    /// Going down a route in the map frame, to a goal in the odometry frame if there is one.
    Route(&'a CostToGo, Option<Goal>),
    /// Being at each of these places in the odometry frame after each step, and then facing this way.
    Places(&'a [Vec2], f64),
}

/// Where someone is expected to be at one time.
#[derive(Clone, Copy)]
pub struct PredictedPerson {
    pub centre: Vec2,
    /// The chance of contact falls from one to nothing over this much gap, m.
    pub spread: f64,
    /// How much the prediction counts. Before it comes true there will be time to plan again.
    pub weight: f64,
    /// The share of the cost of contact that counts for a robot that lies along their way.
    pub contact_share: f64,
    /// Their direction, which is shorter than a unit if they are slow.
    pub course: Vec2,
    /// What a second costs for each (m/s)2 by which the robot is too fast for its gap to them.
    pub separation_cost: f64,
}

/// The people at one step.
pub struct PredictedPeople {
    /// Those whom the robot could be near by then.
    pub people: Vec<PredictedPerson>,
    /// What contact costs more for each m/s towards them. It falls with the time that there is to brake.
    pub pushing_cost: f64,
}

pub struct RolloutContext<'a> {
    pub model: &'a RolloutModel,
    pub now: ControlState<'a>,
    pub aim: Objective<'a>,
    /// The body's present gap, up to a little over the personal space, and the least that a rollout may leave.
    pub clearance: f64,
    pub nearest_allowed: f64,
    /// For each step.
    pub crowds: Vec<PredictedPeople>,
}

impl<'a> RolloutContext<'a> {
    pub fn new(model: &'a RolloutModel, now: ControlState<'a>, aim: Objective<'a>) -> Self {
        let enough = MPEPC.rollout.preferred_clearance.max(2.0 * model.margin);
        let starts = [Some(now.pose), model.tuning.chair.map(|_| now.measured.pose)].into_iter().flatten();
        let clearance = starts
            .map(|pose| now.obstacles.clearance(&model.probes, &pose.frame(), enough))
            .fold(f64::INFINITY, f64::min);
        let pushing_cost = |step: usize| {
            MPEPC.people.sudden_pushing_cost
                * (-(model.step * step as f64 / MPEPC.people.braking_time).powi(2)).exp()
                + MPEPC.people.later_pushing_cost
        };
        let mut crowds: Vec<PredictedPeople> = (1..=model.steps)
            .map(|step| PredictedPeople { people: Vec::new(), pushing_cost: pushing_cost(step) })
            .collect();
        let top_speed = model.vehicle.top_speed.max(now.ramp.twist.speed);
        // A companion is kept up with wherever they go.
        let weights = match aim {
            Objective::Route(..) => PeopleWeights::for_walkers(&now),
            Objective::Places(..) => PeopleWeights::CONTACT_ONLY,
        };
        let mut expect = |path: &mut dyn Iterator<Item = Vec2>, walker: Option<&Person>| {
            for ((centre, step), near) in path.zip(1..).zip(&mut crowds) {
                let ahead = model.step * f64::from(step);
                let presence = presence(walker, centre, ahead, model.caution, weights);
                let reach = top_speed * ahead.as_secs() + model.vehicle.footprint.radius() + RADIUS;
                let slowing_gap =
                    if presence.separation_cost > 0.0 { separation::gap_for(top_speed) } else { 0.0 };
                if (centre - now.pose.position).norm()
                    < reach + (presence.spread / 2.0).max(model.courtesy_gap).max(slowing_gap)
                {
                    near.people.push(presence);
                }
            }
        };
        for person in now.people {
            expect(&mut person.path(now.at, model.step, now.obstacles), person.walks.then_some(person));
        }
        let side = if let Objective::Route(route, _) = aim { route.keep } else { KeepSide::default() };
        // A bed or a vehicle holds its course better than a walker, so its prediction spreads no more than if it stood.
        for mover in now.movers {
            let course = mover.velocity.normalize();
            let is_oncoming = course.dot(&now.pose.frame().ahead) < -MPEPC.prediction.head_on_cosine;
            let place = |start: Vec2, step: u32| {
                let ahead = model.step * f64::from(step);
                let aside = if is_oncoming {
                    (MPEPC.prediction.keep_side_speed * ahead.as_secs())
                        .min(MPEPC.prediction.max_keep_side_offset)
                } else {
                    0.0
                };
                start + mover.velocity * ahead.as_secs() + left_of(course) * (side.leftwards() * aside)
            };
            for start in mover.discs_at(now.at) {
                expect(&mut (1..).map(|step| place(start, step)), None);
            }
        }
        Self {
            model,
            now,
            aim,
            clearance,
            nearest_allowed: model.margin.min(clearance - MPEPC.rollout.creep_allowance),
            crowds,
        }
    }

    /// What each step costs that a rollout misses by ending at a wall. That must be no way out of meeting people.
    pub fn evasion_cost(&self) -> f64 {
        let people = self.crowds.iter().flat_map(|crowd| &crowd.people);
        people.map(|it| it.contact_share).fold(0.0, f64::max)
            * self.model.contact_cost
            * self.model.step.as_secs()
    }

    pub fn has_a_goal(&self) -> bool {
        matches!(self.aim, Objective::Route(_, Some(_)))
    }
}

/// The prediction for a `walker`, or else for someone who has never moved, or for a part of a moving object.
fn presence(
    walker: Option<&Person>,
    centre: Vec2,
    ahead: Seconds,
    caution: f64,
    weights: PeopleWeights,
) -> PredictedPerson {
    let (velocity, [position_sigma, velocity_sigma], weights) = match walker {
        Some(walker) => (walker.velocity, walker.sigmas, weights),
        None => (Vec2::zeros(), MPEPC.prediction.standing_sigmas, PeopleWeights::CONTACT_ONLY),
    };
    let speed = velocity.norm();
    let growth = MPEPC.prediction.min_growth
        + MPEPC.prediction.growth_by_speed * speed.min(1.5)
        + MPEPC.prediction.growth_by_velocity_sigma * velocity_sigma;
    let sigma = (MPEPC.prediction.extra_sigma + position_sigma)
        .hypot(growth * ahead.min(MPEPC.prediction.growth_time).as_secs());
    let fading = MPEPC.prediction.decay_rate + MPEPC.prediction.decay_rate_by_walking * speed.min(1.0);
    let weight = (-fading * ahead.as_secs()).exp();
    PredictedPerson {
        centre,
        spread: 4.0 * sigma * caution.sqrt(),
        weight,
        contact_share: weights.contact,
        course: velocity.cap_magnitude(1.0),
        separation_cost: MPEPC.people.separation_cost * weight * weights.separation,
    }
}
