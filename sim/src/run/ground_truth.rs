//! The truth of a run: the world, the people and every robot's body and devices.

use std::sync::Arc;
use std::time::Duration;

use amble_actors::api::Event;
use amble_actors::{RobotGraph, wire};
use amble_nav::geometry::{Footprint, Pose};
use amble_nav::kinematics::odometry_buffer::OdometrySample;
use amble_nav::time::Timestamp;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use crate::emulators::devices::EmulatedDevices;
use crate::scenario::{Scenario, ScenarioRobot};
use crate::scene::{HitKind, RobotScene};
use crate::vehicles::chassis::Chassis;
use crate::vehicles::plant::Strain;
use crate::world::World;
use crate::world::bodies::BodyIndex;
use crate::world::crowd::Crowd;
use crate::world::mover::Mover;
use crate::world::pedestrian::Gaps;

/// The step of the physics.
pub const TICK: Duration = Duration::from_millis(5);
/// Touching someone who walks is the robot's fault if that part of it was moving towards them faster than this, m/s.
const AT_FAULT_SPEED: f64 = 0.1;

/// Fewer robots than this are quicker to step on one core.
const FEW_ROBOTS: usize = 8;

/// Does `work` for each robot's item, on all cores if there are many. The robots share nothing that changes within
/// a tick, so the result is the same on any number of cores.
pub fn for_each_robot<T: Send, R: Send>(items: &mut [T], work: impl Fn(usize, &mut T) -> R + Sync) -> Vec<R> {
    match items.len() < FEW_ROBOTS {
        true => items.iter_mut().enumerate().map(|(number, item)| work(number, item)).collect(),
        false => items.par_iter_mut().enumerate().map(|(number, item)| work(number, item)).collect(),
    }
}

pub struct GroundTruth {
    world: Arc<World>,
    crowd: Crowd,
    movers: Vec<Mover>,
    machines: Vec<(Chassis, EmulatedDevices)>,
    bodies: BodyIndex,
}

/// One robot's truth at one instant.
#[derive(Clone, Copy)]
pub struct TrueState {
    pub state: OdometrySample,
    pub gaps: [(HitKind, f64); 4],
    /// True if a contact at this instant is its own fault.
    pub is_at_fault: bool,
    pub powered: bool,
    pub strain: Option<Strain>,
}

impl TrueState {
    pub fn clearance(&self) -> f64 {
        self.gaps.into_iter().fold(f64::INFINITY, |least, (_, gap)| least.min(gap.max(0.0)))
    }

    /// An event for each kind of thing that is touched now and was not `before`, the ground among them.
    pub fn contacts_since(&self, before: &Self) -> impl Iterator<Item = Event> + use<> {
        let (at, gaps) = (self.state.at, self.gaps.into_iter().zip(before.gaps));
        let has_fallen = |truth: &Self| truth.strain.is_some_and(Strain::has_fallen);
        let fall = (has_fallen(self) && !has_fallen(before))
            .then(|| Event::warning(at, "simulator", "fell over".into()));
        gaps.filter(|((_, gap), (_, before))| *gap <= 0.0 && *before > 0.0)
            .map(move |((thing, _), _)| {
                let what = match thing {
                    HitKind::Fixed => "a fixed obstacle",
                    HitKind::Person => "a person",
                    HitKind::Robot => "another robot",
                    HitKind::Mover => "a mover",
                };
                Event::warning(at, "simulator", format!("touched {what}"))
            })
            .chain(fall)
    }
}

impl GroundTruth {
    /// The ground truth, and each robot wired to its devices there, with a seed for its executor.
    pub fn set(scenario: &Scenario) -> (Self, Vec<(RobotGraph, u64)>) {
        Self::build(scenario, |scenario_robot, devices, seed| {
            (wire(&scenario_robot.robot, devices, scenario_robot.known.clone(), seed), seed)
        })
    }

    /// The ground truth, and what `fit_out` makes of each robot, its empty devices and a seed.
    pub fn build<T>(
        scenario: &Scenario,
        mut fit_out: impl FnMut(&ScenarioRobot, &mut EmulatedDevices, u64) -> T,
    ) -> (Self, Vec<T>) {
        let (world, crowd, errors) =
            (scenario.world.clone(), Crowd::clone(&scenario.crowd), scenario.file.errors);
        let bodies = BodyIndex::new(
            scenario.robots.iter().map(|it| (it.robot.vehicle.footprint.clone(), it.start)).collect(),
            &scenario.movers,
        );
        let (mut ground_truth, mut fitted) = (
            Self { world, crowd, movers: scenario.movers.clone(), machines: Vec::new(), bodies },
            Vec::new(),
        );
        for (number, scenario_robot @ ScenarioRobot { robot, start, .. }) in
            scenario.robots.iter().enumerate()
        {
            // A stream for each robot, so that adding one does not change the others' luck.
            let mut random = ChaCha8Rng::seed_from_u64(scenario.file.seed);
            random.set_stream(number as u64);
            let (chassis, seed) = (
                Chassis::new(&robot.file, &scenario_robot.actual, *start, errors, &mut random)
                    .on(scenario.terrain.clone()),
                random.random(),
            );
            let faults =
                scenario.file.faults.iter().filter(|fault| fault.robot == robot.file.name).cloned().collect();
            let mut devices = EmulatedDevices::new(
                errors,
                scenario.datum,
                scenario_robot.actual.mounts.clone(),
                faults,
                random,
            );
            fitted.push(fit_out(scenario_robot, &mut devices, seed));
            ground_truth.machines.push((chassis, devices));
        }
        (ground_truth, fitted)
    }

    /// Moves everything on to `now`, which must be later than the last time, and lets the devices speak.
    pub fn advance_to(&mut self, now: Timestamp) -> Vec<TrueState> {
        for (chassis, devices) in &mut self.machines {
            devices.teleports(chassis.state.at, now).for_each(|pose| chassis.state.pose = pose);
            chassis.vehicle_faults = devices.vehicle_faults(now);
            chassis.ramp_slope = self.world.relief.stance(chassis.state.pose).1;
            chassis.advance_to(now);
        }
        for mover in &mut self.movers {
            mover.advance_to(now, |footprint, pose| self.bodies.gap_to_a_robot(footprint, pose, None));
        }
        self.bodies.move_to(
            self.machines
                .iter()
                .map(|(chassis, _)| chassis.state.pose)
                .chain(self.movers.iter().map(|it| it.pose)),
        );
        let Self { world, crowd, movers, machines, bodies } = self;
        crowd.advance_to(now, |place, ahead| {
            let to_a_robot = |(number, (chassis, _)): (usize, &(Chassis, _))| {
                bodies
                    .outline(number)
                    .0
                    .distance(chassis.state.pose.advanced(chassis.state.twist, ahead).frame().to_local(place))
            };
            let fixed = world.clearance(&Footprint::point(), Pose::at(place, 0.0));
            let to_movers = movers.iter().map(|it| it.footprint.distance(it.pose.frame().to_local(place)));
            let vehicles =
                machines.iter().enumerate().map(to_a_robot).chain(to_movers).fold(f64::INFINITY, f64::min);
            Gaps { fixed, vehicles, people: f64::INFINITY }
        });
        for_each_robot(machines, |own, (chassis, devices)| {
            let (scene, powered) =
                (RobotScene { world, crowd, robots: bodies, own }, devices.is_powered(now));
            if powered {
                devices.advance(chassis, &scene)
            } else {
                chassis.command([0.0; 2])
            }
            let (gaps, twist) = (scene.gaps(now, chassis), chassis.state.twist);
            let is_at_fault = gaps.iter().filter(|(_, gap)| *gap <= 0.0).any(|(thing, _)| match thing {
                HitKind::Person => {
                    scene.speed_towards_people(now, twist)
                        > if scene.touches_a_bystander(now) { 0.0 } else { AT_FAULT_SPEED }
                }
                HitKind::Fixed | HitKind::Robot | HitKind::Mover => !twist.is_at_rest(),
            });
            TrueState { state: chassis.state, gaps, is_at_fault, powered, strain: chassis.strain() }
        })
    }

    /// The truths before the first tick.
    pub fn truths(&self) -> Vec<TrueState> {
        let truth = |(own, (chassis, _)): (usize, &(Chassis, _))| {
            let scene = RobotScene { world: &self.world, crowd: &self.crowd, robots: &self.bodies, own };
            TrueState {
                state: chassis.state,
                gaps: scene.gaps(chassis.state.at, chassis),
                is_at_fault: false,
                powered: true,
                strain: chassis.strain(),
            }
        };
        self.machines.iter().enumerate().map(truth).collect()
    }
}
