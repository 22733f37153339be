//! The `route` actor: plans at once for a new task, and again each period as the map grows. A long plan takes
//! several steps.

use std::sync::Arc;
use std::time::Duration;

use amble_nav::costmap::obstacle_layer::ObstacleLayer;
use amble_nav::kinematics::limits::Vehicle;
use amble_nav::planning::TripPlanner;
use amble_nav::slicing::{SlicedWork, WorkBudget};
use amble_runtime::{Actor, Checkpoint, Context, Failure, Input, Output, Time};

use crate::arbiter::Owner;
use crate::config::{PlannerName, RouteConfig, SLICE_PAUSE};
use crate::msgs::{GuardState, Route, Stamped, Task, TaskKind};
use crate::nodes::latest_pose::LatestPose;

/// How soon to look again for the first map and pose.
const RETRY_AFTER: Duration = Duration::from_millis(20);

pub struct RoutePorts {
    pub tasks: Input<Option<Task>>,
    pub maps: Input<Arc<ObstacleLayer>>,
    pub latest_pose: LatestPose,
    pub guard: Input<Stamped<GuardState>>,
    pub routes: Output<Route>,
}

pub struct RouteActor {
    ports: RoutePorts,
    settings: RouteConfig,
    vehicle: Vehicle,
    task: Option<Task>,
    /// False while a pause or a stop holds the mission.
    may_move: bool,
    map: Option<Arc<ObstacleLayer>>,
    /// The task's planner, between two plans. A plan that is under way holds it, and hands it back.
    planner: Option<TripPlanner>,
    plan: Option<SlicedWork<(TripPlanner, Route)>>,
    /// When the last plan began.
    began_at: Time,
    /// After a plan it rests for as long as that took, so that a large map does not keep its core busy.
    rests_until: Time,
}

impl RouteActor {
    pub fn new(ports: RoutePorts, settings: RouteConfig, vehicle: Vehicle) -> Self {
        Self {
            ports,
            settings,
            vehicle,
            task: None,
            may_move: false,
            map: None,
            planner: None,
            plan: None,
            began_at: Time::ZERO,
            rests_until: Time::ZERO,
        }
    }

    fn forages(&self) -> bool {
        matches!(self.task, Some(Task { kind: TaskKind::Forage(_), .. }))
    }

    fn new_planner(&self) -> TripPlanner {
        let planner =
            if self.forages() { PlannerName::built_in("min-effort") } else { self.settings.planner };
        let planner = RouteConfig { planner, ..self.settings.clone() }.planner(&self.vehicle);
        TripPlanner::new(planner, self.vehicle.top_speed)
    }

    fn begin_a_plan(&mut self, cx: &mut Context<'_>) -> Option<SlicedWork<(TripPlanner, Route)>> {
        if cx.now() < self.rests_until {
            return None;
        }
        let Some(Task { id: task, kind: TaskKind::To(goal) | TaskKind::Forage(goal), .. }) = self.task else {
            return None;
        };
        let (Some(map), Some(pose)) = (self.map.clone(), self.ports.latest_pose.pose()) else {
            cx.wake_at(cx.now() + RETRY_AFTER);
            return None;
        };
        self.began_at = cx.now();
        let mut planner = self.planner.take().unwrap_or_else(|| self.new_planner());
        if !self.may_move {
            planner.reset_progress_check();
        }
        // The swarm leads a rover that forages, and has its own rules for who waits.
        let (forages, mut budget) = (self.forages(), WorkBudget::default());
        Some(SlicedWork::new(async move {
            let plan = match forages {
                true => planner.plan_directly(&map, pose, &goal, &mut budget).await,
                false => planner.plan(&map, pose, &goal, &mut budget).await,
            };
            (planner, Route { task, plan })
        }))
    }
}

impl Actor for RouteActor {
    fn step(&mut self, cx: &mut Context<'_>) -> Result<(), Failure> {
        if let Some(task) = cx.recv(&self.ports.tasks) {
            (self.task, self.planner, self.plan, self.rests_until) = (task, None, None, Time::ZERO);
        }
        if let Some(guard) = cx.recv(&self.ports.guard) {
            self.may_move = guard.value.arbiter.owner() == Some(Owner::Mission);
        }
        self.map = cx.recv(&self.ports.maps).or(self.map.take());
        self.ports.latest_pose.update(cx);
        match self.plan.take().or_else(|| self.begin_a_plan(cx)).map(SlicedWork::advance) {
            Some(Ok((planner, route))) => {
                (self.planner, self.rests_until) = (Some(planner), cx.now() + cx.now().since(self.began_at));
                cx.send(&self.ports.routes, route);
            }
            Some(Err(rest)) => {
                self.plan = Some(rest);
                cx.wake_at(cx.now() + SLICE_PAUSE);
            }
            None => {}
        }
        Ok(())
    }

    fn checkpoint(&mut self, state: &mut Checkpoint) {
        if self.plan.is_some() {
            return state.postpone();
        }
        self.ports.latest_pose.checkpoint(state);
        state.include(&mut self.task);
        state.include(&mut self.may_move);
        state.include_cloned(&mut self.map);
        state.include(&mut self.began_at);
        state.include(&mut self.rests_until);
        let mut planner = self.planner.take();
        if let Some(planner) = state.include_presence(&mut planner, || Some(self.new_planner())) {
            planner.checkpoint(state);
        }
        self.planner = planner;
    }
}
