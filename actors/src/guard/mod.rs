//! The `guard` actor: the only writer to the wheels. It trusts nothing but raw scans and odometry, and, for zones
//! alone, the pose.
//!
//! It steps each period, to shape the command, and at each scan and signal, to stop at once if it must.
//! In steady state it neither allocates nor locks. Putting its state into words is left to the remote.

mod fences;
mod latch;

use std::sync::Arc;

use amble_drivers::WheelReading;
use amble_nav::geometry::Footprint;
use amble_nav::motion::{Twist, Vehicle};
use amble_nav::safety::Governor;
use amble_nav::scan::{Mount, Sweep};
use amble_nav::track::{State, Track};
use amble_nav::zones::Zones;
use amble_runtime::{Actor, Context, Failure, Input, Output};
use fences::Fences;

use crate::messages::{Command, Culprit, Fix, GuardState, LidarScan, Request, Signal};
use crate::robot_file::Safety;
use latch::Latch;

pub struct GuardPorts {
    pub signals: Input<Signal>,
    pub scans: Input<LidarScan>,
    pub wheels: Input<WheelReading>,
    pub odometry: Input<State>,
    pub requests: Input<Request>,
    pub fixes: Input<Fix>,
    pub commands: Output<Command>,
    pub states: Output<(f64, GuardState)>,
}

struct Eye {
    mount: Mount,
    sweep: Sweep,
    scanned_at: Option<f64>,
}

pub struct Guard {
    ports: GuardPorts,
    safety: Safety,
    period: f64,
    body: Footprint,
    governor: Governor,
    eyes: Vec<Eye>,
    track: Track,
    fix: Option<Fix>,
    fences: Fences,
    wheels_at: Option<f64>,
    request: Option<Request>,
    shaped_at: f64,
    shutting_down: bool,
    latch: Latch,
    state: GuardState,
}

impl Guard {
    pub fn new(
        ports: GuardPorts,
        vehicle: &Vehicle,
        mounts: &[Mount],
        zones: Arc<Zones>,
        safety: Safety,
        period: f64,
    ) -> Self {
        Self {
            ports,
            period,
            body: vehicle.footprint.clone(),
            governor: Governor::new(vehicle.clone(), safety.margin),
            eyes: mounts
                .iter()
                .map(|&mount| Eye { mount, sweep: Sweep::default(), scanned_at: None })
                .collect(),
            track: Track::default(),
            fix: None,
            fences: Fences::new(zones, vehicle.clone()),
            wheels_at: None,
            request: None,
            shaped_at: 0.0,
            shutting_down: false,
            latch: Latch::new(safety.auto_resume),
            state: GuardState::AT_START,
            safety,
        }
    }

    fn catch_up(&mut self, cx: &mut Context<'_>) {
        while let Some(signal) = cx.recv(&self.ports.signals) {
            self.state.signals += 1;
            match signal {
                Signal::EmergencyStop => {
                    self.latch.emergency_stop();
                    self.state.emergencies += 1;
                }
                Signal::Resume => self.latch.resume(),
                Signal::ShutDown => self.shutting_down = true,
            }
        }
        while let Some(state) = cx.recv(&self.ports.odometry) {
            self.track.push(state);
        }
        while let Some(LidarScan { lidar, scan }) = cx.recv(&self.ports.scans) {
            let eye = &mut self.eyes[lidar];
            scan.deskew(&eye.mount, &self.body, &self.track, &mut eye.sweep);
            eye.scanned_at = Some(scan.ended_at());
        }
        self.wheels_at = cx.recv(&self.ports.wheels).map(|wheels| wheels.at).or(self.wheels_at);
        self.request = cx.recv(&self.ports.requests).or(self.request);
        self.fix = cx.recv(&self.ports.fixes).or(self.fix);
        let by_odometry = self.track.pose_at(cx.now().as_secs());
        self.fences.move_to(self.fix.filter(|fix| fix.sure).map(|fix| fix.odometry_in_map.then(by_odometry)));
    }

    /// The first thing that has gone quiet, going downstream, since all that follows it goes quiet too.
    fn culprit(&self, now: f64) -> Option<Culprit> {
        let Safety { scan_timeout, odometry_timeout, command_timeout, .. } = self.safety;
        let stale = |at: Option<f64>, timeout: f64| !at.is_some_and(|at| now - at <= timeout);
        if stale(self.wheels_at, odometry_timeout) {
            Some(Culprit::Drive)
        } else if stale(self.track.latest().map(|state| state.at), odometry_timeout) {
            Some(Culprit::Odometry)
        } else if let Some(lidar) = self.eyes.iter().position(|eye| stale(eye.scanned_at, scan_timeout)) {
            Some(Culprit::Lidar(lidar))
        } else if let Some(lidar) = self.eyes.iter().position(|eye| eye.sweep.covered) {
            Some(Culprit::Covered(lidar))
        } else if stale(self.request.map(|request| request.at), command_timeout) {
            Some(Culprit::Guidance)
        } else {
            let Request { starved_by, by_hand, .. } = self.request?;
            starved_by.or((self.fences.is_inside() && !by_hand).then_some(Culprit::KeepOut))
        }
    }

    fn govern(&mut self, request: Twist, now: f64, on_period: bool) {
        let (robot, measured) =
            (self.track.pose_at(now).frame(), self.track.latest().unwrap_or_default().twist);
        let points = self.eyes.iter().flat_map(|eye| eye.sweep.hits()).map(|hit| robot.to_local(hit));
        self.governor.look(points.chain(self.fences.points()), measured, self.period);
        if on_period {
            // After a missed period the command must not leap.
            self.governor.advance(
                self.fences.allow(request),
                (now - self.shaped_at).clamp(0.1 * self.period, 2.0 * self.period),
            );
            self.shaped_at = now;
        }
    }
}

impl Actor for Guard {
    fn step(&mut self, cx: &mut Context<'_>) -> Result<(), Failure> {
        let (now, state_before, ramp_before) = (cx.now().as_secs(), self.state, self.governor.ramp());
        self.catch_up(cx);
        let wanted = self.request.and_then(|request| request.twist).filter(|_| !self.shutting_down);
        self.state.hold = self.latch.hold(now, self.culprit(now), wanted.is_some());
        match self.state.hold {
            Some(_) => self.governor.halt(),
            None => self.govern(wanted.unwrap_or(Twist::ZERO), now, cx.on_period()),
        }
        if cx.on_period() || self.governor.ramp() != ramp_before {
            cx.send(
                &self.ports.commands,
                Command { at: now, ramp: self.governor.ramp(), held: self.state.hold.is_some() },
            );
        }
        self.state.verdict = self.governor.verdict();
        if self.state != state_before {
            cx.send(&self.ports.states, (now, self.state));
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests;
