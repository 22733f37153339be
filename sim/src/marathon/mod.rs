//! Ordinary days, drawn from a seed, for finding a robot's failures before its users do.
//!
//! A day is a scenario of a few trips on one floor. The floor has furniture, some of which has been moved since the map
//! was made, and it has traffic. Every trip is one that a search of its own has shown the body can make.

mod building;
mod day;
mod furniture;
mod judge;
mod search;
mod traffic;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use amble_actors::config::CheckedRobot;
use amble_nav::geometry::Footprint;
use amble_nav::maps::occupancy::OccupancyGrid;
use amble_nav::maps::zones::Zones;
pub use day::{Day, MAP_FILE, ROBOT_FILE, WORLD_FILE};
pub use judge::{DayJudge, DayResult, Failure};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

/// A floor that gives no day in this many draws has no room for one.
const DRAWS: usize = 40;

/// The source of a marathon's days.
pub struct Marathon {
    body: Footprint,
    top_speed: f64,
    /// The user's map, with the robot's zones on it.
    site: Option<(OccupancyGrid, Arc<Zones>)>,
    seed: u64,
}

/// The floor has no trip for this body.
#[derive(Debug, thiserror::Error)]
#[error(
    "no trip of {} m or more was found that the body could make with {} cm to spare; check `body.footprint`, \
     the map's `resolution`, and that the robot's zones leave room",
    day::TRIP_LENGTHS.start,
    search::SPARE * 100.0
)]
pub struct NoTrips;

impl Marathon {
    /// Days on the map of `site` and within its zones, or else on generated floors.
    pub fn new(robot: &CheckedRobot, site: Option<(OccupancyGrid, Arc<Zones>)>, seed: u64) -> Self {
        Self { body: robot.vehicle.footprint.clone(), top_speed: robot.vehicle.top_speed, site, seed }
    }

    /// The day with this number, which depends on nothing else but the seed. The search for one gives up once
    /// `is_cancelled` is set.
    pub fn day(&self, number: u64, is_cancelled: &AtomicBool) -> Result<Day, NoTrips> {
        let mut random = ChaCha8Rng::seed_from_u64(self.seed);
        random.set_stream(number);
        (0..DRAWS)
            .take_while(|_| !is_cancelled.load(Ordering::Relaxed))
            .find_map(|_| Day::draw(self, &mut random))
            .ok_or(NoTrips)
    }
}
