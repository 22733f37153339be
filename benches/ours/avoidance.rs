//! A crowd in which each makes for the place opposite its start. Standard input has `x y` for each.
//! It prints the median ms of a step for them all, finding the neighbours included.

use std::time::Instant;

use amble_nav::costmap::obstacle_layer::ObstacleLayer;
use amble_nav::fleet::{Avoidance, Intent, Neighbour, SwarmInput, SwarmRole};
use amble_nav::geometry::grid::{Grid, GridWindow};
use amble_nav::geometry::{Pose, Twist, Vec2, bearing, direction, wrap};
use amble_nav::kinematics::odometry_buffer::OdometrySample;
use amble_nav::time::Seconds;

use crate::{Outcome, preset, quantile, rows_of_input};

/// These four are the same for RVO2.
const STEPS: usize = 100;
const STEP_IN_S: f64 = 0.1;
const EARSHOT_IN_M: f64 = 3.0;
const MOST_NEIGHBOURS: usize = 12;

pub fn run() -> Outcome {
    let (rover, map) = (preset("rover")?, ObstacleLayer::default());
    let goals: Vec<Vec2> = rows_of_input()?.iter().map(|it| -Vec2::new(it[0], it[1])).collect();
    let mut states: Vec<OdometrySample> = goals
        .iter()
        .map(|goal| OdometrySample { pose: Pose::at(-goal, bearing(*goal)), ..OdometrySample::default() })
        .collect();
    let mut pilots: Vec<Avoidance> = goals.iter().map(|_| Avoidance::new(rover.clone(), 1.2)).collect();
    let reach = goals.iter().map(Vec2::amax).fold(0.0, f64::max) + 20.0;
    let mut buckets = Grid::filled(
        GridWindow::covering(Vec2::repeat(-reach), Vec2::repeat(reach), EARSHOT_IN_M),
        Vec::new(),
    );
    let (window, mut near, mut neighbours, mut times) = (buckets.window, Vec::new(), Vec::new(), Vec::new());
    for _ in 0..STEPS {
        let began = Instant::now();
        let news = |(id, (state, goal)): (usize, (&OdometrySample, &Vec2))| {
            let intent = Intent {
                role: SwarmRole::Active,
                wish: (goal - state.pose.position).cap_magnitude(1.0),
                rank: 0,
                hops: None,
            };
            let velocity = direction(state.pose.heading) * state.twist.speed;
            Neighbour {
                id: id as u64,
                position: state.pose.position,
                velocity,
                radius: rover.footprint.radius(),
                age: Seconds::ZERO,
                intent,
            }
        };
        let all: Vec<Neighbour> = states.iter().zip(&goals).enumerate().map(news).collect();
        buckets.cells.iter_mut().for_each(Vec::clear);
        for (number, it) in all.iter().enumerate() {
            buckets[window.index_of(it.position).ok_or("one has strayed")?].push((number, it.position));
        }
        for (own, (state, controller_server)) in states.iter_mut().zip(&mut pilots).enumerate() {
            let here = state.pose.position;
            near.clear();
            for bucket in window.cells_in(here.add_scalar(-EARSHOT_IN_M), here.add_scalar(EARSHOT_IN_M)) {
                let others = buckets[bucket]
                    .iter()
                    .map(|(number, place)| ((place - here).norm_squared() as f32, *number));
                let heard = others
                    .filter(|(squared, number)| f64::from(*squared) < EARSHOT_IN_M.powi(2) && *number != own);
                near.extend(
                    heard.map(|(squared, number)| u64::from(squared.to_bits()) << 32 | number as u64),
                );
            }
            near.sort_unstable();
            neighbours.clear();
            neighbours.extend(near.iter().take(MOST_NEIGHBOURS).map(|it| all[*it as u32 as usize]));
            let lead = controller_server.steer(
                all[own].intent.wish,
                false,
                false,
                &SwarmInput { own: *state, neighbours: &neighbours, map: &map, route: None },
            );
            let twist = rover.limit(Twist::new(lead.speed, 4.0 * wrap(lead.heading - state.pose.heading)));
            *state = OdometrySample {
                at: state.at + Seconds(STEP_IN_S),
                pose: state.pose.advanced(twist, Seconds(STEP_IN_S)),
                twist,
            };
        }
        times.push(began.elapsed().as_secs_f64() * 1e3);
    }
    println!("{}", quantile(times, 0.5));
    Ok(())
}
