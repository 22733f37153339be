//! The walls, floors, people and movers of a `[world]` table, within their limits.

use std::f64::consts::TAU;

use amble_actors::settings::{InvalidSetting, SettingsStack};
use amble_formats::{people, ros_map};
use amble_nav::geometry::{Shape, Vec2};
use amble_nav::maps::occupancy::OccupancyGrid;
use amble_nav::time::{Seconds, Timestamp};

use super::{MoverEntry, WorldFile};
use crate::world::crowd::Crowd;
use crate::world::mover::Mover;
use crate::world::pedestrian::Pedestrian;
use crate::world::relief::Relief;

const LONGEST_KNOWN_IN_KM: f64 = 200.0;
/// Along the rows of a map.
const MOST_EDGES: usize = 2_000_000;
/// No wall or post is larger, m.
const LARGEST_THING: f64 = 10_000.0;
const MOVER_SIZES: std::ops::RangeInclusive<f64> = 0.05..=20.0;

pub fn map_of(world: &WorldFile, stack: &SettingsStack) -> Result<Option<OccupancyGrid>, InvalidSetting> {
    let Some(path) = &world.map else { return Ok(None) };
    let blame = |problem: String| stack.blame(&["world.map"], problem);
    let map = ros_map::read(path).map_err(|error| blame(error.to_string()))?;
    if map.cells.windows(2).filter(|pair| pair[0] != pair[1]).count() > MOST_EDGES {
        return Err(blame(format!("it has over {MOST_EDGES} edges; crop it, or clean it of specks")));
    }
    Ok(Some(map))
}

pub fn crowd_of(world: &WorldFile, stack: &SettingsStack) -> Result<Crowd, InvalidSetting> {
    let walks = world.people.as_deref().map(people::read).transpose();
    let walks = walks.map_err(|error| stack.blame(&["world.people"], error.to_string()))?;
    let pedestrians = world.walkers.iter().map(|it| {
        Pedestrian::new(
            it.route.clone(),
            it.speed,
            Timestamp(it.at.unwrap_or(0.0)),
            it.patience.map_or(Seconds::INFINITY, Seconds),
        )
    });
    Ok(Crowd::new(walks.unwrap_or_default(), pedestrians.collect()))
}

/// Refuses shapes that are too long to hand to a robot as points.
pub fn check_knowable(shapes: &[Shape], stack: &SettingsStack) -> Result<(), InvalidSetting> {
    let outline_of = |shape: &Shape| match shape {
        Shape::Segment(from, to) => (to - from).norm(),
        Shape::Disc(_, radius) => TAU * radius,
    };
    if shapes.iter().map(outline_of).sum::<f64>() > LONGEST_KNOWN_IN_KM * 1e3 {
        let problem = format!("`knows_world` can hand over up to {LONGEST_KNOWN_IN_KM} km of walls");
        return Err(stack.blame(&["world"], problem));
    }
    Ok(())
}

/// The segments that stand under `key` in the `[world]` table.
fn segments(key: &str, ends: &[[f64; 4]], stack: &SettingsStack) -> Result<Vec<Shape>, InvalidSetting> {
    let wall = |(index, &[x1, y1, x2, y2]): (usize, &[f64; 4])| {
        let (from, to) = (Vec2::new(x1, y1), Vec2::new(x2, y2));
        let too_long = || {
            stack.blame(
                &[&format!("world.{key}[{index}]")],
                format!("a wall can be up to {LARGEST_THING} m long"),
            )
        };
        ((to - from).norm() <= LARGEST_THING).then_some(Shape::Segment(from, to)).ok_or_else(too_long)
    };
    ends.iter().enumerate().map(wall).collect()
}

/// The segments of glass or dark walls, which no lidar could see if they had no length.
pub fn panels(key: &str, ends: &[[f64; 4]], stack: &SettingsStack) -> Result<Vec<Shape>, InvalidSetting> {
    match ends.iter().position(|[x1, y1, x2, y2]| x1 == x2 && y1 == y2) {
        Some(index) => {
            Err(stack.blame(&[&format!("world.{key}[{index}]")], "its two ends are the same place"))
        }
        None => segments(key, ends, stack),
    }
}

pub fn movers_of(world: &WorldFile, stack: &SettingsStack) -> Result<Vec<Mover>, InvalidSetting> {
    let mover = |(index, entry)| {
        let problem =
            format!("expected a length and a width of {} to {} m", MOVER_SIZES.start(), MOVER_SIZES.end());
        let is_sized = |entry: &&MoverEntry| entry.size.iter().all(|side| MOVER_SIZES.contains(side));
        Some(entry)
            .filter(is_sized)
            .and_then(Mover::new)
            .ok_or_else(|| stack.blame(&[&format!("world.movers[{index}].size")], problem))
    };
    world.movers.iter().enumerate().map(mover).collect()
}

pub fn relief_of(world: &WorldFile, stack: &SettingsStack) -> Result<Relief, InvalidSetting> {
    let is_a_ramp = |&[x1, y1, x2, y2, width, rise]: &[f64; 6]| {
        width > 0.0 && rise > 0.0 && rise < (x2 - x1).hypot(y2 - y1) / 2.0
    };
    if let Some(index) = world.ramps.iter().position(|ramp| !is_a_ramp(ramp)) {
        let problem =
            "expected a width above 0, and a rise above 0 and under half of the length; list the foot first";
        return Err(stack.blame(&[&format!("world.ramps[{index}]")], problem));
    }
    if let Some(index) =
        world.decks.iter().position(|&[x1, y1, x2, y2, height]| x1 == x2 || y1 == y2 || height <= 0.0)
    {
        let problem = "expected two opposite corners and a height above 0; a hole is one of the `pits`";
        return Err(stack.blame(&[&format!("world.decks[{index}]")], problem));
    }
    Ok(Relief::new(&world.slabs, &world.pits).with_floors(&world.ramps, &world.decks))
}

pub fn drawn_shapes(world: &WorldFile, stack: &SettingsStack) -> Result<Vec<Shape>, InvalidSetting> {
    let post = |(index, &[x, y, radius]): (usize, &[f64; 3])| {
        let problem = || {
            stack.blame(
                &[&format!("world.posts[{index}]")],
                format!("expected a radius above 0 and up to {LARGEST_THING}"),
            )
        };
        (radius > 0.0 && radius <= LARGEST_THING)
            .then_some(Shape::Disc(Vec2::new(x, y), radius))
            .ok_or_else(problem)
    };
    segments("walls", &world.walls, stack)?
        .into_iter()
        .map(Ok)
        .chain(world.posts.iter().enumerate().map(post))
        .collect()
}
