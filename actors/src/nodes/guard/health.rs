//! What the guard makes of the monitor's reports on the other actors.

use amble_nav::time::{Seconds, Timestamp};
use amble_runtime::{ActorHealth, Time, Trouble};
use serde::{Deserialize, Serialize};

use crate::arbiter::Braking;
use crate::clock::timestamp;
use crate::config::{ActorRole, OnFailure};
use crate::msgs::Heartbeat;

/// An actor that has come back is waited for this much longer, so that even the briefest failure is a stop.
const SETTLING: Seconds = Seconds(0.2);
/// This many failures within a minute latch.
const REPEATED: u32 = 5;
/// A second in which an actor missed this many deadlines is a late one.
const MISSED: u64 = 3;
/// After this many late seconds in a row, the robot is slowed.
const SLOWED_AFTER: u32 = 2;
/// After this many late seconds in a row, the robot is stopped.
const STOPPED_AFTER: u32 = 6;
/// A run of late seconds is over after this long without one.
const ON_TIME: Seconds = Seconds(2.5);

#[derive(Deserialize, Serialize)]
struct ActorRecord {
    name: String,
    /// `None` if the robot drives on without it.
    braking: Option<Braking>,
    outages: u64,
    /// Until when it counts as down.
    down_until: Timestamp,
    /// When a registered sensor counts as silent. Other actors never do.
    silent_from: Timestamp,
    /// The late seconds on end, and the time of the last.
    late_seconds: u32,
    late_at: Time,
}

impl ActorRecord {
    /// True if it is beyond being left to recover by itself.
    fn update(&mut self, report: &ActorHealth, now: Timestamp) -> bool {
        let is_new = std::mem::replace(&mut self.outages, report.outages) != report.outages;
        if report.down.is_some() {
            self.down_until = Timestamp::NEVER;
        } else if is_new || self.down_until == Timestamp::NEVER {
            self.down_until = now + SETTLING;
        }
        if let Some((at, _)) =
            report.last_overrun.filter(|&(at, steps)| at != self.late_at && steps >= MISSED)
        {
            self.late_seconds = if self.is_late(timestamp(at)) { self.late_seconds + 1 } else { 1 };
            self.late_at = at;
        }
        is_new && report.recent_failures >= REPEATED
            || report.down == Some(Trouble::Stuck) && self.braking.is_some()
    }

    fn is_late(&self, now: Timestamp) -> bool {
        now < timestamp(self.late_at) + ON_TIME
    }
}

/// Actors are known by their place in the robot's list of them.
#[derive(Deserialize, Serialize)]
pub struct HealthWatch(Vec<ActorRecord>);

impl HealthWatch {
    pub fn new<'a>(roles: impl Iterator<Item = ActorRole<'a>>) -> Self {
        let member = |role: ActorRole<'_>| ActorRecord {
            name: role.to_string(),
            braking: match role.on_failure() {
                OnFailure::HardStop => Some(Braking::Hard),
                OnFailure::ControlledStop => Some(Braking::Controlled),
                OnFailure::Warning => None,
            },
            outages: 0,
            down_until: Timestamp::ZERO,
            silent_from: match role {
                ActorRole::Registered(part) if part.is_a_sensor => Timestamp::LONG_AGO,
                _ => Timestamp::NEVER,
            },
            late_seconds: 0,
            late_at: Time::ZERO,
        };
        Self(roles.map(member).collect())
    }

    /// Returns an actor that is beyond being left to recover by itself, and how to stop for it.
    pub fn update(&mut self, reports: &[ActorHealth], now: Timestamp) -> Option<(usize, Braking)> {
        let mut broken = None;
        for (number, member) in self.0.iter_mut().enumerate() {
            let report = reports.iter().find(|report| *report.actor == member.name);
            if report.is_some_and(|report| member.update(report, now)) {
                broken = Some((number, member.braking.unwrap_or(Braking::Controlled)));
            }
        }
        broken
    }

    /// Takes an absence that is over, and may have been too short for the monitor.
    pub fn note_lapse(&mut self, actor: &str, now: Timestamp) {
        for member in self.0.iter_mut().filter(|member| member.name == actor) {
            member.down_until = member.down_until.max(now + SETTLING);
        }
    }

    /// An actor that is down, among those whose failure calls for this `braking`.
    pub fn down(&self, braking: Braking, now: Timestamp) -> Option<usize> {
        self.0.iter().position(|member| member.braking == Some(braking) && now < member.down_until)
    }

    pub fn hear(&mut self, Heartbeat { actor, expires_at }: Heartbeat) {
        self.0.get_mut(actor).into_iter().for_each(|sensor| sensor.silent_from = expires_at);
    }

    /// A sensor that is silent, among those whose failure calls for this `braking`.
    pub fn silent(&self, braking: Braking, now: Timestamp) -> Option<usize> {
        self.0.iter().position(|sensor| sensor.braking == Some(braking) && now > sensor.silent_from)
    }

    fn late_for(&self, seconds: u32, now: Timestamp) -> Option<usize> {
        self.0.iter().position(|it| it.braking.is_some() && it.late_seconds >= seconds && it.is_late(now))
    }

    /// An actor that is late enough to slow the robot.
    pub fn lagging(&self, now: Timestamp) -> Option<usize> {
        self.late_for(SLOWED_AFTER, now)
    }

    /// An actor that is late enough to stop the robot. Since it still runs, that is a controlled stop.
    pub fn too_late(&self, now: Timestamp) -> Option<usize> {
        self.late_for(STOPPED_AFTER, now)
    }
}
