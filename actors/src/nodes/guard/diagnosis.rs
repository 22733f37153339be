//! Judging the robot's condition, and naming its cause.

use amble_nav::time::{Seconds, Timestamp};
use serde::{Deserialize, Serialize};

use super::health::HealthWatch;
use super::inputs::GuardInputs;
use crate::arbiter::{Braking, RobotCondition};
use crate::config::SafetyConfig;
use crate::msgs::StopCause;

/// A lidar that is covered for less than this has only had someone brush past.
const BRUSHING_PAST: Seconds = Seconds(5.0);
/// All that is downstream of a fault fails with it, so its first cause is named until it has been gone this long.
const KNOCK_ON: Seconds = Seconds(2.0);

#[derive(Default, Deserialize, Serialize)]
pub struct Diagnosis {
    covered_since: Option<Timestamp>,
    /// The cause of the present fault, and when it was last the one to blame.
    blamed: Option<(StopCause, Timestamp)>,
    has_been_faultless: bool,
}

impl Diagnosis {
    /// The worst that is wrong, with the cause to name unless the robot may drive on.
    pub fn judge(
        &mut self,
        inputs: &GuardInputs,
        health: &HealthWatch,
        safety: &SafetyConfig,
        now: Timestamp,
    ) -> (RobotCondition, Option<StopCause>) {
        let covered = inputs.lidars.iter().position(|lidar| lidar.sweep.covered).map(StopCause::Covered);
        self.covered_since = covered.and(self.covered_since.or(Some(now)));
        let is_brief = self.covered_since.is_some_and(|since| now < since + BRUSHING_PAST);
        let fault = match (
            blinding_fault(inputs, health, safety, now),
            covered,
            upstream_fault(inputs, health, safety, now),
        ) {
            (Some(cause), ..) => Some((RobotCondition::Fault(Braking::Hard), cause)),
            (_, Some(cause), None) if is_brief => Some((RobotCondition::Covered, cause)),
            (_, Some(cause), _) => Some((RobotCondition::Fault(Braking::Hard), cause)),
            (_, _, cause) => cause.map(|cause| (RobotCondition::Fault(Braking::Controlled), cause)),
        };
        let named = self.blame(fault.map(|(_, cause)| cause), now);
        match fault.or_else(|| restriction(inputs)) {
            Some((condition, cause)) => (condition, named.or(Some(cause))),
            None if health.lagging(now).is_some() => (RobotCondition::Late, None),
            None => (RobotCondition::Normal, None),
        }
    }

    /// While the robot starts, each thing that it waits for is named in turn.
    fn blame(&mut self, cause: Option<StopCause>, now: Timestamp) -> Option<StopCause> {
        self.has_been_faultless |= cause.is_none();
        let earlier = self
            .blamed
            .filter(|&(named, at)| self.has_been_faultless && Some(named) != cause && now < at + KNOCK_ON);
        self.blamed = cause.map(|cause| earlier.unwrap_or((cause, now)));
        self.blamed.map(|(named, _)| named)
    }
}

fn is_stale(at: Option<Timestamp>, timeout: Seconds, now: Timestamp) -> bool {
    !at.is_some_and(|at| now - at <= timeout)
}

/// The first thing, going downstream, without which the guard cannot see or steer a stop.
fn blinding_fault(
    inputs: &GuardInputs,
    health: &HealthWatch,
    safety: &SafetyConfig,
    now: Timestamp,
) -> Option<StopCause> {
    let (
        GuardInputs { ports, lidars, depth_obstacles, .. },
        SafetyConfig { scan_timeout, odometry_timeout, .. },
    ) = (inputs, safety);
    if let Some(actor) = health.down(Braking::Hard, now) {
        Some(StopCause::Actor(actor))
    } else if let Some(sensor) = health.silent(Braking::Hard, now) {
        Some(StopCause::Silent(sensor))
    } else if ports.button.is_some() && !inputs.vehicle_monitor.has_heard_the_button() {
        Some(StopCause::Button)
    } else if is_stale(inputs.wheels_at, Seconds(*odometry_timeout), now) {
        Some(StopCause::Drive)
    } else if is_stale(inputs.odometry_buffer.latest().map(|state| state.at), Seconds(*odometry_timeout), now)
    {
        Some(StopCause::Odometry)
    } else if let Some(lidar) =
        lidars.iter().position(|it| is_stale(it.scanned_at, Seconds(*scan_timeout), now))
    {
        Some(StopCause::Lidar(lidar))
    } else if ports.depth_obstacles.is_some()
        && is_stale(depth_obstacles.as_ref().map(|it| it.at), Seconds(*scan_timeout), now)
    {
        Some(StopCause::Lidar(depth_obstacles.as_ref().map_or(lidars.len(), |it| it.lidar)))
    } else {
        None
    }
}

/// A fault among the actors that decide where to go.
fn upstream_fault(
    inputs: &GuardInputs,
    health: &HealthWatch,
    safety: &SafetyConfig,
    now: Timestamp,
) -> Option<StopCause> {
    if let Some(actor) = health.down(Braking::Controlled, now) {
        Some(StopCause::Actor(actor))
    } else if let Some(sensor) = health.silent(Braking::Controlled, now) {
        Some(StopCause::Silent(sensor))
    } else if let Some(actor) = health.too_late(now) {
        Some(StopCause::Late(actor))
    } else if is_stale(inputs.request.map(|request| request.at), Seconds(safety.command_timeout), now) {
        Some(StopCause::Guidance)
    } else {
        inputs.request?.starved_by.filter(|cause| *cause != StopCause::Link)
    }
}

/// What stops a mission, but not a stick.
fn restriction(inputs: &GuardInputs) -> Option<(RobotCondition, StopCause)> {
    let (lost, stick_only) = (
        inputs.map_to_odom.filter(|map_to_odom| !map_to_odom.is_localized),
        RobotCondition::StickOnly(Braking::Controlled),
    );
    if inputs.geofence.is_inside() && lost.is_none() {
        // Whatever the zone keeps it from, such as stairs, may be very near.
        Some((RobotCondition::StickOnly(Braking::Hard), StopCause::KeepOut))
    } else if let Some(cause) = inputs.vehicle_monitor.complaint() {
        Some((stick_only, cause))
    } else if let Some(map_to_odom) = lost {
        Some((
            if map_to_odom.search_failed { stick_only } else { RobotCondition::Unready },
            StopCause::Position,
        ))
    } else if let Some(cause) = inputs.vehicle_monitor.doubt() {
        Some((RobotCondition::Unready, cause))
    } else {
        inputs.request?.starved_by.map(|cause| (RobotCondition::Unlinked, cause))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fault_keeps_its_first_cause_until_that_has_long_gone() {
        let (mut diagnosis, lidar, pose) =
            (Diagnosis::default(), Some(StopCause::Lidar(0)), Some(StopCause::Pose));
        let starting = [(0.0, lidar, lidar), (0.1, pose, pose), (0.2, None, None)];
        let later = [(5.0, lidar, lidar), (6.0, pose, lidar), (8.0, pose, pose), (8.1, None, None)];
        for (now, cause, named) in starting.into_iter().chain(later) {
            assert_eq!(diagnosis.blame(cause, Timestamp(now)), named, "at {now}");
        }
    }
}
