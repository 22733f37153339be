//! What a behaviour can see and do.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use amble_nav::geometry::geodesy::LatLon;
use amble_nav::geometry::{Pose, Vec2};
use amble_nav::kinematics::limits::Vehicle;
use amble_nav::maps::zones::Zones;
use amble_nav::time::{Seconds, Timestamp};
use amble_runtime::Checkpoint;

use super::Timeouts;
use crate::config::Spot;
use crate::msgs::{Route, Task, TaskFeedback, TaskId, TaskKind, WaitNotice};

/// What a step's meaning depends on.
#[derive(Clone)]
pub struct MissionSite {
    pub vehicle: Vehicle,
    pub places: Arc<BTreeMap<String, Spot>>,
    pub zones: Arc<Zones>,
    pub datum: Option<LatLon>,
    pub timeouts: Timeouts,
}

impl MissionSite {
    pub fn checkpoint(&mut self, state: &mut Checkpoint) {
        state.include_shared(&mut self.places);
        state.include_shared(&mut self.zones);
        state.include(&mut self.datum);
    }
}

/// What has come about the present task since the last tick.
#[derive(Default)]
pub struct TaskReports {
    pub route: Option<Route>,
    pub feedback: Option<TaskFeedback>,
    /// When the pose was measured, unless something contradicts it.
    pub trusted_at: Option<Timestamp>,
}

/// What behaviours leave for the `mission` actor to send.
#[derive(Default)]
pub struct Outbox {
    /// The number of the present task.
    pub tasks_set: u64,
    pub task: Option<Task>,
    pub notes: Vec<String>,
    /// What it waits for, which is set again at each tick for as long as it does.
    pub wait: Option<WaitNotice>,
    pub say: Option<&'static str>,
    /// The question that awaits a confirmation.
    pub question: Option<String>,
    /// The present step's most speed, m/s.
    pub speed_limit: Option<f64>,
}

/// A behaviour's view of the robot, for one call.
pub struct BehaviorContext<'a> {
    pub(crate) pose: Pose,
    pub(crate) now: Timestamp,
    pub(crate) elapsed: Seconds,
    pub(crate) site: &'a MissionSite,
    pub(crate) reports: TaskReports,
    pub(crate) outbox: &'a mut Outbox,
}

impl BehaviorContext<'_> {
    /// The robot in the map frame.
    pub fn pose(&self) -> Pose {
        self.pose
    }

    /// The time since the last tick, less any for which the mission was held.
    pub fn elapsed(&self) -> Duration {
        Duration::try_from_secs_f64(self.elapsed.as_secs()).unwrap_or_default()
    }

    /// The robot's body and limits.
    pub fn vehicle(&self) -> &Vehicle {
        &self.site.vehicle
    }

    /// The position of one of the robot's `places`.
    pub fn place(&self, name: &str) -> Option<Vec2> {
        self.site.places.get(name)?.goal().map(|(position, _)| position)
    }

    /// Adds a line to the robot's events.
    pub fn note(&mut self, message: impl Into<String>) {
        self.outbox.notes.push(message.into());
    }

    /// Puts a question to the rider or the operator. It stays open until someone confirms it, or the step ends.
    pub fn ask(&mut self, question: impl Into<String>) {
        self.outbox.question = Some(question.into());
    }

    /// True while the last question has not been confirmed.
    pub fn awaits_confirmation(&self) -> bool {
        self.outbox.question.is_some()
    }

    /// Stops driving, until a [`GoTo`](super::GoTo) is started. A behaviour that gives up on one calls this.
    pub fn stand(&mut self) {
        self.set_task(TaskKind::Stand);
    }

    /// Gives the actors that plan and steer a task in place of the last.
    pub(crate) fn set_task(&mut self, kind: TaskKind) {
        self.outbox.tasks_set += 1;
        self.outbox.task =
            Some(Task { id: TaskId(self.outbox.tasks_set), kind, speed_limit: self.outbox.speed_limit });
        (self.reports.route, self.reports.feedback) = (None, None);
    }
}
