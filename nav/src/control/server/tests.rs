use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, Normal};

use super::*;
use crate::control::tracking::PhaseSpace;
use crate::control::{Mpepc, MpepcTuning};
use crate::costmap::obstacle_layer::ObstacleLayer;
use crate::geometry::grid::GridWindow;
use crate::geometry::wrap;
use crate::maps::distance_field::DistanceField;
use crate::planning::{PlannerKind, PlannerServer};
use crate::testing::chair;

fn mpepc() -> Mpepc {
    let tuning = MpepcTuning {
        caution: Default::default(),
        horizon: Seconds(5.0),
        rollouts: 128,
        speed_cost: 0.2,
        chair: None,
        carries_rider: true,
    };
    Mpepc::new(chair(), 0.02, tuning)
}

/// Drives in the open, on wheels that lag by 150 ms, with 2 cm of noise on the pose. Returns each 20 ms.
fn drive(controller: impl Controller + 'static, start: Pose, goal: Goal, seed: u64) -> Vec<OdometrySample> {
    let (chair, mut random) = (chair(), ChaCha8Rng::seed_from_u64(seed));
    let tracker = PhaseSpace { speed_gain: 1.0, heading_gain: 1.0, slope: 1.0 };
    let mut controller_server = ControllerServer::new(
        Box::new(controller),
        PathFollower::new(Box::new(tracker), chair.clone(), 0.02),
    );
    let route = PlannerServer::new(PlannerKind::Wavefront, chair.footprint.clone(), 0.1).plan(
        &ObstacleLayer::default(),
        start,
        &goal,
    );
    let (route, open) =
        (route.unwrap(), DistanceField::new(GridWindow::covering(Vec2::zeros(), Vec2::zeros(), 1.0), []));
    let mut states = vec![OdometrySample { pose: start, ..OdometrySample::default() }];
    let (mut ramp, mut request) = (VelocityRamp::default(), Twist::ZERO);
    for tick in 0..2500 {
        let state = states[tick];
        if tick % 5 == 0 {
            let noise = Vec2::from_fn(|_, _| Normal::new(0.0, 0.02).unwrap().sample(&mut random));
            controller_server.add_measurement(state, Pose::at(noise, 0.0));
            match controller_server.steer(
                state.at,
                &goal,
                LocalObstacles { obstacles: &open, people: &[], movers: &[] },
                &route,
            ) {
                ControlOutput::Drive(twist) => request = twist,
                _ => return states,
            }
        }
        ramp = ramp.towards(request, &chair, Seconds(0.02));
        controller_server.add_command(state.at, ramp);
        let lagged =
            |actual: f64, command: f64| actual + (command - actual) * (1.0 - (-0.02 / 0.15_f64).exp());
        let speed = lagged(state.twist.speed, ramp.twist.speed);
        let twist = Twist::new(speed, lagged(state.twist.turn_rate, ramp.twist.turn_rate));
        states.push(OdometrySample {
            at: state.at + Seconds(0.02),
            pose: state.pose.advanced(twist, Seconds(0.02)),
            twist,
        });
    }
    panic!("seed {seed} never arrived");
}

#[test]
fn motor_lag_and_pose_noise_cause_no_wiggle_at_the_goal() {
    for seed in 0..200 {
        let goal = Goal::stop_at(Vec2::new(3.0, 0.0), Some(1.57), 0.1);
        let states = drive(mpepc(), Pose::default(), goal, seed);
        let near = states.iter().filter(|state| (state.pose.position - goal.position).norm() < 0.3);
        let turns: Vec<f64> =
            near.map(|state| state.twist.turn_rate).filter(|rate| rate.abs() > 0.05).collect();
        assert!(turns.windows(2).filter(|pair| pair[0] * pair[1] < 0.0).count() <= 1, "seed {seed}");
        let end = states.last().unwrap().pose;
        assert!(
            (end.position - goal.position).norm() < 0.1 && goal.turn_from(end).abs() < 0.1,
            "seed {seed}"
        );
    }
}

#[test]
fn between_headings_either_side_of_west_it_does_not_go_the_long_way_round() {
    let states =
        drive(mpepc(), Pose::new(0.0, 0.0, 3.13), Goal::stop_at(Vec2::new(-4.0, 0.0), Some(-3.13), 0.1), 1);
    assert!(states.iter().all(|state| wrap(state.pose.heading - std::f64::consts::PI).abs() < 0.2));
}

#[test]
fn a_controller_that_drives_in_circles_is_relieved_by_a_manoeuvre() {
    struct Circling;
    impl Controller for Circling {
        fn steer(&mut self, input: &ControllerInput<'_>) -> Twist {
            if input.goal.is_met_by(input.state.pose) { Twist::ZERO } else { Twist::new(0.5, 0.7) }
        }

        fn reset(&mut self) {}
    }
    let goal = Goal::stop_at(Vec2::new(-2.0, -1.0), None, 0.2);
    let states = drive(Circling, Pose::default(), goal, 1);
    assert!((states.last().unwrap().pose.position - goal.position).norm() < 0.25);
}
