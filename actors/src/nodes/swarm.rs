//! The `swarm` actor: tells the neighbours where the rover is, and advises guidance in the light of their news.

use std::sync::Arc;

use amble_nav::costmap::obstacle_layer::{MapPatch, ObstacleLayer, PatchScheduler};
use amble_nav::fleet::{
    Neighbour, SwarmAdvice, SwarmCoordinator, SwarmGoal, SwarmInput, SwarmRole, UnheardRovers,
};
use amble_nav::geometry::direction;
use amble_nav::kinematics::limits::Vehicle;
use amble_nav::kinematics::odometry_buffer::OdometrySample;
use amble_nav::planning::{CostToGo, Course, Plan};
use amble_nav::time::{Seconds, Timestamp};
use amble_runtime::{Actor, Checkpoint, Context, Failure, Input, Output};

use crate::clock::timestamp;
use crate::config::{FleetConfig, OnLostLink};
use crate::msgs::{
    Diagnostic, LocalizedScan, Route, Stamped, SwarmCommand, Task, TaskFeedback, TaskKind, TaskReport,
};
use crate::nodes::latest_pose::LatestPose;
use crate::nodes::other_rovers::OtherRovers;
use crate::radio::{
    Area, Beacon, ListeningArea, PeerTable, RadioMessage, RadioPayload, RadioStatus, Reception, Transmission,
};

/// In the open a rover listens to this many rings of areas. It drops one when it hears more than so many rovers.
const MOST_RINGS: i32 = 3;
const CROWD: usize = 24;
/// The listening area changes its size no more often than this.
const RESIZE_EVERY: Seconds = Seconds(1.5);
/// Among more rovers than this, which can only be creeping, each speaks less often, so that none hears over a
/// thousand beacons a second.
const THRONG: f64 = 100.0;
/// It never skips more than this share of its steps, or it would be taken for silent.
const MOST_SKIPPED: f64 = 0.6;
/// The time between two patches of obstacles.
const PATCH_EVERY: Seconds = Seconds(0.25);

pub struct SwarmPorts {
    pub tasks: Input<Option<Task>>,
    pub routes: Input<Route>,
    pub maps: Input<Arc<ObstacleLayer>>,
    pub localized_scans: Input<LocalizedScan>,
    pub receptions: Input<Reception>,
    pub latest_pose: LatestPose,
    pub transmissions: Output<Transmission>,
    pub radio: Output<RadioStatus>,
    pub other_rovers: Output<OtherRovers>,
    pub shared_patches: Output<MapPatch>,
    pub swarm_command: Output<SwarmCommand>,
    pub outcomes: Output<TaskReport>,
    pub diagnostics: Output<Stamped<Diagnostic>>,
}

pub struct SwarmActor {
    ports: SwarmPorts,
    settings: FleetConfig,
    id: u64,
    radius: f64,
    swarm: SwarmCoordinator,
    roster: PeerTable,
    /// One for each lidar.
    sighted: Vec<UnheardRovers>,
    teller: PatchScheduler,
    advice: SwarmAdvice,
    task: Option<Task>,
    /// The task's last good route, since a rover that is not heard may wall off the next for a moment.
    route: Option<Arc<CostToGo>>,
    map: Arc<ObstacleLayer>,
    radio: RadioStatus,
    sent: u64,
    rings: i32,
    resized_at: Timestamp,
    patched_at: Timestamp,
    /// It speaks when this has grown to one.
    turn: f64,
    linked_at: Option<Timestamp>,
}

impl SwarmActor {
    pub fn new(ports: SwarmPorts, settings: FleetConfig, vehicle: &Vehicle, lidars: usize, id: u64) -> Self {
        let (radius, (teller, task, route, map, radio, sent, resized_at, patched_at, linked_at)) =
            (vehicle.footprint.radius(), Default::default());
        Self {
            swarm: SwarmCoordinator::new(vehicle.clone(), settings.spacing, id, settings.swarm_law()),
            roster: PeerTable::new(id),
            sighted: (0..lidars).map(|_| UnheardRovers::new(radius)).collect(),
            rings: MOST_RINGS,
            turn: 0.0,
            advice: SwarmAdvice::Free,
            ports,
            settings,
            id,
            radius,
            teller,
            task,
            route,
            map,
            radio,
            sent,
            resized_at,
            patched_at,
            linked_at,
        }
    }

    fn catch_up(&mut self, cx: &mut Context<'_>) {
        self.ports.latest_pose.update(cx);
        if let Some(map) = cx.recv(&self.ports.maps) {
            self.map = map;
        }
        if let Some(task) = cx.recv(&self.ports.tasks) {
            self.swarm.aim_for(match task.as_ref().map(|task| &task.kind) {
                None => SwarmGoal::Idle,
                Some(TaskKind::Stand | TaskKind::Along(_) | TaskKind::With(_)) => SwarmGoal::Keep,
                Some(TaskKind::To(goal)) => SwarmGoal::To(*goal),
                Some(TaskKind::Aggregate(place)) => SwarmGoal::Aggregate(*place),
                Some(TaskKind::Forage(goal)) => SwarmGoal::Forage(goal.position),
                Some(TaskKind::Flock) => SwarmGoal::Flock,
            });
            (self.task, self.route) = (task, None);
        }
        let route = cx
            .recv(&self.ports.routes)
            .filter(|route| self.task.as_ref().is_some_and(|it| it.id == route.task));
        if let Some(Ok(Plan { course: Course::ToGoal(route), .. })) = route.map(|route| route.plan) {
            self.route = Some(route);
        }
    }

    fn listen(&mut self, now: Timestamp, cx: &mut Context<'_>) {
        while let Some(reception) = cx.recv(&self.ports.receptions) {
            match reception {
                Reception::Carrier => self.linked_at = Some(now),
                Reception::Forged => self.roster.dropped.forged += 1,
                Reception::Stale => self.roster.dropped.stale += 1,
                Reception::Repeated => self.roster.dropped.repeated += 1,
                Reception::Oversized => self.roster.dropped.oversized += 1,
                Reception::Message(bytes) => {
                    self.radio.bytes_received += bytes.len() as u64;
                    self.roster
                        .hear(&bytes, now)
                        .into_iter()
                        .for_each(|patch| cx.send(&self.ports.shared_patches, patch));
                }
            }
        }
        self.radio.linked = self.linked_at.is_some_and(|at| now < at + Seconds(self.settings.link_timeout));
        self.radio.dropped = self.roster.dropped;
    }

    /// Listens less far in a crowd, so that the traffic does not grow with the fleet.
    fn resize_earshot(&mut self, heard: usize, now: Timestamp) {
        if now > self.resized_at + RESIZE_EVERY {
            let change = i32::from(3 * heard < CROWD) - i32::from(heard > CROWD);
            (self.rings, self.resized_at) = ((self.rings + change).clamp(1, MOST_RINGS), now);
        }
    }

    /// Everyone who is heard, and whatever else the lidars see moving, the nearest first.
    fn gather_neighbours(&mut self, own: OdometrySample, cx: &mut Context<'_>) -> Vec<Neighbour> {
        let mut neighbours = self.roster.neighbours(own.at);
        self.radio.neighbours = neighbours.len();
        self.resize_earshot(neighbours.len(), own.at);

        let settled = matches!(self.swarm.intent().role, SwarmRole::Settled(_));
        let gathering = settled
            || self
                .task
                .as_ref()
                .is_some_and(|it| matches!(it.kind, TaskKind::Aggregate(_) | TaskKind::Forage(_)));
        let in_play = |it: &&Neighbour| !it.is_fixed() || gathering && it.intent.role != SwarmRole::Parked;
        let rovers = neighbours.iter().filter(in_play).copied().collect();
        let other_rovers = OtherRovers {
            at: own.at,
            rovers,
            listening_area: f64::from(self.rings) * self.settings.area,
            leading: settled || self.advice != SwarmAdvice::Free,
        };
        while let Some(localized_scan) = cx.recv(&self.ports.localized_scans).filter(|it| it.is_placed) {
            self.sighted[localized_scan.lidar]
                .observe(&other_rovers.hide_in(&localized_scan), localized_scan.odometry_in_map);
        }
        cx.send(&self.ports.other_rovers, other_rovers);
        neighbours.extend(self.sighted.iter().flat_map(|sighted| sighted.movers(own.at)));
        let distance = |it: &Neighbour| (it.position - own.pose.position).norm_squared();
        neighbours.sort_unstable_by(|a, b| distance(a).total_cmp(&distance(b)));
        neighbours
    }

    fn advise(&mut self, own: OdometrySample, cx: &mut Context<'_>) -> SwarmAdvice {
        let (neighbours, gave_way) = (self.gather_neighbours(own, cx), self.swarm.is_giving_way());
        let scene = SwarmInput { own, neighbours: &neighbours, map: &self.map, route: self.route.as_deref() };
        let advice = self.swarm.advise(&scene);
        if self.swarm.is_giving_way() && !gave_way {
            cx.send(&self.ports.diagnostics, Stamped { at: own.at, value: Diagnostic::GivingWay });
        }
        let outcome = match advice {
            SwarmAdvice::Settled => own.twist.is_at_rest().then_some(TaskFeedback::Arrived),
            SwarmAdvice::Follow(_) => self.swarm.is_queueing(&scene).then_some(TaskFeedback::Queueing),
            SwarmAdvice::Free => None,
        };
        self.task.iter().zip(outcome).for_each(|(task, outcome)| {
            cx.send(&self.ports.outcomes, TaskReport { task: task.id, feedback: outcome })
        });
        advice
    }

    fn speak(&mut self, own: OdometrySample, cx: &mut Context<'_>) -> Result<(), postcard::Error> {
        let OdometrySample { at, pose, twist } = own;
        let velocity = direction(pose.heading) * twist.speed;
        let beacon =
            Beacon::new(pose.position, velocity, self.radius, self.swarm.intent(), self.roster.next_echo(at));
        let patch_due = at > self.patched_at + PATCH_EVERY && self.radio.neighbours > 0;
        self.patched_at = if patch_due { at } else { self.patched_at };
        let patch = patch_due.then(|| self.teller.next(&self.map)).flatten();
        let listening_area =
            ListeningArea { centre: Area::of(pose.position, self.settings.area), rings: self.rings };
        for body in [RadioPayload::Beacon(beacon)].into_iter().chain(patch.map(RadioPayload::from)) {
            self.sent += 1;
            let bytes = RadioMessage {
                sender: self.id,
                sequence: self.sent,
                stamp: (at.as_secs() * 1e3) as u64,
                body,
            }
            .encode()?;
            self.radio.bytes_sent += bytes.len() as u64;
            cx.send(&self.ports.transmissions, Transmission { listening_area, bytes: bytes.into() });
        }
        Ok(())
    }
}

impl Actor for SwarmActor {
    fn step(&mut self, cx: &mut Context<'_>) -> Result<(), Failure> {
        let at = timestamp(cx.now());
        self.catch_up(cx);
        self.listen(at, cx);
        let LatestPose { state, map_to_odom, .. } = self.ports.latest_pose;
        let mut advice = SwarmAdvice::Free;
        // A rover that is unsure of its place keeps quiet, so that the others go by their lidars.
        if let Some((state, map_to_odom)) =
            state.zip(map_to_odom.filter(|map_to_odom| map_to_odom.is_localized))
        {
            let pose = map_to_odom
                .odometry_in_map
                .compose(state.pose)
                .advanced(state.twist, (at - state.at).min(PATCH_EVERY));
            let own = OdometrySample { at, pose, twist: state.twist };
            advice = self.advise(own, cx);
            self.turn += (THRONG / self.radio.neighbours as f64).clamp(1.0 - MOST_SKIPPED, 1.0);
            if self.turn >= 1.0 {
                self.turn -= 1.0;
                self.speak(own, cx)?;
            }
        }
        self.advice = advice;
        let cut_off = !self.radio.linked && self.settings.on_lost_link == OnLostLink::Stop;
        cx.send(
            &self.ports.swarm_command,
            SwarmCommand { at, task: self.task.as_ref().map(|task| task.id), advice, cut_off },
        );
        cx.send(&self.ports.radio, self.radio);
        Ok(())
    }

    fn checkpoint(&mut self, state: &mut Checkpoint) {
        self.ports.latest_pose.checkpoint(state);
        self.swarm.checkpoint(state);
        state.include(&mut self.roster);
        state.include(&mut self.sighted);
        state.include(&mut self.teller);
        state.include(&mut self.advice);
        state.include(&mut self.task);
        state.include_cloned(&mut self.route);
        state.include_shared(&mut self.map);
        state.include(&mut self.radio);
        state.include(&mut self.sent);
        state.include(&mut self.rings);
        state.include(&mut self.resized_at);
        state.include(&mut self.patched_at);
        state.include(&mut self.turn);
        state.include(&mut self.linked_at);
    }
}
