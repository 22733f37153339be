//! The `nmpc` law: the state-dependent-coefficient MPC of Quillen (2018), chapter 5, solved by OSQP.
//!
//! The coefficients are taken along the last plan, and not frozen at the present state. Inputs are weighed by how
//! far they are from the reference's, so that a steady curve leaves no offset.

mod model;
mod parameters;
mod program;

use amble_checkpoint::Checkpoint;
use parameters::NMPC;
use program::{CONSTRAINTS, INPUTS, Inputs, QpSolver, QuadraticCost, STEPS};

use super::{TrackingCommand, TrackingState, TrajectoryTracker};
use crate::kinematics::limits::Vehicle;
use crate::kinematics::trajectory::TrajectoryPoint;
use crate::time::{Seconds, Timestamp};

/// What a user may tune.
#[derive(Clone, Copy, Debug)]
pub struct NmpcTuning {
    /// Q is this times the identity.
    pub state_weight: f64,
    /// R is this times the identity.
    pub input_weight: f64,
    /// A solve is cut short after this many of OSQP's iterations.
    pub most_iterations: u32,
}

/// The controller, with its last plan.
pub struct Nmpc {
    vehicle: Vehicle,
    tuning: NmpcTuning,
    solver: QpSolver,
    /// The rate of turn and the acceleration of each step.
    plan: [[f64; 2]; STEPS],
    /// When the plan began, and at what speed.
    planned: (Timestamp, f64),
    /// How far along the plan the robot has got by its clock, which runs slow while it brakes.
    progress: Seconds,
    tracked_at: Timestamp,
}

impl Nmpc {
    /// The controller for `vehicle`, whose limits on speed, acceleration and rate of turn are its constraints.
    pub fn new(vehicle: Vehicle, tuning: NmpcTuning) -> Self {
        let solver = QpSolver::new(tuning.most_iterations);
        Self {
            vehicle,
            tuning,
            solver,
            plan: [[0.0; 2]; STEPS],
            planned: (Timestamp::ZERO, 0.0),
            progress: Seconds::ZERO,
            tracked_at: Timestamp::ZERO,
        }
    }

    /// The rate of turn and the acceleration for each tenth of a second of the last good plan.
    pub fn plan(&self) -> &[[f64; 2]] {
        &self.plan
    }

    fn solve(
        &mut self,
        robot: TrackingState,
        speed: f64,
        reference: &dyn Fn(Seconds) -> TrajectoryPoint,
    ) -> Option<[[f64; 2]; STEPS]> {
        let (Vehicle { top_speed, reverse_speed, max_turn_rate: turn_rate, linear, .. }, tuning) =
            (&self.vehicle, self.tuning);
        let wanted: [TrajectoryPoint; STEPS + 1] =
            std::array::from_fn(|step| reference(NMPC.time_step * step as f64));
        let nominal: [[f64; 2]; STEPS] = std::array::from_fn(|step| {
            let (from, to) = (wanted[step].twist, wanted[step + 1].twist);
            [from.turn_rate.midpoint(to.turn_rate), (to.speed - from.speed) / NMPC.time_step.as_secs()]
        });
        let shift = ((robot.at - self.planned.0) / NMPC.time_step).round() as usize;
        let guess = Inputs::from_fn(|input, _| {
            self.plan
                .get(shift.saturating_add(input / 2))
                .map_or(0.0, |old| old[input % 2] - nominal[input / 2][input % 2])
        });

        let error = model::error(robot.pose, speed, &wanted[0]);
        let (mut heading_error, mut speed_error) = (error.z, error.w);
        let steps = std::array::from_fn(|step| {
            let (turn, gain) =
                (guess[2 * step] * NMPC.time_step.as_secs(), guess[2 * step + 1] * NMPC.time_step.as_secs());
            let mean_speed =
                wanted[step].twist.speed.midpoint(wanted[step + 1].twist.speed) + speed_error + gain / 2.0;
            let coefficients = model::coefficients(mean_speed, heading_error + turn / 2.0, nominal[step][0]);
            (heading_error, speed_error) = (heading_error + turn, speed_error + gain);
            coefficients
        });
        let last = wanted[STEPS];
        let (phi, gamma) = model::coefficients(
            last.twist.speed.abs().max(NMPC.min_riccati_speed) * last.gear(),
            0.0,
            last.twist.turn_rate,
        );
        let terminal = model::riccati(phi, gamma, tuning.state_weight, tuning.input_weight)?;
        let cost = QuadraticCost::new(error, &steps, terminal, tuning.state_weight, tuning.input_weight);

        let bounds = [[-turn_rate, -linear.accel, -reverse_speed], [*turn_rate, linear.accel, *top_speed]]
            .map(|limits| {
                std::array::from_fn::<f64, CONSTRAINTS, _>(|row| match row.checked_sub(INPUTS) {
                    None => limits[row % 2] - nominal[row / 2][row % 2],
                    Some(step) => limits[2] - wanted[step + 1].twist.speed - error.w,
                })
            });
        let solution = self.solver.solve(&cost, &bounds, &guess)?;

        // OSQP meets its constraints only to a tolerance.
        let mut speed = speed;
        Some(std::array::from_fn(|step| {
            let [turn, accel] = [0, 1].map(|input| nominal[step][input] + solution[2 * step + input]);
            let accel = accel.clamp(-linear.accel, linear.accel).clamp(
                (-reverse_speed - speed) / NMPC.time_step.as_secs(),
                (top_speed - speed) / NMPC.time_step.as_secs(),
            );
            speed += accel * NMPC.time_step.as_secs();
            [turn.clamp(-turn_rate, *turn_rate), accel]
        }))
    }

    /// Brakes along the path of the last good plan, by turning in proportion to the speed that is left.
    fn brake(&mut self, speed: f64, elapsed: Seconds) -> TrackingCommand {
        let step = ((self.progress / NMPC.time_step) as usize).min(STEPS - 1);
        let planned_speed = self.planned.1
            + self.plan[..step].iter().map(|[_, accel]| accel * NMPC.time_step.as_secs()).sum::<f64>();
        let pace = if planned_speed.abs() > 1e-3 { (speed / planned_speed).clamp(0.0, 1.0) } else { 0.0 };
        self.progress += elapsed * pace;
        TrackingCommand { speed: 0.0, accel: 0.0, turn_rate: self.plan[step][0] * pace, fallback: true }
    }
}

impl TrajectoryTracker for Nmpc {
    fn track(
        &mut self,
        robot: TrackingState,
        reference: &dyn Fn(Seconds) -> TrajectoryPoint,
    ) -> TrackingCommand {
        let speed = robot.speed.clamp(-self.vehicle.reverse_speed, self.vehicle.top_speed);
        let elapsed = robot.at - std::mem::replace(&mut self.tracked_at, robot.at);
        let Some(plan) = self.solve(robot, speed, reference) else { return self.brake(speed, elapsed) };
        (self.plan, self.planned, self.progress) = (plan, (robot.at, speed), Seconds::ZERO);
        TrackingCommand { speed, accel: plan[0][1], turn_rate: plan[0][0], fallback: false }
    }

    fn checkpoint(&mut self, state: &mut Checkpoint) {
        state.include(&mut self.plan);
        state.include(&mut self.planned);
        state.include(&mut self.progress);
        state.include(&mut self.tracked_at);
        // OSQP's own state cannot be read, so the run and its replay both begin a new problem here.
        self.solver = QpSolver::new(self.tuning.most_iterations);
    }
}
