//! The `guard` actor: the only writer to the wheels. It trusts nothing but scans and odometry. Zones and edges,
//! which need the pose, the barriers of `depth` and what the tracker remembers can only stop it sooner.
//!
//! It runs the arbiter, and passes on only what the owner asks for, as far as that is safe.
//! It steps each period, to shape the command, and at each scan and signal, to stop at once if it must.
//! In steady state it neither allocates nor locks. Putting its state into words is left to the handle.

mod diagnosis;
mod geofence;
mod health;
mod inputs;
mod sticks;
mod vehicle_monitor;

use amble_nav::geometry::{Pose, Twist};
use amble_nav::kinematics::limits::Vehicle;
use amble_nav::safety::{CollisionMonitor, CollisionVerdict, leads_into_a_blind_sector};
use amble_nav::time::{Seconds, Timestamp};
use amble_runtime::{Actor, Checkpoint, Context, Failure, Input, Output};
use diagnosis::Diagnosis;
pub use geofence::Geofence;
pub use health::HealthWatch;
pub use inputs::{GuardInputPorts, GuardInputs};
pub use sticks::Sticks;

use crate::arbiter::{ArbiterEvent, ArbiterState, Braking, Owner, RobotCondition, SpeedCap, StickId};
use crate::clock::timestamp;
use crate::config::{COMMAND_TIMEOUT, SafetyConfig};
use crate::msgs::{
    CancelledBy, GuardState, Heartbeat, Stamped, StopCause, StopRequest, StopSignal, WheelCommand,
};

/// No part of a crawling robot moves faster than this, m/s.
const CRAWL: f64 = 0.25;

/// The most speed under `cap`, m/s.
pub fn speed_limit(cap: SpeedCap, top_speed: f64) -> f64 {
    match cap {
        SpeedCap::Crawl => CRAWL.min(top_speed),
        SpeedCap::Half => top_speed / 2.0,
        SpeedCap::Full => top_speed,
    }
}

pub struct GuardPorts {
    pub signals: Input<StopSignal>,
    pub sticks: Sticks,
    /// The number of the mission that is running.
    pub missions: Input<Option<u64>>,
    pub hints: Input<Pose>,
    pub stop_requests: Input<StopRequest>,
    pub heartbeats: Input<Heartbeat>,
    pub commands: Output<WheelCommand>,
    pub states: Output<Stamped<GuardState>>,
}

pub struct GuardActor {
    ports: GuardPorts,
    safety: SafetyConfig,
    period: Seconds,
    inputs: GuardInputs,
    health: HealthWatch,
    diagnosis: Diagnosis,
    collision_monitor: CollisionMonitor,
    shaped_at: Timestamp,
    stepped_at: Timestamp,
    state: GuardState,
}

impl GuardActor {
    pub fn new(
        ports: GuardPorts,
        inputs: GuardInputs,
        vehicle: &Vehicle,
        health: HealthWatch,
        safety: SafetyConfig,
        period: Seconds,
    ) -> Self {
        Self {
            ports,
            period,
            inputs,
            health,
            diagnosis: Diagnosis::default(),
            collision_monitor: CollisionMonitor::new(vehicle.clone(), safety.margin),
            shaped_at: Timestamp::ZERO,
            stepped_at: Timestamp::ZERO,
            state: GuardState::at_start(safety.auto_resume),
            safety,
        }
    }

    /// Moves the arbiter on, and notes if that has cancelled a mission.
    fn apply(&mut self, event: ArbiterEvent) {
        let had_a_mission = self.state.arbiter.has_mission() || event == ArbiterEvent::MissionOrdered;
        self.state.arbiter = self.state.arbiter.next(event);
        if had_a_mission && !self.state.arbiter.has_mission() && event != ArbiterEvent::MissionEnded {
            let emergency = self.state.arbiter.latches().emergency;
            self.state.cancelled_by =
                Some(if emergency { CancelledBy::EmergencyStop } else { CancelledBy::Stick });
        }
    }

    /// These come first in a step, so that none of them gains by a stop that ends in the same step.
    fn hear_requests_to_move(&mut self, now: Timestamp, cx: &mut Context<'_>) {
        match cx.recv(&self.ports.missions) {
            Some(Some(id)) => {
                (self.state.mission, self.state.cancelled_by) = (id, None);
                self.apply(ArbiterEvent::MissionOrdered);
            }
            Some(None) => self.apply(ArbiterEvent::MissionEnded),
            None => {}
        }
        for id in StickId::BOTH {
            let position = self.ports.sticks.update(id, self.state.arbiter.ignores(id), now, cx);
            self.apply(ArbiterEvent::Stick(id, position));
        }
        // A robot that must be told where it is has been lost, however briefly, and must not leave as soon as it knows.
        if cx.recv(&self.ports.hints).is_some()
            && self.inputs.map_to_odom.is_some_and(|map_to_odom| !map_to_odom.is_localized)
        {
            self.state.cause = StopCause::Position;
            self.apply(ArbiterEvent::Condition(RobotCondition::StickOnly(Braking::Controlled)));
        }
    }

    fn judge_condition(&mut self, now: Timestamp) {
        let (condition, cause) = self.diagnosis.judge(&self.inputs, &self.health, &self.safety, now);
        self.apply(ArbiterEvent::Condition(condition));
        (self.state.cause, self.state.slowed_by) =
            (cause.unwrap_or(self.state.cause), self.health.lagging(now));
    }

    fn hear_signals(&mut self, cx: &mut Context<'_>) {
        while let Some(signal) = cx.recv(&self.ports.signals) {
            self.state.signals += 1;
            self.state.tripped_by.take_if(|_| matches!(signal, StopSignal::Resume));
            self.apply(match signal {
                StopSignal::EmergencyStop => ArbiterEvent::EmergencyStop(Braking::Hard),
                StopSignal::Resume => ArbiterEvent::Resume,
                StopSignal::ShutDown => ArbiterEvent::ShutDown,
            });
        }
    }

    /// These come after the signals, so that a resume in the same step cannot undo one.
    fn hear_stop_requests(&mut self, cx: &mut Context<'_>) {
        while let Some(StopRequest { actor, reason }) = cx.recv(&self.ports.stop_requests) {
            self.state.tripped_by.get_or_insert(StopCause::Requested(actor, reason));
            self.apply(ArbiterEvent::EmergencyStop(Braking::Hard));
        }
    }

    /// Makes an emergency stop for anything that must not be left to clear by itself.
    fn check_trips(&mut self, now: Timestamp, broken: Option<(usize, Braking)>) {
        let (commanded, measured) = (self.collision_monitor.ramp().twist, self.inputs.measured_twist());
        let (GuardInputs { ports, vehicle_monitor, map_to_odom, .. }, vehicle) =
            (&mut self.inputs, self.collision_monitor.vehicle());
        let trips = [
            (ports.button.is_some() && vehicle_monitor.take_press(now), StopCause::Button),
            (vehicle_monitor.has_stalled(now, commanded, measured, vehicle.track), StopCause::Stall),
            (vehicle_monitor.has_run_away(now, commanded, measured, vehicle.latency), StopCause::Overspeed),
        ];
        let by_the_scans = map_to_odom
            .and_then(|map_to_odom| map_to_odom.odometry_error)
            .filter(|_| !commanded.is_at_rest());
        let tripped = trips.into_iter().find_map(|(trips, cause)| trips.then_some(cause));
        let tripped = tripped.or(by_the_scans.map(StopCause::Wheels)).map(|cause| (cause, Braking::Hard));
        if let Some((cause, braking)) =
            tripped.or(broken.map(|(actor, braking)| (StopCause::Broken(actor), braking)))
        {
            self.state.tripped_by.get_or_insert(cause);
            self.apply(ArbiterEvent::EmergencyStop(braking));
        }
    }

    /// As much of the last request as the arbiter, the lidars' coverage and the zones allow.
    fn allowed_twist(&mut self, now: Timestamp) -> Twist {
        let (arbiter, vehicle) = (self.state.arbiter, self.collision_monitor.vehicle());
        let motion = self
            .inputs
            .request
            .and_then(|request| request.motion)
            .filter(|(grant, _)| arbiter.admits(*grant));
        let wanted = vehicle.limit(motion.map_or(Twist::ZERO, |(grant, twist)| match grant.owner {
            Owner::Stick(id) => self.ports.sticks.last(id).restrict(twist),
            Owner::Mission => twist,
        }));
        let (coverage, radius) =
            (self.inputs.lidars.iter().map(|lidar| lidar.coverage), vehicle.footprint.radius());
        self.state.is_heading_blind = wanted.max_point_speed(radius) > CRAWL
            && leads_into_a_blind_sector(wanted, self.inputs.odometry_buffer.pose_at(now), vehicle, coverage);
        let capped =
            match if self.state.is_heading_blind { Some(SpeedCap::Crawl) } else { arbiter.speed_cap() } {
                None | Some(SpeedCap::Full) => wanted,
                Some(cap) => wanted.capped(speed_limit(cap, vehicle.top_speed), radius),
            };
        self.inputs.geofence.allow(capped, vehicle)
    }

    fn govern(&mut self, now: Timestamp, on_period: bool) {
        self.collision_monitor.set_response(self.inputs.wheels.response());
        let (robot, (certain, doubtful)) =
            (self.inputs.odometry_buffer.pose_at(now).frame(), self.inputs.obstacles());
        let geofence = self.inputs.geofence.points(self.collision_monitor.vehicle());
        self.collision_monitor.update_obstacles(
            certain.map(|point| robot.to_local(point)).chain(geofence),
            doubtful.map(|point| robot.to_local(point)),
            self.inputs.measured_twist(),
            self.period,
        );
        if on_period {
            // After a missed period the command must not leap.
            let seconds = (now - std::mem::replace(&mut self.shaped_at, now))
                .clamp(self.period * 0.1, self.period * 2.0);
            let twist = self.allowed_twist(now);
            match self.state.arbiter.state() {
                ArbiterState::Fault => self.collision_monitor.brake(seconds),
                _ => self.collision_monitor.advance(twist, seconds),
            }
        }
    }

    fn send_command(&mut self, now: Timestamp, cx: &mut Context<'_>) {
        let (ramp, arbiter) = (self.collision_monitor.ramp(), self.state.arbiter);
        let is_hard_stop = arbiter.braking() == Some(Braking::Hard)
            || self.state.verdict == CollisionVerdict::ProtectiveStop;
        self.inputs.wheels.add_command(now, ramp.twist, is_hard_stop);
        cx.send(
            &self.ports.commands,
            WheelCommand { at: now, ramp, grant: arbiter.grant(), latency: self.state.wheels.latency },
        );
    }
}

impl Actor for GuardActor {
    fn step(&mut self, cx: &mut Context<'_>) -> Result<(), Failure> {
        let (now, before, ramp_before) = (timestamp(cx.now()), self.state, self.collision_monitor.ramp());
        // The drive has stopped the wheels meanwhile, which is a fault stop like any other.
        if now >= std::mem::replace(&mut self.stepped_at, now) + COMMAND_TIMEOUT
            && !ramp_before.twist.is_at_rest()
        {
            self.health.note_lapse("guard", now);
            self.collision_monitor.halt();
            self.inputs.wheels.add_command(now, Twist::ZERO, true);
        }
        self.hear_requests_to_move(now, cx);
        self.inputs.update(now, self.collision_monitor.vehicle(), &self.safety, cx);
        let broken = cx.recv(&self.inputs.ports.health).and_then(|reports| self.health.update(&reports, now));
        while let Some(heartbeat) = cx.recv(&self.ports.heartbeats) {
            self.health.hear(heartbeat);
        }
        self.judge_condition(now);
        self.hear_signals(cx);
        self.hear_stop_requests(cx);
        self.check_trips(now, broken);

        if self.state.arbiter.braking() == Some(Braking::Hard) {
            self.collision_monitor.halt();
            self.state.is_heading_blind = false;
        } else {
            self.govern(now, cx.on_period());
        }
        (self.state.verdict, self.state.wheels) =
            (self.collision_monitor.verdict(), self.inputs.wheels.shortfall());
        if cx.on_period()
            || self.collision_monitor.ramp() != ramp_before
            || self.state.arbiter.grant() != before.arbiter.grant()
        {
            self.send_command(now, cx);
        }
        if self.state != before {
            cx.send(&self.ports.states, Stamped { at: now, value: self.state });
        }
        Ok(())
    }

    fn checkpoint(&mut self, state: &mut Checkpoint) {
        self.ports.sticks.checkpoint(state);
        self.inputs.checkpoint(state);
        state.include(&mut self.health);
        state.include(&mut self.diagnosis);
        self.collision_monitor.checkpoint(state);
        state.include(&mut self.shaped_at);
        state.include(&mut self.stepped_at);
        state.include(&mut self.state);
        self.state.arbiter = self.state.arbiter.with_auto_resume(self.safety.auto_resume);
    }
}

#[cfg(test)]
mod tests;
