//! The truth of a run: the world, the people and every robot's body and devices.

use std::sync::Arc;
use std::time::Duration;

use amble_actors::remote::Event;
use amble_actors::{Wired, wire};
use amble_nav::obstacles::ObstacleMap;
use amble_nav::track::State;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::chassis::Chassis;
use crate::crowd::Crowd;
use crate::fittings::Fittings;
use crate::scenario::{Entrant, Scenario};
use crate::scene::{Outline, Scene, Thing};
use crate::world::World;

/// The step of the physics.
pub const TICK: Duration = Duration::from_millis(5);
/// The spacing of the points in which a known world is handed over, m.
const KNOWN_SPACING: f64 = 0.025;

pub struct Stage {
    world: Arc<World>,
    crowd: Arc<Crowd>,
    machines: Vec<(Chassis, Fittings)>,
    outlines: Vec<Outline>,
}

/// One robot's truth at one instant.
#[derive(Clone, Copy)]
pub struct Truth {
    pub state: State,
    pub gaps: [(Thing, f64); 3],
}

impl Truth {
    /// An event for each kind of thing that is touched now and was not `before`.
    pub fn contacts_since(&self, before: &Self) -> impl Iterator<Item = Event> + use<> {
        let (at, gaps) = (self.state.at, self.gaps.into_iter().zip(before.gaps));
        gaps.filter(|((_, gap), (_, before))| *gap <= 0.0 && *before > 0.0).map(move |((thing, _), _)| {
            let what = match thing {
                Thing::Fixed => "a fixed obstacle",
                Thing::Person => "a person",
                Thing::Robot => "another robot",
            };
            Event::warning(at, "simulator", format!("touched {what}"))
        })
    }
}

impl Stage {
    /// The stage, and each robot wired to its devices there, with a seed for its executor.
    pub fn set(scenario: &Scenario) -> (Self, Vec<(Wired, u64)>) {
        let mut known = ObstacleMap::default();
        if scenario.robots.iter().any(|entrant| entrant.knows_world) {
            scenario
                .world
                .shapes()
                .iter()
                .flat_map(|shape| shape.outline(KNOWN_SPACING))
                .for_each(|point| known.mark(point));
        }
        Self::build(scenario, |Entrant { robot, knows_world, .. }, fittings, seed| {
            (wire(robot, fittings, if *knows_world { known.clone() } else { ObstacleMap::default() }), seed)
        })
    }

    /// The stage, and what `fit_out` makes of each robot, its empty fittings and a seed.
    pub fn build<T>(
        scenario: &Scenario,
        mut fit_out: impl FnMut(&Entrant, &mut Fittings, u64) -> T,
    ) -> (Self, Vec<T>) {
        let (world, crowd, errors) = (scenario.world.clone(), scenario.crowd.clone(), scenario.file.errors);
        let (mut stage, mut fitted) =
            (Self { world, crowd, machines: Vec::new(), outlines: Vec::new() }, Vec::new());
        for (number, entrant @ Entrant { robot, start, .. }) in scenario.robots.iter().enumerate() {
            // A stream for each robot, so that adding one does not change the others' luck.
            let mut random = ChaCha8Rng::seed_from_u64(scenario.file.seed);
            random.set_stream(number as u64);
            let (chassis, seed) = (Chassis::new(&robot.file, *start, errors, &mut random), random.random());
            let faults =
                scenario.file.faults.iter().filter(|fault| fault.robot == robot.file.name).cloned().collect();
            let mut fittings = Fittings::new(errors, scenario.datum, faults, random);
            fitted.push(fit_out(entrant, &mut fittings, seed));
            stage.machines.push((chassis, fittings));
            stage.outlines.push(Outline { pose: *start, body: robot.vehicle.footprint.clone() });
        }
        (stage, fitted)
    }

    /// Moves everything on to `now`, which must be later than the last time, and lets the devices speak.
    pub fn advance_to(&mut self, now: f64) {
        for ((chassis, _), outline) in self.machines.iter_mut().zip(&mut self.outlines) {
            chassis.advance_to(now);
            outline.pose = chassis.state.pose;
        }
        for (own, (chassis, fittings)) in self.machines.iter_mut().enumerate() {
            fittings.advance(
                chassis,
                &Scene { world: &self.world, crowd: &self.crowd, robots: &self.outlines, own },
            );
        }
    }

    pub fn truths(&self) -> Vec<Truth> {
        let truth = |(own, (chassis, _)): (usize, &(Chassis, _))| {
            let scene = Scene { world: &self.world, crowd: &self.crowd, robots: &self.outlines, own };
            Truth { state: chassis.state, gaps: scene.gaps(chassis.state.at) }
        };
        self.machines.iter().enumerate().map(truth).collect()
    }
}
