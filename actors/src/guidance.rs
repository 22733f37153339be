//! The `guidance` actor: runs the law, and tells the guard each period what it wants, even if that is nothing.

use amble_nav::guidance::{Pilot, Steering};
use amble_nav::motion::Twist;
use amble_runtime::{Actor, Context, Failure, Input, Output};

use crate::messages::{Command, Course, Culprit, Request, Route, Surroundings, Task, TaskId};
use crate::whereabouts::Whereabouts;

/// A fix or a view of the surroundings stands for this much longer than the scan that it came from, s.
pub const SHELF_LIFE: f64 = 0.25;
/// On passing a waypoint, the last request stands for up to this long while the next route is planned, s.
const HAND_OVER: f64 = 0.3;

pub struct GuidancePorts {
    pub tasks: Input<Option<Task>>,
    pub routes: Input<Route>,
    pub surroundings: Input<Surroundings>,
    pub commands: Input<Command>,
    pub whereabouts: Whereabouts,
    pub requests: Output<Request>,
    pub arrivals: Output<TaskId>,
}

pub struct Guidance {
    ports: GuidancePorts,
    pilot: Pilot,
    scan_timeout: f64,
    task: Option<Task>,
    route: Option<Route>,
    surroundings: Option<Surroundings>,
    /// The last twist that the law gave, and when.
    steered: (Twist, f64),
}

impl Guidance {
    pub fn new(ports: GuidancePorts, pilot: Pilot, scan_timeout: f64) -> Self {
        Self {
            ports,
            pilot,
            scan_timeout,
            task: None,
            route: None,
            surroundings: None,
            steered: (Twist::ZERO, 0.0),
        }
    }

    /// Reads every input. True if the first route of a task has come.
    fn catch_up(&mut self, cx: &mut Context<'_>) -> bool {
        while let Some(command) = cx.recv(&self.ports.commands) {
            self.pilot.add_command(command.at, command.ramp);
        }
        self.ports.whereabouts.update(cx);
        if let (Some(state), Some(fix)) = (self.ports.whereabouts.state, self.ports.whereabouts.fix) {
            self.pilot.add_measurement(state, fix.odometry_in_map);
        }
        self.surroundings = cx.recv(&self.ports.surroundings).or(self.surroundings.take());
        if let Some(task) = cx.recv(&self.ports.tasks) {
            self.task = task;
            self.pilot.reset();
        }
        let Some(route) = cx.recv(&self.ports.routes) else { return false };
        let task = route.task;
        self.route.replace(route).is_none_or(|old| old.task != task)
    }

    fn starved_by(&self, now: f64) -> Option<Culprit> {
        let fresh = |at: Option<f64>, steps: f64| {
            at.is_some_and(|at| now - at < self.scan_timeout + steps * SHELF_LIFE)
        };
        if !fresh(self.ports.whereabouts.fix.map(|fix| fix.at), 0.5) {
            Some(Culprit::Pose)
        } else {
            (!fresh(self.surroundings.as_ref().map(|it| it.at), 1.0)).then_some(Culprit::Tracker)
        }
    }

    fn steer(&mut self, task: Task, cx: &mut Context<'_>) -> Twist {
        let Course::To(goal) = task.course else { return Twist::ZERO };
        let now = cx.now().as_secs();
        let handing_over = if now < self.steered.1 + HAND_OVER { self.steered.0 } else { Twist::ZERO };
        let route = self.route.as_ref().filter(|route| route.task == task.id);
        match (route.map(|route| &route.way), &self.surroundings) {
            (Some(Ok(way)), Some(surroundings)) => {
                match self.pilot.steer(now, &goal, &surroundings.field, way) {
                    Steering::Drive(twist) => {
                        self.steered = (twist, now);
                        twist
                    }
                    Steering::Arrived => {
                        cx.send(&self.ports.arrivals, task.id);
                        if goal.passing_speed.is_some() { handing_over } else { Twist::ZERO }
                    }
                }
            }
            (None, _) => handing_over,
            _ => Twist::ZERO,
        }
    }
}

impl Actor for Guidance {
    fn step(&mut self, cx: &mut Context<'_>) -> Result<(), Failure> {
        if self.catch_up(cx) || cx.on_period() {
            let at = cx.now().as_secs();
            let starved_by = self.starved_by(at);
            let twist = self
                .task
                .clone()
                .map(|task| if starved_by.is_some() { Twist::ZERO } else { self.steer(task, cx) });
            cx.send(&self.ports.requests, Request { at, twist, starved_by });
        }
        Ok(())
    }
}
