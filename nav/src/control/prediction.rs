//! Predicting one motion through the guard's ramp and the vehicle's own model, for the controllers that hold such a model.

use super::ControllerInput;
use crate::geometry::{Pose, Transform, Twist, Vec2};
use crate::kinematics::limits::{Vehicle, VelocityRamp};
use crate::kinematics::vehicles::{Dynamics, SpeedResponse, VehicleState};
use crate::maps::distance_field::FootprintSamples;
use crate::perception::people;
use crate::time::Seconds;

/// The tuning of the prediction of a motion.
pub(super) struct PredictionParameters {
    /// The poses of a forecast, like the requests of a controller, are this far apart.
    pub time_step: Seconds,
    /// Plans keep this much more from obstacles than the guard does, m.
    pub extra_margin: f64,
    /// A robot that is already too close may still move, if it gets no closer than this allows, m.
    pub creep_allowance: f64,
    /// The wheels first answer this long after a request.
    pub dead_time: Seconds,
    /// After the dead time, the wheels follow with a time constant of up to this.
    pub max_lag: Seconds,
    /// Someone who walks is taken to keep on for this long.
    pub people_horizon: Seconds,
    /// The guard's period and the age of a scan add this to its reaction.
    pub guard_delay: Seconds,
    /// Within this much more than the least gap, range noise could set the guard off, m.
    pub noise_clearance: f64,
    /// Where range noise could set the guard off, the speed is weighed by this, s/m.
    pub noise_speed_weight: f64,
}

pub(super) const PREDICTION: PredictionParameters = PredictionParameters {
    time_step: Seconds(0.1),
    extra_margin: 0.012,
    creep_allowance: 0.003,
    dead_time: Seconds(0.06),
    max_lag: Seconds(0.1),
    people_horizon: Seconds(1.5),
    guard_delay: Seconds(0.03),
    noise_clearance: 0.05,
    noise_speed_weight: 10.0,
};

/// A vehicle, and what forecasts need of it.
pub struct MotionPredictor {
    /// Its top speed is within the speed limit.
    pub vehicle: Vehicle,
    /// The top speed with no such limit, m/s.
    own_top_speed: f64,
    probes: FootprintSamples,
    margin: f64,
    /// From the axle to the centre of a disc that is as wide as the body, and reaches as far ahead.
    nose: f64,
    /// True if the body is as good as a disc, which is far quicker to check.
    is_round: bool,
}

/// One instant of a predicted motion, in the odometry frame.
#[derive(Clone, Copy)]
pub struct PredictedState {
    /// From now.
    pub time: Seconds,
    pub ramp: VelocityRamp,
    pub state: VehicleState,
}

impl PredictedState {
    pub fn moved_to(self, pose: Pose) -> Self {
        Self { state: VehicleState { pose, ..self.state }, ..self }
    }
}

/// What all the forecasts of one step share.
pub struct PredictionContext<'a> {
    predictor: &'a MotionPredictor,
    pub vehicle: &'a Vehicle,
    pub input: &'a ControllerInput<'a>,
    pub start: PredictedState,
    /// The least gap that a plan may leave.
    pub least_gap: f64,
    pub to_map: Transform,
}

impl MotionPredictor {
    /// For a vehicle whose guard keeps `margin` from obstacles.
    pub fn new(vehicle: Vehicle, margin: f64) -> Self {
        let (body, margin) = (&vehicle.footprint, margin + PREDICTION.extra_margin);
        let front = body.corners().iter().map(|corner| corner.x).fold(0.0, f64::max);
        let is_round = -body.distance(Vec2::zeros()) > 0.95 * body.radius();
        Self {
            is_round,
            probes: FootprintSamples::new(body),
            nose: (front - body.half_width()).max(0.0),
            margin,
            own_top_speed: vehicle.top_speed,
            vehicle,
        }
    }

    pub fn set_speed_limit(&mut self, speed_limit: Option<f64>) {
        self.vehicle.top_speed = self.own_top_speed.min(speed_limit.unwrap_or(f64::INFINITY));
    }

    pub fn prediction_context<'a>(&'a self, input: &'a ControllerInput<'a>) -> PredictionContext<'a> {
        let (now, vehicle) = (&input.state, &self.vehicle);
        let state = VehicleState { pose: now.pose, twist: now.ramp.twist, ..VehicleState::default() };
        let start = PredictedState { time: Seconds::ZERO, ramp: now.ramp, state };
        let mut sight = PredictionContext {
            predictor: self,
            vehicle,
            input,
            start,
            least_gap: 0.0,
            to_map: now.odometry_in_map.frame(),
        };
        if !sight.obeys_at_once() {
            sight.start.state = sight.measured_state();
        }
        sight.least_gap = self.margin.min(sight.gap(&sight.start, self.margin) - PREDICTION.creep_allowance);
        sight
    }
}

impl PredictionContext<'_> {
    /// True if the wheels' delay is all that there is to it. The controller server has allowed for that in the pose.
    fn obeys_at_once(&self) -> bool {
        matches!(self.vehicle.dynamics, Dynamics::Differential | Dynamics::Sluggish(_))
    }

    /// The state when the next request takes hold. What is not measured is taken to be steady.
    fn measured_state(&self) -> VehicleState {
        let now = &self.input.state;
        let mut state =
            VehicleState { pose: now.measured.pose, twist: now.measured.twist, ..VehicleState::default() };
        match self.vehicle.dynamics {
            Dynamics::Balancing(balancer) => state.lean[0] = balancer.tilt_at(now.ramp.accel.speed),
            Dynamics::Car(car, suspension) => {
                let Twist { speed, turn_rate } = state.twist;
                let curvature = turn_rate * speed / (speed * speed).max(0.01);
                state.steering =
                    (car.wheelbase * curvature).atan().clamp(-car.max_steering, car.max_steering);
                state.lean[0] =
                    suspension.map_or(0.0, |it| it.roll_on(self.slope_at(state.pose).y, car.mass));
            }
            Dynamics::Differential | Dynamics::Sluggish(_) => {}
        }
        self.run_model(
            &mut state,
            now.ramp.twist,
            (now.at - now.measured.at).max(Seconds::ZERO) + PREDICTION.dead_time,
        );
        state
    }

    /// Where the commands so far will have taken it. The controller server's pose would let a balancer's turn lag as its speed does.
    pub fn settled_pose(&self) -> Pose {
        let VehicleState { pose, twist, .. } = self.start.state;
        let heading = pose.heading
            + if self.obeys_at_once() { 0.0 } else { twist.turn_rate * PREDICTION.max_lag.as_secs() };
        Pose::at(self.input.state.pose.position, heading)
    }

    /// The ground's rise ahead and to the left.
    fn slope_at(&self, pose: Pose) -> Vec2 {
        let ControllerInput { route, state: now, .. } = self.input;
        route.traversability.as_ref().map_or(Vec2::zeros(), |traversability| {
            traversability.slope_under(now.odometry_in_map.compose(pose))
        })
    }

    fn run_model(&self, state: &mut VehicleState, command: Twist, dt: Seconds) {
        let Vehicle { dynamics, braking, track, latency, .. } = self.vehicle;
        let response = SpeedResponse {
            lag: latency.clamp(Seconds(0.01), PREDICTION.max_lag),
            max_accel: *braking,
            track: *track,
        };
        dynamics.advance(state, command, response, self.slope_at(state.pose), dt.as_secs());
    }

    /// One time step later, having asked for `request`.
    pub fn advance(
        &self,
        PredictedState { time, ramp, mut state }: PredictedState,
        request: Twist,
    ) -> PredictedState {
        let request = self.vehicle.limit(request);
        let midway = ramp.towards(request, self.vehicle, PREDICTION.time_step / 2.0);
        let ramp = midway.towards(request, self.vehicle, PREDICTION.time_step / 2.0);
        if self.obeys_at_once() {
            (state.pose, state.twist) = (state.pose.advanced(midway.twist, PREDICTION.time_step), ramp.twist);
        } else {
            self.run_model(&mut state, midway.twist, PREDICTION.time_step);
        }
        PredictedState { time: time + PREDICTION.time_step, ramp, state }
    }

    /// From the body to the nearest thing or person, up to about `enough`.
    pub fn gap(&self, forecast: &PredictedState, enough: f64) -> f64 {
        let (now, frame) = (&self.input.state, forecast.state.pose.frame());
        let walkers = now.people.iter().filter(|person| person.walks).map(|person| {
            let place = person.position_at(now.at)
                + person.velocity * forecast.time.min(PREDICTION.people_horizon).as_secs();
            self.vehicle.footprint.distance(frame.to_local(place)) - people::RADIUS
        });
        let movers = now
            .movers
            .iter()
            .flat_map(|it| it.discs_at(now.at + forecast.time.min(PREDICTION.people_horizon)));
        let movers =
            movers.map(|centre| self.vehicle.footprint.distance(frame.to_local(centre)) - people::RADIUS);
        let fixed = match now.obstacles.nearest_point(frame.origin).filter(|_| self.predictor.is_round) {
            Some(nearest) => (nearest - frame.origin).norm() - self.vehicle.footprint.radius(),
            None => now.obstacles.clearance(&self.predictor.probes, &frame, enough),
        };
        walkers.chain(movers).fold(fixed, f64::min)
    }

    /// How far inside `room` of an obstacle the guard's stops from here would lead, and how fast it scrapes by at `gap`, m.
    /// The guard slows a robot that could not stop in the clear, so a plan does well to keep this at nothing.
    pub fn overrun(&self, forecast: &PredictedState, gap: f64, room: f64) -> f64 {
        let (Vehicle { linear, angular, latency, braking, footprint, .. }, pose) =
            (self.vehicle, forecast.state.pose);
        let (twist @ Twist { speed, turn_rate }, reaction) =
            (forecast.ramp.twist, (*latency + PREDICTION.guard_delay).as_secs());
        // A gentle stop straightens out, and a hard one keeps to its curve.
        let turning =
            reaction + turn_rate.abs() / (2.0 * angular.accel) + angular.accel / (2.0 * angular.jerk);
        let gentle = reaction + speed.abs() / (2.0 * linear.accel) + linear.accel / (2.0 * linear.jerk);
        let hard = reaction + speed.abs() / (2.0 * braking);
        let straightened = pose.advanced(twist, Seconds(turning.min(gentle))).frame();
        let ahead = |share: f64| {
            straightened
                .to_parent(Vec2::x() * (share * speed * (gentle - turning).max(0.0) + self.predictor.nose))
        };
        let curved = pose.advanced(twist, Seconds(hard)).frame().to_parent(Vec2::x() * self.predictor.nose);
        let wanted = footprint.half_width() + self.predictor.margin + room;
        let shortfall = |place: Vec2| {
            self.input
                .state
                .obstacles
                .nearest_point(place)
                .map_or(0.0, |it| (wanted - (it - place).norm()).max(0.0))
        };
        let scraping = (PREDICTION.noise_clearance - (gap - self.least_gap)).max(0.0)
            * PREDICTION.noise_speed_weight
            * twist.max_point_speed(footprint.radius());
        [ahead(0.33), ahead(0.67), ahead(1.0), curved].into_iter().map(shortfall).sum::<f64>()
            * speed.abs().min(1.0)
            + scraping
    }

    /// True if, after asking for `request` for a moment, the robot could stop in the clear.
    pub fn allows(&self, request: Twist) -> bool {
        let mut forecast = self.start;
        (0..20).all(|step| {
            forecast = self.advance(forecast, if step < 2 { request } else { Twist::ZERO });
            self.gap(&forecast, self.least_gap) >= self.least_gap
        })
    }
}
