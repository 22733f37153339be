//! The `guidance` actor: runs the controller for whoever has the grant, and tells the guard each period what it wants,
//! even if that is nothing.

use std::time::Duration;

use amble_nav::control::{ControlOutput, ControllerServer, RideStyle, Stick};
use amble_nav::fleet::SwarmAdvice;
use amble_nav::geometry::{Twist, Vec2};
use amble_nav::planning::{Course, Plan};
use amble_nav::time::{Seconds, Timestamp};
use amble_runtime::{Actor, Checkpoint, Context, Failure, Input, Output, Time};

use crate::arbiter::{Grant, Owner};
use crate::clock::timestamp;
use crate::config::{SURROUNDINGS_LIFE, SWARM_COMMAND_LIFE};
use crate::msgs::{
    Diagnostic, LocalCostmap, Rollouts, Route, Stamped, StopCause, SwarmCommand, Task, TaskFeedback,
    TaskKind, TaskReport, VelocityRequest, WheelCommand,
};
use crate::nodes::latest_pose::LatestPose;

/// A fix stands for this much longer than the scan that it came from.
const FIX_LIFE: Seconds = Seconds(0.125);
/// On passing a waypoint, the last request stands for up to this long while the next route is planned.
const HAND_OVER: Seconds = Seconds(0.3);

/// The controller starts afresh when a waiting place moves by more than this, m.
const NEW_PLACE: f64 = 0.5;
/// Likewise when the route grows by more than this, m, since a manoeuvre's search measures progress by the old one.
const NEW_ROUTE: f64 = 5.0;
/// The same diagnostic is not made again until it has been untrue for this long.
const REMARK_SPACING: Seconds = Seconds(1.0);

pub struct GuidancePorts {
    pub tasks: Input<Option<Task>>,
    pub routes: Input<Route>,
    pub local_costmap: Input<LocalCostmap>,
    pub commands: Input<WheelCommand>,
    /// Only in a fleet.
    pub swarm_command: Option<Input<SwarmCommand>>,
    pub latest_pose: LatestPose,
    /// The robot's own stick, and then the API's.
    pub sticks: [Input<Stick>; 2],
    pub styles: Input<RideStyle>,
    pub rollouts: Output<Rollouts>,
    pub requests: Output<VelocityRequest>,
    pub outcomes: Output<TaskReport>,
    pub diagnostics: Output<Stamped<Diagnostic>>,
}

pub struct GuidanceActor {
    ports: GuidancePorts,
    controller_server: ControllerServer,
    scan_timeout: Seconds,
    task: Option<Task>,
    route: Option<Route>,
    local_costmap: Option<LocalCostmap>,
    swarm_command: Option<SwarmCommand>,
    sticks: [Stick; 2],
    grant: Option<Grant>,
    /// The last twist that the controller gave, and when.
    last_twist: Twist,
    steered_at: Timestamp,
    /// The last diagnostic that held, and when.
    remarked: Option<(Diagnostic, Timestamp)>,
    half_period: Duration,
    /// When a tracking controller is next due, between two periods.
    extra_step: Option<Time>,
}

impl GuidanceActor {
    pub fn new(
        ports: GuidancePorts,
        controller_server: ControllerServer,
        scan_timeout: Seconds,
        period: Seconds,
    ) -> Self {
        let half_period = Duration::from_secs_f64(period.as_secs() / 2.0);
        Self {
            ports,
            controller_server,
            scan_timeout,
            task: None,
            route: None,
            local_costmap: None,
            swarm_command: None,
            sticks: Default::default(),
            grant: None,
            last_twist: Twist::ZERO,
            steered_at: Timestamp::ZERO,
            remarked: None,
            half_period,
            extra_step: None,
        }
    }

    /// Reads every input. True if the first route of a task has come, or a new lead.
    fn catch_up(&mut self, cx: &mut Context<'_>) -> bool {
        while let Some(command) = cx.recv(&self.ports.commands) {
            self.controller_server.add_command(command.at, command.ramp);
            command.latency.into_iter().for_each(|latency| self.controller_server.set_latency(latency));
            let before = std::mem::replace(&mut self.grant, command.grant);
            if before != self.grant {
                self.controller_server.reset_progress_check();
                // A mission that is only interrupted keeps its place on its path.
                if self.grant.is_some_and(|grant| grant.owner != Owner::Mission) {
                    self.controller_server.reset(None);
                }
            }
        }
        if let Some(style) = cx.recv(&self.ports.styles) {
            self.controller_server.set_style(style);
        }
        for (stick, input) in self.sticks.iter_mut().zip(&self.ports.sticks) {
            *stick = cx.recv(input).unwrap_or(*stick);
        }
        self.ports.latest_pose.update(cx);
        if let (Some(state), Some(map_to_odom)) =
            (self.ports.latest_pose.state, self.ports.latest_pose.map_to_odom)
        {
            self.controller_server.add_measurement(state, map_to_odom.odometry_in_map);
        }
        self.local_costmap = cx.recv(&self.ports.local_costmap).or(self.local_costmap.take());
        if let Some(task) = cx.recv(&self.ports.tasks) {
            self.controller_server.reset(
                task.as_ref()
                    .and_then(|task| if let TaskKind::Along(path) = &task.kind { Some(path) } else { None }),
            );
            self.task = task;
        }
        let swarm_command =
            self.ports.swarm_command.as_ref().and_then(|swarm_command| cx.recv(swarm_command));
        self.swarm_command = swarm_command.or(self.swarm_command);
        let has_a_new_lead =
            swarm_command.is_some_and(|swarm_command| swarm_command.advice != SwarmAdvice::Free);
        let Some(route) = cx.recv(&self.ports.routes) else { return has_a_new_lead };
        let task = route.task;
        let is_bound_elsewhere = match (self.route.as_ref().and_then(waiting_place), waiting_place(&route)) {
            (Some(old), Some(new)) => (new - old).norm() > NEW_PLACE,
            (old, new) => old.is_some() != new.is_some(),
        };
        let length = |route: &Route| route.plan.as_ref().ok().map(|plan| plan.length);
        let lengths = self.route.as_ref().and_then(length).zip(length(&route));
        let is_rerouted = lengths.is_some_and(|(old, new)| new > old + NEW_ROUTE);
        if (is_bound_elsewhere || is_rerouted) && self.task.as_ref().is_some_and(|it| it.id == task) {
            self.controller_server.reset(None);
        }
        self.route.replace(route).is_none_or(|old| old.task != task) || has_a_new_lead
    }

    fn starved_by(&self, now: Timestamp) -> Option<StopCause> {
        let fresh =
            |at: Option<Timestamp>, life: Seconds| at.is_some_and(|at| now - at < self.scan_timeout + life);
        if !fresh(self.ports.latest_pose.map_to_odom.map(|map_to_odom| map_to_odom.at), FIX_LIFE) {
            Some(StopCause::Pose)
        } else if self.ports.swarm_command.is_some()
            && self.swarm_command.is_none_or(|it| now > it.at + SWARM_COMMAND_LIFE)
        {
            Some(StopCause::Swarm)
        } else if !fresh(self.local_costmap.as_ref().map(|it| it.at), SURROUNDINGS_LIFE) {
            Some(StopCause::Tracker)
        } else {
            self.swarm_command.is_some_and(|swarm_command| swarm_command.cut_off).then_some(StopCause::Link)
        }
    }

    fn steer(&mut self, task: &Task, cx: &mut Context<'_>) -> Twist {
        let (now, Some(scene)) = (timestamp(cx.now()), self.local_costmap.as_ref().map(LocalCostmap::scene))
        else {
            return Twist::ZERO;
        };
        self.controller_server.set_speed_limit(task.speed_limit);
        let handing_over = if now < self.steered_at + HAND_OVER { self.last_twist } else { Twist::ZERO };
        let plan = self.route.as_ref().filter(|route| route.task == task.id).map(|route| &route.plan);
        let swarm_command = self.swarm_command.filter(|swarm_command| swarm_command.task == Some(task.id));
        if let Some(SwarmCommand { advice: SwarmAdvice::Follow(lead), .. }) = swarm_command {
            (self.last_twist, self.steered_at) = (self.controller_server.hold(now, lead, scene), now);
            self.send_diagnostic(cx);
            return self.last_twist;
        }
        let steering = match (&task.kind, plan.map(|plan| plan.as_ref().map(|it| &it.course))) {
            (TaskKind::Along(_), _) => self.controller_server.follow(now, scene),
            (TaskKind::To(goal), Some(Ok(Course::ToGoal(route)))) => {
                self.controller_server.steer(now, goal, scene, route)
            }
            (TaskKind::To(_), Some(Ok(Course::ToWaitingPlace(place, route)))) => {
                ControlOutput::Drive(self.controller_server.wait_at(now, place, scene, route))
            }
            (TaskKind::With(escort), _) => match self.controller_server.accompany(now, *escort, scene) {
                Ok(twist) => ControlOutput::Drive(twist),
                Err(absence) => {
                    cx.send(
                        &self.ports.outcomes,
                        TaskReport { task: task.id, feedback: TaskFeedback::Alone(absence) },
                    );
                    return Twist::ZERO;
                }
            },
            (TaskKind::To(_), None) => return handing_over,
            (TaskKind::To(_), Some(Err(_) | Ok(Course::Stand)))
            | (TaskKind::Stand | TaskKind::Aggregate(_) | TaskKind::Forage(_) | TaskKind::Flock, _) => {
                return self.controller_server.stand();
            }
        };
        self.send_diagnostic(cx);
        let outcome = match steering {
            ControlOutput::Drive(twist) => {
                (self.last_twist, self.steered_at) = (twist, now);
                return twist;
            }
            ControlOutput::Arrived => TaskFeedback::Arrived,
            ControlOutput::Blocked(rejoin) => TaskFeedback::Blocked(rejoin),
        };
        cx.send(&self.ports.outcomes, TaskReport { task: task.id, feedback: outcome });
        if matches!(task.kind, TaskKind::To(goal) if goal.passing_speed.is_some()) {
            handing_over
        } else {
            Twist::ZERO
        }
    }

    fn request(&mut self, cx: &mut Context<'_>) -> VelocityRequest {
        let (at, grant) = (timestamp(cx.now()), self.grant);
        let motion = grant.map(|grant| (grant, self.twist_for(grant.owner, cx).unwrap_or_default()));
        VelocityRequest { at, motion, starved_by: self.starved_by(at) }
    }

    fn twist_for(&mut self, owner: Owner, cx: &mut Context<'_>) -> Option<Twist> {
        match owner {
            Owner::Stick(id) => {
                let stick = Some(self.sticks[id as usize]).filter(|stick| stick.push() > 0.0)?;
                Some(self.controller_server.assist(
                    timestamp(cx.now()),
                    stick,
                    self.local_costmap.as_ref()?.scene(),
                ))
            }
            Owner::Mission => Some(self.steer(&self.task.clone()?, cx)),
        }
    }

    fn send_diagnostic(&mut self, cx: &mut Context<'_>) {
        let (now, manoeuvring) =
            (timestamp(cx.now()), self.controller_server.is_manoeuvring().then_some(Diagnostic::Manoeuvring));
        let Some(diagnostic) =
            self.controller_server.is_falling_back().then_some(Diagnostic::FallingBack).or(manoeuvring)
        else {
            return;
        };
        if self
            .remarked
            .replace((diagnostic, now))
            .is_none_or(|(last, at)| last != diagnostic || now > at + REMARK_SPACING)
        {
            cx.send(&self.ports.diagnostics, Stamped { at: now, value: diagnostic });
        }
    }
}

fn waiting_place(route: &Route) -> Option<Vec2> {
    let Ok(Plan { course: Course::ToWaitingPlace(place, _), .. }) = &route.plan else { return None };
    Some(place.position)
}

impl Actor for GuidanceActor {
    fn step(&mut self, cx: &mut Context<'_>) -> Result<(), Failure> {
        let extra_step_due = self.extra_step.take_if(|due| cx.now() >= *due).is_some();
        let news = self.catch_up(cx);
        // Each new lead is acted on at once, so steps between them would add nothing.
        let is_led = self.swarm_command.is_some_and(|it| {
            it.advice != SwarmAdvice::Free
                && timestamp(cx.now()) < it.at + Seconds(3.0 * self.half_period.as_secs_f64())
        });
        if news || !is_led && (cx.on_period() || extra_step_due) {
            let request = self.request(cx);
            cx.send(&self.ports.requests, request);
            cx.send(&self.ports.rollouts, self.controller_server.take_rollouts().into());
        }
        if cx.on_period() && self.task.is_some() && self.controller_server.wants_double_rate() {
            self.extra_step = Some(cx.now() + self.half_period);
        }
        if let Some(due) = self.extra_step {
            cx.wake_at(due);
        }
        Ok(())
    }

    fn checkpoint(&mut self, state: &mut Checkpoint) {
        self.ports.latest_pose.checkpoint(state);
        self.controller_server.checkpoint(state);
        state.include(&mut self.task);
        state.include_cloned(&mut self.route);
        state.include_cloned(&mut self.local_costmap);
        state.include(&mut self.swarm_command);
        state.include(&mut self.sticks);
        state.include(&mut self.grant);
        state.include(&mut self.last_twist);
        state.include(&mut self.steered_at);
        state.include(&mut self.extra_step);
    }
}
