//! Times the `min-effort` field over Quillen's 60 x 60 cells, from corner to corner among obstacles.

use std::time::Instant;

use amble_nav::geometry::{Footprint, Pose, Shape, Vec2};
use amble_nav::guidance::Goal;
use amble_nav::obstacles::ObstacleMap;
use amble_nav::route::{Effort, Method, Planner};

const ROUNDS: usize = 501;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // The planner searches 6 m round the robot and the goal, which makes 30 m of half-metre cells.
    let (goal, mut map) = (Goal::stop_at(Vec2::repeat(18.0), Some(0.0), 0.05), ObstacleMap::default());
    let posts = [[5.0, 4.0], [9.0, 11.0], [14.0, 7.0], [3.0, 15.0], [21.0, 21.0]];
    posts
        .iter()
        .flat_map(|post| Shape::Disc(Vec2::from(*post), 1.5).outline(0.1))
        .for_each(|point| map.mark(point));
    let body = Footprint::new(&[[0.225, 0.2], [-0.225, 0.2], [-0.225, -0.2], [0.225, -0.2]])?;
    let mut medians = Vec::new();
    for method in [Method::Effort(Effort::MinimumEnergy), Method::Wavefront] {
        let mut planner = Planner::new(method, body.clone(), 0.5);
        let mut times = Vec::new();
        for _ in 0..ROUNDS {
            let began = Instant::now();
            std::hint::black_box(planner.plan(&map, Pose::default(), &goal)?);
            times.push(began.elapsed());
        }
        times.sort();
        medians.push(times[ROUNDS / 2].as_secs_f64() * 1e3);
    }
    println!(
        "min-effort, 60 x 60 cells: {:.3} ms, {:.2} times the wavefront's",
        medians[0],
        medians[0] / medians[1]
    );
    Ok(())
}
