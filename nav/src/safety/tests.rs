use std::collections::VecDeque;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;
use crate::geometry::{Pose, Shape};
use crate::testing::{chair, room, walls};

const DT: f64 = 0.02;
const MARGIN: f64 = 0.02;

/// A governed chair whose wheels follow their command after the stated latency, each braking at its own limit.
struct Trial {
    collision_monitor: CollisionMonitor,
    pose: Pose,
    wheels: [f64; 2],
    in_flight: VecDeque<Twist>,
    points: Vec<Vec2>,
    least_gap: f64,
    protective_stops: usize,
}

impl Trial {
    fn among(world: &[Shape]) -> Self {
        Self {
            collision_monitor: CollisionMonitor::new(chair(), MARGIN),
            pose: Pose::default(),
            wheels: [0.0; 2],
            in_flight: VecDeque::from([Twist::ZERO; 7]),
            points: world.iter().flat_map(|shape| shape.outline(0.01)).collect(),
            least_gap: f64::INFINITY,
            protective_stops: 0,
        }
    }

    fn twist(&self) -> Twist {
        Twist::of_wheels(self.wheels, chair().track)
    }

    fn request(&mut self, request: Twist, seconds: f64) {
        let chair = chair();
        for _ in 0..(seconds / DT).round() as usize {
            let frame = self.pose.frame();
            let local = || self.points.iter().map(|&point| frame.to_local(point));
            self.least_gap =
                local().map(|point| chair.footprint.distance(point)).fold(self.least_gap, f64::min);
            self.collision_monitor.update_obstacles(local(), std::iter::empty(), self.twist(), Seconds(DT));
            self.collision_monitor.advance(request, Seconds(DT));
            self.protective_stops +=
                usize::from(self.collision_monitor.verdict() == CollisionVerdict::ProtectiveStop);
            self.in_flight.push_back(self.collision_monitor.ramp().twist);
            let wanted = self.in_flight.pop_front().unwrap().wheels(chair.track);
            self.wheels =
                [0, 1].map(|i| self.wheels[i] + (wanted[i] - self.wheels[i]).clamp(-1.7 * DT, 1.7 * DT));
            self.pose = self.pose.advanced(self.twist(), Seconds(DT));
        }
    }
}

#[test]
fn driven_at_a_wall_it_stops_gently_just_short_and_can_back_away() {
    let mut trial = Trial::among(&walls(&[[5.0, -3.0, 5.0, 3.0]]));
    trial.request(Twist::new(1.2, 0.0), 10.0);
    assert!((MARGIN..0.1).contains(&trial.least_gap), "{}", trial.least_gap);
    assert_eq!((trial.protective_stops, trial.twist().is_at_rest()), (0, true));
    trial.request(Twist::new(-0.4, 0.0), 3.0);
    assert!(trial.pose.position.x < 3.6);
}

#[test]
fn turning_on_the_spot_it_stops_short_of_a_post_at_its_side() {
    for turn_rate in [0.3, -0.3, 0.8] {
        let mut trial = Trial::among(&[Shape::Disc(Vec2::new(0.0, 0.5), 0.02)]);
        trial.request(Twist::new(0.0, turn_rate), 10.0);
        assert!((0.01..0.06).contains(&trial.least_gap), "{}", trial.least_gap);
    }
}

#[test]
fn a_surprise_zeroes_the_command_at_once_and_the_stop_clears_with_its_cause() {
    let (mut trial, ahead) = (Trial::among(&[]), Twist::new(1.0, 0.0));
    trial.request(ahead, 3.0);
    trial.points.push(trial.pose.position + Vec2::new(0.55 + 0.5, 0.2));
    trial.request(ahead, DT);
    assert_eq!(
        (trial.collision_monitor.verdict(), trial.collision_monitor.ramp()),
        (CollisionVerdict::ProtectiveStop, VelocityRamp::default())
    );
    trial.request(ahead, 3.0);
    assert!(trial.least_gap > 0.0 && trial.twist().is_at_rest());
    trial.points.clear();
    trial.request(ahead, 2.0);
    assert_eq!(trial.collision_monitor.ramp().twist, ahead);
}

#[test]
fn walls_close_alongside_do_not_slow_it() {
    let mut trial = Trial::among(&walls(&[[-1.0, 0.4, 9.0, 0.4], [-1.0, -0.4, 9.0, -0.4]]));
    trial.request(Twist::new(1.2, 0.0), 5.0);
    assert!(trial.pose.position.x > 4.8);
}

#[test]
fn no_run_of_wild_requests_touches_anything() {
    for seed in 0..20 {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let mut world = room(&[[-2.0, -1.5], [3.0, -1.5], [3.0, 1.5], [-2.0, 1.5]]);
        world.push(Shape::Disc(
            Vec2::new(random.random_range(1.0..2.0), random.random_range(-1.0..1.0)),
            0.02,
        ));
        let mut trial = Trial::among(&world);
        for _ in 0..30 {
            let request = Twist::new(random.random_range(-1.0..2.0), random.random_range(-1.5..1.5));
            trial.request(request, random.random_range(0.1..2.0));
        }
        assert!((0.005..0.1).contains(&trial.least_gap), "seed {seed}: {}", trial.least_gap);
    }
}

#[test]
fn swerving_at_a_wall_it_straightens_out_with_no_protective_stop() {
    for seed in 0..60 {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let side = random.random_range(0.6..1.2);
        let mut trial = Trial::among(&walls(&[[-1.0, side, 9.0, side]]));
        trial.request(Twist::new(1.2, 0.0), 2.0);
        trial.request(Twist::new(1.2, 0.8), random.random_range(0.2..0.8));
        trial.request(Twist::ZERO, 2.5);
        assert!(trial.protective_stops == 0 && trial.least_gap > MARGIN, "seed {seed}: {}", trial.least_gap);
    }
}
