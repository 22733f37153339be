//! The `[route]` table, and the planners that it chooses among.

use amble_nav::kinematics::limits::Vehicle;
use amble_nav::planning::{EffortModel, KeepSide, Planner, PlannerKind, PlannerServer, SteeringFunction};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::parts::{Part, PartKind, PartName, PartTables, PlannerSection, Settings};

/// One of the registered planners.
pub type PlannerName = PartName<PlannerSection>;

type PlannerFactory = Box<dyn Fn(&RouteConfig, &Vehicle) -> PlannerServer + Send + Sync>;

/// The `[route]` table.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
pub struct RouteConfig {
    /// The method that finds routes. A `forage` step always uses `min-effort`.
    pub planner: PlannerName,
    /// The side of the planner's cells, m.
    #[schemars(range(min = 0.02, max = 1.0))]
    #[schemars(extend("usualName" = "resolution"))]
    pub cell: f64,
    /// How long to keep trying before giving a mission up, when what the lidars take for walls leaves no way, s.
    #[schemars(range(min = 1.0, max = 3600.0))]
    #[schemars(extend("usualName" = "timeout"))]
    pub patience: f64,
    /// How long to wait for people and things that are in the way before giving a mission up, s. A longer `timeout` counts
    /// in its place.
    #[schemars(range(min = 1.0, max = 86400.0))]
    pub max_wait: f64,
    /// The side of a corridor to keep to. `rrt-star`, `effort-rrt-star` and registered planners keep to it only to pass
    /// and to wait.
    pub keep: KeepSide,
    /// How many samples `rrt-star` and `effort-rrt-star` take for each plan, once they have a route.
    #[schemars(range(min = 1, max = 1_000_000))]
    pub samples: usize,
    /// The vector field along which `rrt-star` joins its poses.
    pub field: VectorField,
    /// The tables of registered planners.
    #[serde(flatten)]
    pub planners: PartTables<PlannerSection>,
}

/// Park's vector fields.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum VectorField {
    /// Wide curves.
    Smooth,
    /// Straight for the target, and then an elbow.
    Gradient,
}

impl Default for RouteConfig {
    fn default() -> Self {
        Self {
            planner: PlannerName::built_in("wavefront"),
            cell: 0.1,
            patience: 7.0,
            max_wait: 300.0,
            keep: KeepSide::Right,
            samples: 2000,
            field: VectorField::Smooth,
            planners: PartTables::default(),
        }
    }
}

impl RouteConfig {
    /// The planner for `vehicle`.
    pub fn planner(&self, vehicle: &Vehicle) -> PlannerServer {
        self.planner.part().factory::<PlannerFactory>()(self, vehicle).keeping(self.keep)
    }
}

impl Part {
    /// A global planner, for `route.planner = "NAME"`. Its settings are in `[route.NAME]`.
    ///
    /// One is built for each goal. Its path becomes the valley of a navigation function, which the controller descends.
    /// The controller may leave the path by up to a metre, to round a corner or pass someone.
    pub fn planner<S: Settings, P: Planner + 'static>(
        name: &'static str,
        build: impl Fn(S, &Vehicle) -> P + Send + Sync + 'static,
    ) -> Self {
        let factory: PlannerFactory = Box::new(move |route, vehicle| {
            let planner = build(route.planners.settings(&route.planner.part().key()), vehicle);
            PlannerServer::with(Box::new(planner), vehicle.footprint.clone(), route.cell)
        });
        Self::new::<S>(PartKind::Planner, name, factory)
    }
}

/// The built-in planners, which give a navigation function without a path in between.
pub(super) fn planners() -> Vec<Part> {
    let planner = |name, description, kind: fn(&RouteConfig) -> PlannerKind| {
        let factory: PlannerFactory = Box::new(move |route, vehicle| {
            PlannerServer::new(kind(route), vehicle.footprint.clone(), route.cell)
        });
        Part::new::<()>(PartKind::Planner, name, factory).described_as(description)
    };
    vec![
        planner("wavefront", "A smooth navigation function.", |_| PlannerKind::Wavefront),
        planner("min-effort", "The least control energy.", |_| {
            PlannerKind::Effort(EffortModel::MinimumEnergy)
        }),
        planner("inverse-dynamics", "The least effort by inverse dynamics.", |_| {
            PlannerKind::Effort(EffortModel::InverseDynamics)
        }),
        planner("a-star", "The cheapest route from cell to cell, searched afresh each time.", |_| {
            PlannerKind::AStar
        }),
        planner("d-star", "The route of `a-star`, repaired as the map changes.", |_| PlannerKind::DStar),
        planner("effort-d-star", "The least control energy, repaired as the map changes.", |_| {
            PlannerKind::EffortDStar
        }),
        planner("rrt-star", "A tree of smooth curves from pose to pose.", |route| match route.field {
            VectorField::Smooth => PlannerKind::RrtStar(SteeringFunction::Smooth, route.samples),
            VectorField::Gradient => PlannerKind::RrtStar(SteeringFunction::Gradient, route.samples),
        }),
        planner("effort-rrt-star", "A tree of the least control energy.", |route| {
            PlannerKind::RrtStar(SteeringFunction::Effort, route.samples)
        }),
    ]
}
