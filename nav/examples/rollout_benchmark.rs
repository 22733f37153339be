//! Times MPEPC's rollouts, many at a time and one at a time, in the same run.

use std::hint::black_box;
use std::time::Instant;

use amble_nav::geometry::Footprint;
use amble_nav::guidance::RolloutBench;
use amble_nav::motion::{Smoothness, Vehicle};

const POLICIES: usize = 512;
const REPEATS: usize = 101;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let chair = Vehicle {
        footprint: Footprint::new(&[[0.55, 0.34], [-0.55, 0.34], [-0.55, -0.34], [0.55, -0.34]])?,
        track: 0.496,
        top_speed: 1.2,
        reverse_speed: 0.4,
        turn_rate: 0.8,
        linear: Smoothness { accel: 1.0, jerk: 2.5 },
        angular: Smoothness { accel: 2.8, jerk: 7.7 },
        braking: 1.5,
        latency: 0.15,
        dynamics: Default::default(),
    };
    let bench = RolloutBench::new(chair, POLICIES, false).ok_or("the corridor has no route")?;
    let median = |costs: fn(&RolloutBench) -> Vec<f64>| {
        let time = |_| {
            let began = Instant::now();
            let rollouts = black_box(costs(&bench)).len();
            began.elapsed().as_secs_f64() * 1e6 / rollouts as f64
        };
        let mut times: Vec<f64> = (0..REPEATS).map(time).collect();
        times.sort_by(f64::total_cmp);
        times[REPEATS / 2]
    };
    let (batched, plain) = (median(RolloutBench::batched), median(RolloutBench::plain));
    println!("25 steps, a map, and {:.1} people at each step, on {:?}", bench.people(), pulp::Arch::new());
    println!("batched {batched:.2} us, plain {plain:.2} us: {:.1} times faster", plain / batched);
    Ok(())
}
