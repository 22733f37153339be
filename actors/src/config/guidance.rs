//! The `[guidance]` table, and the controllers that it chooses among.

use amble_nav::control::tracking::{
    Backstepping, PathFollower, PhaseSpace, RouteFollower, SecondOrder, TrajectoryTracker,
};
#[cfg(feature = "nmpc")]
use amble_nav::control::tracking::{Nmpc, NmpcTuning};
use amble_nav::control::{
    ArcMpc, Controller, ControllerServer, Mpepc, MpepcTuning, Passivity, PoseFollowing, RideStyle,
};
use amble_nav::kinematics::joystick_chair::JoystickChair;
use amble_nav::kinematics::limits::Vehicle;
use amble_nav::time::Seconds;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[cfg(feature = "nmpc")]
use super::controller_tables::NmpcConfig;
use super::controller_tables::{
    BacksteppingConfig, MpepcConfig, PhaseSpaceConfig, SecondOrderControllerConfig,
};
use super::parts::{ControllerSection, Part, PartKind, PartName, PartTables, Settings};

/// One of the registered controllers.
pub type ControllerName = PartName<ControllerSection>;

type ControllerFactory =
    Box<dyn Fn(&GuidanceConfig, &ControllerSetup<'_>) -> Box<dyn Controller> + Send + Sync>;

/// The robot for which a controller is built.
pub struct ControllerSetup<'a> {
    /// Its body and its limits.
    pub vehicle: &'a Vehicle,
    /// The gap that the guard keeps between the body and any obstacle, m.
    pub margin: f64,
    /// True if someone rides in it.
    pub carries_rider: bool,
    pub(crate) chair: Option<JoystickChair>,
}

/// The `[guidance]` table.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
pub struct GuidanceConfig {
    /// The controller that steers.
    #[schemars(extend("usualName" = "controller"))]
    pub law: ControllerName,
    /// How `mpepc` rides at first. `amble ctl style` changes it.
    pub style: Style,
    /// The controller for `path` steps and manoeuvres. Left out, it is `controller`, or `phase-space` if that chooses
    /// its own path.
    #[schemars(extend("usualName" = "path_controller"))]
    pub path_law: Option<TrackingName>,
    /// How long to go on trying without getting anywhere before giving a mission up, s.
    #[schemars(range(min = 10.0, max = 3600.0))]
    #[schemars(extend("usualName" = "progress_timeout"))]
    pub patience: f64,
    /// How long to wait for a blocked `path` to clear before taking a detour, s.
    #[schemars(range(min = 0.5, max = 3600.0))]
    #[schemars(extend("usualName" = "blocked_path_timeout"))]
    pub path_patience: f64,
    /// The controllers' own tables.
    #[serde(flatten)]
    pub controllers: PartTables<ControllerSection>,
}

/// The ways of riding.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Style {
    /// Slower, and further from people.
    Calm,
    /// At the top speed in the open, and unhurried elsewhere.
    Normal,
    /// It keeps its speed through bends and past things.
    Brisk,
}

impl From<Style> for RideStyle {
    fn from(style: Style) -> Self {
        [Self::Calm, Self::Normal, Self::Brisk][style as usize]
    }
}

/// Those of the controllers that track a trajectory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[expect(missing_docs, reason = "each is the controller of that name")]
pub enum TrackingName {
    #[cfg(feature = "nmpc")]
    Nmpc,
    Backstepping,
    PhaseSpace,
    SecondOrder,
}

impl Default for GuidanceConfig {
    fn default() -> Self {
        Self {
            law: ControllerName::built_in("mpepc"),
            style: Style::Normal,
            path_law: None,
            patience: 30.0,
            path_patience: 10.0,
            controllers: PartTables::default(),
        }
    }
}

impl GuidanceConfig {
    /// True if the controller has ride styles, and can keep someone company.
    pub(crate) fn is_mpepc(&self) -> bool {
        self.law.as_str() == "mpepc"
    }

    pub(crate) fn controller_server(&self, setup: &ControllerSetup<'_>) -> ControllerServer {
        let mut controller = self.law.part().factory::<ControllerFactory>()(self, setup);
        controller.set_style(self.style.into());
        let its_own = toml::Value::from(self.law.as_str()).try_into().ok();
        let tracker = match self.path_law.or(its_own).unwrap_or(TrackingName::PhaseSpace) {
            #[cfg(feature = "nmpc")]
            TrackingName::Nmpc => nmpc(self.controllers.settings("nmpc"), setup),
            TrackingName::Backstepping => backstepping(self.controllers.settings("backstepping"), setup),
            TrackingName::PhaseSpace => phase_space(self.controllers.settings("phase_space"), setup),
            TrackingName::SecondOrder => second_order(self.controllers.settings("second_order"), setup),
        };
        ControllerServer::new(controller, tracker)
    }
}

impl Part {
    /// A local controller, for `guidance.controller = "NAME"`. Its settings are in `[guidance.NAME]`.
    pub fn controller<S: Settings, C: Controller + 'static>(
        name: &'static str,
        build: impl Fn(S, &ControllerSetup<'_>) -> C + Send + Sync + 'static,
    ) -> Self {
        let factory: ControllerFactory = Box::new(move |guidance, setup| {
            Box::new(build(guidance.controllers.settings(&guidance.law.part().key()), setup))
        });
        Self::new::<S>(PartKind::Controller, name, factory)
    }
}

/// The built-in controllers.
pub(super) fn controllers() -> Vec<Part> {
    vec![
        Part::controller("mpepc", mpepc).described_as("Model predictive equilibrium point control."),
        #[cfg(feature = "nmpc")]
        Part::controller("nmpc", |settings, setup| RouteFollower::new(nmpc(settings, setup)))
            .described_as("State-dependent-coefficient model predictive control."),
        Part::controller("backstepping", |settings, setup| RouteFollower::new(backstepping(settings, setup)))
            .described_as("Backstepping."),
        Part::controller("phase-space", |settings, setup| RouteFollower::new(phase_space(settings, setup)))
            .described_as("Phase-space steering."),
        Part::controller("second-order", |settings, setup| RouteFollower::new(second_order(settings, setup)))
            .described_as("Second-order steering."),
        Part::controller("pose-following", |tuning, setup| {
            PoseFollowing::new(setup.vehicle.clone(), setup.margin, tuning)
        })
        .described_as("The smooth control law, through a few target poses."),
        Part::controller("arc-mpc", |tuning, setup| ArcMpc::new(setup.vehicle.clone(), setup.margin, tuning))
            .described_as("Dual-mode arc-based model predictive control."),
        Part::controller("passivity", |tuning, setup| {
            Passivity::new(setup.vehicle.clone(), setup.margin, tuning)
        })
        .described_as("Passivity-based model predictive control."),
    ]
}

fn mpepc(
    MpepcConfig { horizon, rollouts, speed_cost, caution }: MpepcConfig,
    setup: &ControllerSetup<'_>,
) -> Mpepc {
    let ControllerSetup { vehicle, margin, carries_rider, chair } = *setup;
    Mpepc::new(
        vehicle.clone(),
        margin,
        MpepcTuning { horizon: Seconds(horizon), rollouts, speed_cost, caution, chair, carries_rider },
    )
}

fn following(tracker: impl TrajectoryTracker + 'static, setup: &ControllerSetup<'_>) -> PathFollower {
    PathFollower::new(Box::new(tracker), setup.vehicle.clone(), setup.margin)
}

#[cfg(feature = "nmpc")]
fn nmpc(settings: NmpcConfig, setup: &ControllerSetup<'_>) -> PathFollower {
    let NmpcConfig { state_weight, input_weight, max_iterations } = settings;
    let tuning = NmpcTuning { state_weight, input_weight, most_iterations: max_iterations };
    following(Nmpc::new(setup.vehicle.clone(), tuning), setup)
}

fn backstepping(settings: BacksteppingConfig, setup: &ControllerSetup<'_>) -> PathFollower {
    let BacksteppingConfig { position_gain, heading_gain, speed_gain, disturbance_gain, singular_speed } =
        settings;
    following(
        Backstepping { position_gain, heading_gain, speed_gain, disturbance_gain, singular_speed },
        setup,
    )
}

fn phase_space(settings: PhaseSpaceConfig, setup: &ControllerSetup<'_>) -> PathFollower {
    let PhaseSpaceConfig { speed_gain, heading_gain, slope } = settings;
    following(PhaseSpace { speed_gain, heading_gain, slope }, setup)
}

fn second_order(settings: SecondOrderControllerConfig, setup: &ControllerSetup<'_>) -> PathFollower {
    let SecondOrderControllerConfig { speed_gain, offset_gain, heading_gain } = settings;
    following(SecondOrder { speed_gain, offset_gain, heading_gain }, setup)
}
