//! How each kind of vehicle answers a twist. The laws predict with these models, and the simulator runs them with
//! other constants. All take the same commands, so the guard and the drive serve every one.

mod balancer;
mod car;

pub use balancer::Balancer;
pub use car::{Car, Suspension};

use crate::geometry::{Pose, Twist, Vec2};
use crate::time::Seconds;

/// The acceleration of gravity, m/s2.
const GRAVITY: f64 = 9.8;

/// A kind of vehicle, with its constants.
#[derive(Clone, Copy, Debug, Default)]
pub enum Dynamics {
    /// Two driven wheels, and castors.
    #[default]
    Differential,
    /// Two driven wheels that gain speed by no more than this, m/s2 (Droge, 5.1).
    Sluggish(f64),
    /// Two wheels beneath a body that they must keep upright.
    Balancing(Balancer),
    /// Steered front wheels, on tyres that slip. With a suspension it also rolls.
    Car(Car, Option<Suspension>),
}

/// How the wheels' own controller follows a speed.
#[derive(Clone, Copy, Debug)]
pub struct SpeedResponse {
    /// Its time constant.
    pub lag: Seconds,
    /// The hardest change of speed, m/s2.
    pub max_accel: f64,
    /// The distance between the wheels, m.
    pub track: f64,
}

impl SpeedResponse {
    /// The next value of one that follows `wanted`, and changes by at most `most` in a second.
    fn follow(self, value: f64, wanted: f64, most: f64, dt: f64) -> f64 {
        value + ((wanted - value) * (1.0 - (-dt / self.lag.as_secs()).exp())).clamp(-most * dt, most * dt)
    }
}

/// The state of any of them. What a kind does not have stays zero.
#[derive(Clone, Copy, Debug, Default)]
pub struct VehicleState {
    /// The pose of the drive axle's midpoint.
    pub pose: Pose,
    /// Along the ground.
    pub twist: Twist,
    /// How fast the drive axle slides to the left, m/s.
    pub drift: f64,
    /// The front wheels' angle, rad.
    pub steering: f64,
    /// A balancer's tilt backwards or a car's roll to the right, rad, and its rate.
    pub lean: [f64; 2],
    /// The share of the weight that has gone from the left wheels to the right. At 1 either way, two wheels lift.
    pub load_transfer: f64,
}

impl VehicleState {
    /// The angle between where it points and where it goes, rad. At a crawl that means nothing, and it is less.
    pub fn sideslip(&self) -> f64 {
        (self.drift / self.twist.speed.abs().max(0.3)).atan()
    }
}

impl Dynamics {
    /// Moves `state` on by `dt`. `slope` is the ground's rise in a metre ahead and to the left.
    pub fn advance(
        &self,
        state: &mut VehicleState,
        command: Twist,
        response: SpeedResponse,
        slope: Vec2,
        dt: f64,
    ) {
        let before = state.twist;
        let follow = |pickup: f64| {
            let most = if is_gaining(before.speed, command.speed) {
                pickup.min(response.max_accel)
            } else {
                response.max_accel
            };
            let turn_accel = 2.0 * response.max_accel / response.track;
            Twist::new(
                response.follow(before.speed, command.speed, most, dt),
                response.follow(before.turn_rate, command.turn_rate, turn_accel, dt),
            )
        };
        match self {
            Self::Differential | Self::Sluggish(_) => state.twist = follow(self.pickup()),
            Self::Balancing(balancer) => balancer.advance(state, command, response, dt),
            Self::Car(car, suspension) => {
                state.twist.speed = follow(f64::INFINITY).speed;
                let lateral = car.advance(state, command, slope.y, dt);
                suspension
                    .iter()
                    .for_each(|it| it.advance(state, car.mass, response.track, [lateral, slope.y], dt));
            }
        }
        let mean = before.midpoint(state.twist);
        state.pose =
            state.pose.advanced(Twist { speed: mean.speed / slope.x.hypot(1.0), ..mean }, Seconds(dt));
        if state.drift != 0.0 {
            state.pose = state.pose.compose(Pose::new(0.0, state.drift * dt, 0.0));
        }
    }

    /// The most speed that it can gain in a second, whatever its comfort limits, m/s2.
    pub fn pickup(&self) -> f64 {
        if let Self::Sluggish(pickup) = self { *pickup } else { f64::INFINITY }
    }

    /// The curvature of its tightest turn, 1/m, unless it can turn on the spot.
    pub(crate) fn most_curvature(&self) -> Option<f64> {
        if let Self::Car(car, _) = self { Some(car.max_steering.tan() / car.wheelbase) } else { None }
    }
}

/// True if going from `speed` to `wanted` is speeding up.
pub(crate) fn is_gaining(speed: f64, wanted: f64) -> bool {
    speed * (wanted - speed) >= 0.0
}
