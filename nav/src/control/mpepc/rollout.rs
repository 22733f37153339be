//! Predicting where a policy takes the robot, and the chance that it gets there untouched (Park's 5.3.3).
//!
//! This is the plain statement of it, one rollout at a time. `batch` does the same for many at once.

use super::parameters::MPEPC;
use super::rollout_context::{PredictedPeople, PredictedPerson, RolloutContext};
use crate::control::separation;
use crate::geometry::{Pose, Twist, Vec2};
use crate::kinematics::joystick_chair::Motor;
use crate::kinematics::limits::VelocityRamp;
use crate::perception::people::RADIUS;
use crate::time::Seconds;

/// One predicted motion, as far as it has been stepped.
#[derive(Clone, Copy)]
pub struct Rollout<'a> {
    pub context: &'a RolloutContext<'a>,
    pub pose: Pose,
    pub ramp: VelocityRamp,
    /// If they are predicted, and not taken to follow the ramp.
    motors: Option<[Motor; 2]>,
    /// Park's p_s (5.14): the chance that nothing fixed has been hit so far.
    pub survival: f64,
    /// The chance that nobody has been in the way so far.
    pub unhindered: f64,
    /// The expected cost so far of touching people, and of being close to them.
    pub intrusion: f64,
    /// The distance driven so far, counted in full at a scrape and not at all beyond the personal space.
    pub crowding: f64,
    /// The body's present distance from things, up to the personal space.
    pub room: f64,
    /// True once it is for others to go round the robot. It must still not drive into them.
    pub has_arrived: bool,
}

impl<'a> Rollout<'a> {
    pub fn new(context: &'a RolloutContext<'a>) -> Self {
        let (pose, ramp, room) =
            (context.now.pose, context.now.ramp, context.clearance.min(MPEPC.rollout.preferred_clearance));
        Self {
            context,
            pose,
            ramp,
            motors: None,
            survival: 1.0,
            unhindered: 1.0,
            intrusion: 0.0,
            crowding: 0.0,
            room,
            has_arrived: false,
        }
    }

    /// Begins a rollout in which a chair that takes joystick positions sets out as it was measured, and moves by its
    /// model.
    pub fn through_the_motors(context: &'a RolloutContext<'a>) -> Self {
        let (plain, now) = (Self::new(context), &context.now);
        context.model.tuning.chair.map_or(plain, |chair| Self {
            pose: now.measured.pose,
            motors: Some(chair.motors_at(now.measured.twist, now.ramp.accel)),
            ..plain
        })
    }

    /// The pose from which its next command will act.
    #[inline]
    pub fn lead(&self) -> Pose {
        let model = self.context.model;
        let moving = model.tuning.chair.zip(self.motors).map(|(chair, motors)| chair.twist(motors));
        moving.map_or(self.pose, |twist| {
            self.pose.advanced(twist.midpoint(self.ramp.twist), model.vehicle.latency)
        })
    }

    /// Moves on by `seconds`, ramping towards `command` as the guard would, to the time of `crowd`.
    #[inline]
    pub fn step(&mut self, command: Twist, seconds: Seconds, crowd: Option<&PredictedPeople>) {
        let vehicle = &self.context.model.vehicle;
        let next = self.ramp.towards(command, vehicle, seconds);
        let mut twist = self.ramp.twist.midpoint(next.twist);
        if let Some((chair, motors)) = self.context.model.tuning.chair.zip(self.motors.as_mut()) {
            let (wanted, before) = (twist, chair.twist(*motors));
            for _ in 0..MPEPC.rollout.stick_substeps {
                *motors = chair.advance(
                    *motors,
                    chair.stick(wanted, chair.twist(*motors)),
                    seconds / f64::from(MPEPC.rollout.stick_substeps),
                );
            }
            twist = before.midpoint(chair.twist(*motors));
        }
        (self.ramp, self.pose) = (next, self.pose.advanced(twist, seconds));
        if twist.max_point_speed(vehicle.footprint.radius()) > MPEPC.rollout.standing_speed {
            self.accumulate_obstacle_risk(twist, seconds.as_secs());
        }
        crowd.into_iter().for_each(|crowd| self.pass_people(twist, seconds.as_secs(), crowd));
    }

    fn accumulate_obstacle_risk(&mut self, twist: Twist, seconds: f64) {
        let RolloutContext { model, now, nearest_allowed, .. } = self.context;
        let sigma = model.sigma_at_rest
            + model.sigma_by_speed * twist.speed.powi(2)
            + model.sigma_by_turning * twist.turn_rate.abs();
        let enough = nearest_allowed + MPEPC.rollout.max_sigmas * sigma;
        let clearance = now.obstacles.clearance(
            &model.probes,
            &self.pose.frame(),
            enough.max(MPEPC.rollout.preferred_clearance),
        );
        self.room = clearance.clamp(0.0, MPEPC.rollout.preferred_clearance);
        self.crowding +=
            twist.speed.abs() * seconds * (1.0 - self.room / MPEPC.rollout.preferred_clearance).powi(2);
        if clearance < *nearest_allowed {
            self.survival = 0.0;
        } else if clearance < enough {
            let exposure = (twist.max_point_speed(model.vehicle.footprint.radius()) * seconds
                / MPEPC.rollout.exposure_distance)
                .min(1.0);
            self.survival *= 1.0 - exposure * (-((clearance - nearest_allowed) / sigma).powi(2)).exp();
        }
    }

    /// Being walked into costs less than driving into someone. In the open, standing is not free, so it steps aside.
    /// Where there is no room for that it costs only to lie across someone's way.
    fn pass_people(&mut self, twist: Twist, seconds: f64, crowd: &PredictedPeople) {
        let (model, frame, mut likeliest) = (self.context.model, self.pose.frame(), 0.0_f64);
        let brushing =
            model.brushing_share * twist.speed.abs() + model.brushing_lever * twist.turn_rate.abs();
        let under_way = if self.has_arrived { 0.0 } else { 1.0 };
        for PredictedPerson { centre, spread, weight, contact_share, course, separation_cost } in
            &crowd.people
        {
            let local = frame.to_local(*centre);
            let gap = model.vehicle.footprint.distance(local) - RADIUS;
            let depth = (0.5 - gap / spread).clamp(0.0, 1.0);
            let chance = weight * depth * depth * (3.0 - 2.0 * depth);
            let outwards = local - local.sup(&model.core.0).inf(&model.core.1);
            let velocity = Vec2::new(twist.speed - twist.turn_rate * local.y, twist.turn_rate * local.x);
            let towards = (velocity.dot(&outwards) / (outwards.abs().sum() + 1e-3)).max(0.0) + brushing;
            let closeness = weight * (1.0 - gap / model.courtesy_gap).max(0.0).powi(2);
            let exposure =
                contact_share.max(MPEPC.people.crosswise_contact_share * frame.ahead.perp(course).powi(2));
            let hindering = chance * exposure * model.contact_cost
                + closeness * model.courtesy_cost * (MPEPC.people.courtesy_speed_offset + twist.speed.abs());
            let receding_squared =
                velocity.dot(&outwards).min(0.0).powi(2) / (outwards.norm_squared() + 1e-6);
            let passing_speed = (velocity.norm_squared() - receding_squared).max(0.0).sqrt();
            let too_fast = separation_cost * (passing_speed - separation::speed_at(gap)).max(0.0).powi(2);
            self.intrusion +=
                seconds * (under_way * hindering + chance * crowd.pushing_cost * towards + too_fast);
            likeliest = likeliest.max(chance);
        }
        self.unhindered *= 1.0 - (likeliest * model.blocking * seconds).min(1.0);
    }
}
