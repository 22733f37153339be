//! The NMPC half of `make bench`. It drives an ideal unicycle round a figure of eight from well off the path, and
//! prints the reference, and then the time and the error of each step, for `benches/nmpc.py` to compare.

use std::f64::consts::TAU;
use std::time::Instant;

use amble_nav::control::tracking::{Nmpc, NmpcTuning, TrackingState, TrajectoryTracker};
use amble_nav::geometry::{Pose, Twist};
use amble_nav::kinematics::limits::{AccelLimits, Vehicle};
use amble_nav::kinematics::trajectory::{CurveSection, Path, PathSection, Segment, SpeedProfile};
use amble_nav::time::Seconds;

use crate::{Outcome, preset};

const DT: f64 = 0.1;
const HORIZON: usize = 20;
const START: [f64; 3] = [-0.4, 0.5, 0.8];

pub fn run() -> Outcome {
    let rover = Vehicle {
        max_turn_rate: 1.0,
        linear: AccelLimits { accel: 0.5, jerk: 6.0 },
        latency: Seconds::ZERO,
        ..preset("rover")?
    };
    let path = Path::of_segments(Pose::default(), &[Segment::Arc(TAU, 2.0), Segment::Arc(-TAU, 2.0)]);
    let PathSection::Drive(curve) = &path.0[0] else { return Err("two arcs make one drive".into()) };
    let profile = SpeedProfile::new(
        curve,
        CurveSection { ends: [0.0, curve.length()], speeds: [0.0; 2] },
        &rover,
        |_| 0.9,
    );
    let reference = |time: f64| curve.reference(profile.at(time));
    let steps = (profile.duration() / DT) as usize;

    println!(
        "limits {} {} {} {}",
        rover.top_speed, rover.reverse_speed, rover.max_turn_rate, rover.linear.accel
    );
    println!("start {} {} {}", START[0], START[1], START[2]);
    for wanted in (0..=steps + HORIZON).map(|step| reference(step as f64 * DT)) {
        let [x, y, heading] = wanted.pose.into();
        println!("reference {x} {y} {heading} {} {}", wanted.twist.speed, wanted.twist.turn_rate);
    }
    let mut law =
        Nmpc::new(rover, NmpcTuning { state_weight: 5.0, input_weight: 0.5, most_iterations: 1000 });
    let (mut robot, mut results) =
        (TrackingState { pose: START.into(), ..TrackingState::default() }, Vec::new());
    for _ in 0..steps {
        let began = Instant::now();
        let effort = law.track(robot, &|ahead| reference((robot.at + ahead).as_secs()));
        let seconds = began.elapsed().as_secs_f64();
        if effort.fallback {
            return Err("a solve failed".into());
        }
        let pose = robot
            .pose
            .advanced(Twist::new(robot.speed + effort.accel * DT / 2.0, effort.turn_rate), Seconds(DT));
        robot = TrackingState {
            at: robot.at + Seconds(DT),
            pose,
            speed: robot.speed + effort.accel * DT,
            ..robot
        };
        results.push((seconds, (pose.position - reference(robot.at.as_secs()).pose.position).norm()));
    }
    results.into_iter().for_each(|(seconds, error)| println!("step {seconds} {error}"));
    Ok(())
}
