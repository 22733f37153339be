//! Times `effort-rrt-star` in Quillen's world, and a long route over a million cells.

use std::error::Error;
use std::time::Instant;

use amble_nav::geometry::{Footprint, Pose, Shape, Vec2};
use amble_nav::guidance::Goal;
use amble_nav::obstacles::ObstacleMap;
use amble_nav::route::{Effort, Link, Method, Planner};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

const ROUNDS: usize = 21;

fn walled(side: f64, posts: impl IntoIterator<Item = Shape>) -> ObstacleMap {
    let corners = [[0.0, 0.0], [side, 0.0], [side, side], [0.0, side]].map(Vec2::from);
    let (walls, mut map) =
        ([0, 1, 2, 3].map(|it| Shape::Segment(corners[it], corners[(it + 1) % 4])), ObstacleMap::default());
    walls.into_iter().chain(posts).flat_map(|shape| shape.outline(0.05)).for_each(|point| map.mark(point));
    map
}

/// The median time of a plan from nothing, ms, with its length and the cells that it covered.
fn timed(
    method: Method,
    cell: f64,
    map: &ObstacleMap,
    [from, to]: [Pose; 2],
) -> Result<(f64, f64, usize), Box<dyn Error>> {
    let body = Footprint::new(&[[0.225, 0.2], [-0.225, 0.2], [-0.225, -0.2], [0.225, -0.2]])?;
    let (goal, mut runs) = (Goal::stop_at(to.position, Some(to.heading), 0.05), Vec::new());
    for _ in 0..ROUNDS {
        let began = Instant::now();
        let route = Planner::new(method, body.clone(), cell).plan(map, from, &goal)?;
        let (time, poses) =
            (began.elapsed().as_secs_f64() * 1e3, route.route_from(from.position).collect::<Vec<_>>());
        runs.push((
            time,
            poses.windows(2).map(|it| (it[1].position - it[0].position).norm()).sum(),
            route.grid().cells.len(),
        ));
    }
    runs.sort_by(|a, b| a.0.total_cmp(&b.0));
    Ok(runs[ROUNDS / 2])
}

fn main() -> Result<(), Box<dyn Error>> {
    let (quillens, corners) = (
        walled(30.0, [Shape::Disc(Vec2::repeat(15.0), 5.0)]),
        [1.0, 29.0].map(|it| Pose::new(it, it, 0.785)),
    );
    let (time, length, _) = timed(Method::RrtStar(Link::Effort, 2000), 0.1, &quillens, corners)?;
    println!("effort-rrt-star, 2,000 samples in 30 x 30 m: {time:.1} ms, {length:.1} m");
    let (effort, plain) = (
        timed(Method::Effort(Effort::MinimumEnergy), 0.6, &quillens, corners)?,
        timed(Method::Wavefront, 0.6, &quillens, corners)?,
    );
    println!(
        "min-effort, {} cells: {:.2} ms, {:.1} times the wavefront's",
        effort.2,
        effort.0,
        effort.0 / plain.0
    );

    // 100 m square at 10 cm, with a seventh of it under posts.
    let (mut random, ends) =
        (ChaCha8Rng::seed_from_u64(1), [Pose::new(18.0, 30.0, 0.0), Pose::new(80.0, 67.0, 0.0)]);
    let posts = (0..500).map(|_| Shape::Disc(Vec2::from_fn(|_, _| random.random_range(0.0..100.0)), 1.0));
    let hall = walled(100.0, posts.filter(|post| ends.iter().all(|end| post.distance(end.position) > 1.0)));
    for method in [Method::Wavefront, Method::AStar] {
        let (time, length, cells) = timed(method, 0.1, &hall, ends)?;
        println!(
            "{method:?}, {length:.1} m on a map of 1,000,000 cells, of which it took {cells}: {time:.1} ms"
        );
    }
    Ok(())
}
