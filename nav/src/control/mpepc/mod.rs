//! The `mpepc` law: model predictive equilibrium point control, after Park (2016), chapters 5 and 6.
//!
//! It does not search over commands, but over targets for the smooth control law, so that every candidate is a
//! graceful one. Each is rolled out and scored by its expected progress. Near the goal, the target is the goal.

mod batch;
mod benchmark;
mod caution;
mod cost;
mod docking;
mod parameters;
mod people_weights;
mod policy;
mod reversing;
mod rollout;
mod rollout_context;
mod search;
mod seeds;
mod style;

use amble_checkpoint::Checkpoint;
pub use benchmark::RolloutBench;
use caution::CautionSchedule;
pub use caution::CautionTuning;
use parameters::MPEPC;
use policy::Policy;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use reversing::ReverseLimiter;
use rollout_context::{Objective, RolloutContext, RolloutModel};
pub use style::RideStyle;

use super::approach::FinalApproach;
use super::separation::speed_among_walkers;
use super::{CompanionTrack, ControlState, Controller, ControllerInput, Stick};
use crate::geometry::goal::Goal;
use crate::geometry::{Pose, Twist, Vec2};
use crate::kinematics::joystick_chair::JoystickChair;
use crate::kinematics::limits::Vehicle;
use crate::planning::CostToGo;
use crate::time::{Seconds, Timestamp};

/// What a user may tune.
#[derive(Clone, Copy, Debug)]
pub struct MpepcTuning {
    /// How far ahead each candidate is rolled out.
    pub horizon: Seconds,
    /// How many candidates are weighed at each step.
    pub rollouts: usize,
    /// Park's c_v: the cost of speed. Higher is calmer.
    pub speed_cost: f64,
    /// How its wariness of people falls.
    pub caution: CautionTuning,
    /// The model through which a chair that takes only joystick positions is predicted.
    pub chair: Option<JoystickChair>,
    /// True if it may reverse only where it has no room to turn.
    pub carries_rider: bool,
}

/// The controller, with the plan that it carries from one step to the next.
pub struct Mpepc {
    vehicle: Vehicle,
    margin: f64,
    tuning: MpepcTuning,
    style: RideStyle,
    speed_limit: Option<f64>,
    random: ChaCha8Rng,
    policy: Policy,
    rollouts: Vec<Vec<Vec2>>,
    docking: Option<FinalApproach>,
    caution_schedule: CautionSchedule,
    reversing: ReverseLimiter,
    /// Where the stick points in the odometry frame, and when that was.
    pointed: Option<(Pose, Timestamp)>,
}

impl Mpepc {
    /// The controller for `vehicle`, whose guard keeps `margin` from obstacles.
    pub fn new(vehicle: Vehicle, margin: f64, tuning: MpepcTuning) -> Self {
        let (style, random) = (RideStyle::Normal, ChaCha8Rng::seed_from_u64(0));
        Self {
            vehicle,
            margin,
            tuning,
            style,
            speed_limit: None,
            random,
            policy: Policy::Stop,
            rollouts: Vec::new(),
            docking: None,
            caution_schedule: CautionSchedule::default(),
            reversing: ReverseLimiter::default(),
            pointed: None,
        }
    }

    /// `vehicle` has the speeds that are wanted.
    fn model(&mut self, mut vehicle: Vehicle, may_reverse: bool) -> RolloutModel {
        if !may_reverse {
            vehicle.reverse_speed = 0.0;
            self.docking.take_if(|docking| docking.speed < 0.0);
            if matches!(self.policy, Policy::Pursue { speed, .. } if speed < 0.0) {
                self.policy = Policy::Stop;
            }
        }
        RolloutModel::new(vehicle, self.margin, self.tuning, self.style)
    }

    fn model_for_a_mission(
        &mut self,
        now: &ControlState<'_>,
        way: Option<(&Goal, &CostToGo)>,
    ) -> RolloutModel {
        let may_reverse =
            !self.tuning.carries_rider || self.reversing.is_allowed(now, &self.vehicle.footprint, way);
        let mut vehicle = self.style.vehicle(&self.vehicle, 1.0);
        if let Some(limit) = self.speed_limit {
            vehicle.top_speed = vehicle.top_speed.min(limit);
            vehicle.reverse_speed = vehicle.reverse_speed.min(limit);
        }
        self.model(vehicle, may_reverse)
    }

    fn search(&mut self, context: &RolloutContext<'_>) -> Twist {
        let (best, others) = search::best_policy(context, self.policy, &mut self.random);
        (self.policy, self.rollouts) =
            (best, [best].iter().chain(&others).map(|policy| policy.sketch(context)).collect());
        self.policy.twist(context.now.pose, &context.model.vehicle)
    }
}

impl Controller for Mpepc {
    fn steer(&mut self, ControllerInput { state: now, goal, route }: &ControllerInput<'_>) -> Twist {
        if goal.is_met_by(now.pose) && (now.ramp.twist.is_at_rest() || self.docking.is_none()) {
            return Twist::ZERO;
        }
        let mut model = self.model_for_a_mission(now, Some((goal, route)));
        model.lower_caution(self.caution_schedule.update(
            now,
            route,
            model.vehicle.top_speed,
            self.tuning.caution,
        ));
        let context = RolloutContext::new(&model, *now, Objective::Route(route, Some(*goal)));
        self.docking = docking::choose(&context, goal, self.docking);
        match &mut self.docking {
            Some(docking) => {
                self.policy = Policy::Stop;
                docking::twist(docking, now.pose, goal, &model.vehicle)
            }
            // Only the turn is left, and the search would not make it.
            None if (goal.position - now.pose.position).norm() < goal.within
                && speed_among_walkers(now, &model.vehicle.footprint) < model.vehicle.top_speed =>
            {
                self.policy = Policy::Stop;
                Twist::ZERO
            }
            None => self.search(&context),
        }
    }

    fn accompany(&mut self, now: &ControlState<'_>, companion: &CompanionTrack) -> Option<Twist> {
        let model = self.model_for_a_mission(now, None);
        let (places, heading) = companion.places(now, model.step, model.steps);
        Some(self.search(&RolloutContext::new(&model, *now, Objective::Places(&places, heading))))
    }

    fn assist(&mut self, now: &ControlState<'_>, stick: Stick) -> Option<Twist> {
        if stick.angle().abs() > MPEPC.assist.max_stick_angle {
            self.reset();
            return Some(stick.twist(&self.style.vehicle(&self.vehicle, 1.0)));
        }
        let model = self.model(self.style.vehicle(&self.vehicle, stick.push()), false);
        let pointed = Pose::at(now.pose.position, now.pose.heading + stick.angle());
        let eased = |(held, at): (Pose, Timestamp)| {
            held.towards(pointed, 1.0 - ((at - now.at) / MPEPC.assist.stick_time_constant).exp())
        };
        let pointed = Pose { position: pointed.position, ..self.pointed.map_or(pointed, eased) };
        self.pointed = Some((pointed, now.at));
        let route = CostToGo::onward(pointed, now.obstacles, &model.vehicle.footprint);
        let now = ControlState { odometry_in_map: Pose::default(), ..*now };
        let assisted = self.search(&RolloutContext::new(&model, now, Objective::Route(&route, None)));
        let here = now.pose.position;
        let mut way = route.route_from(here).take(MPEPC.assist.dead_end_poses);
        let goes_on = way.any(|pose| (pose.position - here).norm() > MPEPC.assist.dead_end_distance);
        let turn_rate = if goes_on { assisted.turn_rate } else { stick.twist(&model.vehicle).turn_rate };
        Some(Twist { turn_rate, ..assisted })
    }

    fn take_rollouts(&mut self) -> Vec<Vec<Vec2>> {
        std::mem::take(&mut self.rollouts)
    }

    fn set_style(&mut self, style: RideStyle) {
        self.style = style;
    }

    fn set_speed_limit(&mut self, speed_limit: Option<f64>) {
        self.speed_limit = speed_limit;
    }

    fn reset(&mut self) {
        (self.policy, self.docking, self.pointed) = (Policy::Stop, None, None);
        self.reversing = ReverseLimiter::default();
    }

    fn checkpoint(&mut self, state: &mut Checkpoint) {
        state.include(&mut self.style);
        state.include(&mut self.random);
        state.include(&mut self.policy);
        state.include(&mut self.docking);
        state.include(&mut self.caution_schedule);
        state.include(&mut self.reversing);
        state.include(&mut self.pointed);
    }
}
