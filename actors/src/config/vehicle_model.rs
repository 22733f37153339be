//! What kind of vehicle it is, and which laws can drive it.

use amble_nav::control::PassivityTuning;
use amble_nav::kinematics::vehicles::{Balancer, Car, Dynamics, Suspension};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::RobotFile;

/// The `[vehicle]` table.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
pub struct VehicleConfig {
    /// How it moves. A `car` and an `off-road` take the constants of `vehicle.car`.
    pub model: VehicleModel,
    /// The most speed that a `sluggish` one gains in a second, m/s2.
    #[schemars(range(min = 0.06, max = 20.0))]
    pub pickup: f64,
    /// The constants of a `balancing` one.
    pub balancing: Balancer,
    /// The constants of a car.
    pub car: Car,
    /// Those of an `off-road` one's roll.
    pub suspension: Suspension,
}

/// The kinds of vehicle.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum VehicleModel {
    /// Two driven wheels, and castors.
    Differential,
    /// Two driven wheels and castors, but slow to gain speed.
    Sluggish,
    /// Two wheels, and a body that they keep upright.
    Balancing,
    /// Steered wheels, with tyres that slip.
    Car,
    /// A car that also rolls on its suspension.
    OffRoad,
}

impl Default for VehicleConfig {
    fn default() -> Self {
        let (balancing, car, suspension) = Default::default();
        Self { model: VehicleModel::Differential, pickup: 0.1, balancing, car, suspension }
    }
}

impl VehicleModel {
    /// True if it cannot turn on the spot.
    pub(super) fn steers(self) -> bool {
        matches!(self, Self::Car | Self::OffRoad)
    }

    /// The laws that hold a model of it, unless any law will do.
    fn laws(self) -> Option<&'static [&'static str]> {
        match self {
            Self::Differential => None,
            Self::Sluggish => Some(&["arc-mpc", "passivity"]),
            Self::Balancing => Some(&["arc-mpc"]),
            Self::Car | Self::OffRoad => Some(&["passivity"]),
        }
    }
}

impl VehicleConfig {
    /// Its model, on wheels of this radius.
    pub fn dynamics(&self, wheel_radius: f64) -> Dynamics {
        match self.model {
            VehicleModel::Differential => Dynamics::Differential,
            VehicleModel::Sluggish => Dynamics::Sluggish(self.pickup),
            VehicleModel::Balancing => Dynamics::Balancing(Balancer { wheel_radius, ..self.balancing }),
            VehicleModel::Car => Dynamics::Car(self.car, None),
            VehicleModel::OffRoad => Dynamics::Car(self.car, Some(self.suspension)),
        }
    }

    /// Each rule that `file` breaks: the keys to blame, and the problem.
    pub(super) fn broken_rules(file: &RobotFile) -> Vec<([&'static str; 2], String)> {
        let (RobotFile { vehicle, guidance, limits, .. }, mut broken) = (file, Vec::new());
        let mut require = |holds: bool, key, problem: String| {
            broken.extend((!holds).then_some(([key, "vehicle.model"], problem)))
        };
        let (model, law) = (quoted(&vehicle.model), quoted(&guidance.law));
        if let Some(laws) = vehicle.model.laws() {
            let able = laws.iter().map(quoted).collect::<Vec<_>>().join(" or ");
            require(
                laws.contains(&guidance.law.as_str()),
                "guidance.law",
                format!("{law} cannot drive a {model} vehicle; choose {able}"),
            );
            require(
                !file.fleet.enabled,
                "fleet.enabled",
                format!("a fleet's rovers must be \"differential\", not {model}"),
            );
            require(
                file.drive.chair().is_none(),
                "drive.input",
                format!("a {model} vehicle takes speeds, not a joystick's position"),
            );
        }
        match vehicle.dynamics(file.drive.wheel_radius) {
            Dynamics::Balancing(balancer) => {
                let least = (balancer.latency().as_secs() * 100.0).round() / 100.0;
                require(
                    file.drive.latency >= least,
                    "drive.latency",
                    format!(
                        "this body must lean before it can stop, which takes a `drive.latency` of {least}"
                    ),
                );
                let most = (balancer.most_accel() * 100.0).floor() / 100.0;
                require(
                    limits.braking <= most,
                    "limits.braking",
                    format!("leaning as far as is safe, this body brakes at {most} m/s2"),
                );
            }
            Dynamics::Car(car, suspension) => {
                let least = suspension.map_or(0.0, |it| 1.5 * it.toppling(car.mass));
                let is_stiff = vehicle.suspension.stiffness > least;
                require(
                    is_stiff,
                    "vehicle.suspension.stiffness",
                    format!("it needs over {least:.0} to hold this body upright"),
                );
                // A manoeuvre may leave it facing any way, on any ground that a route may cross.
                let most = (90.0 * car.steepest_camber(suspension, file.drive.track)).floor() / 100.0;
                let problem = format!(
                    "to keep its limits on sideslip and rollover, this vehicle needs a `terrain.max_slope` of at most {most}"
                );
                require(!is_stiff || file.terrain.max_slope <= most, "terrain.max_slope", problem);
            }
            _ => {}
        }
        let problem = "`guidance.passivity.damping` must be under half of `guidance.passivity.shaping`, or it would hardly move";
        let passivity: PassivityTuning = guidance.controllers.settings("passivity");
        require(passivity.damping < passivity.shaping / 2.0, "guidance.passivity", problem.into());
        broken
    }
}

/// A choice as the file spells it.
fn quoted(choice: &impl Serialize) -> String {
    serde_json::to_string(choice).unwrap_or_default()
}
