//! The parameters of RRT*.

use crate::geometry::PoseTolerance;

pub(super) struct RrtStarParameters {
    /// Where the samples fall.
    pub sampling: SamplingParameters,
    /// How the tree is extended and rewired.
    pub growth: GrowthParameters,
    /// How edges are shaped, measured and checked.
    pub edges: EdgeParameters,
    /// The funnels that make a cost to go from the route, after Park (2016), 4.4.1.
    pub funnels: FunnelParameters,
}

pub(super) struct SamplingParameters {
    /// Without a route the planner goes on sampling, up to this many samples or its usual number.
    pub max_samples: usize,
    /// This share of the samples falls beside the best route (Akgun and Stilman 2011).
    pub path_bias: f64,
    /// This share of the samples falls in line with a door.
    pub door_bias: f64,
    /// A sample beside the best route is off it by up to this, and as often by a tenth of it as by all of it.
    pub path_scatter: PoseTolerance,
    /// A sample that could not better the route is drawn again, up to this often (Gammell et al. 2014).
    pub max_draws: usize,
}

pub(super) struct GrowthParameters {
    /// The neighbourhood's radius scales with this, which is Park's gamma (4.11) over the cube root of the area.
    pub gamma: f64,
    /// An extension goes up to this share of the side of the area.
    pub extension_share: f64,
    /// An extension may always go this far, m.
    pub min_extension: f64,
    /// Quillen's tree extends by this step, m.
    pub effort_step: f64,
    /// Quillen's tree rewires within this radius, m.
    pub effort_neighbourhood: f64,
    /// Quillen's step and radius are for an area with this side, and grow with a larger one, m.
    pub effort_area_side: f64,
    /// The index of the nodes has this many buckets along a side of the area.
    pub buckets_per_side: f64,
    /// No more edges than this are checked for one new node's parent.
    pub max_parents: usize,
}

pub(super) struct EdgeParameters {
    /// An edge keeps this from obstacles, m.
    pub margin: f64,
    /// Edges are checked at every cell, or at this spacing if that is closer, m.
    pub max_check_spacing: f64,
    /// Park's distance (4.9) weighs the target's heading by this, m/rad.
    pub k_phi: f64,
    /// Park's distance (4.9) weighs the robot's heading by this, m/rad.
    pub k_delta: f64,
    /// Effort is reckoned at this speed, at which Quillen's step of 0.5 m takes 1 s, m/s.
    pub effort_speed: f64,
    /// A unit of effort is worth this distance, m. Effort alone is the same along every straight line.
    pub effort_weight: f64,
    /// Beyond this angle to its chord the linearised model says nothing, and the rest is turned on the spot, rad.
    pub max_chord_angle: f64,
}

pub(super) struct FunnelParameters {
    /// The funnels are this far apart along the route, m.
    pub spacing: f64,
    /// Each funnel reaches this far back, m.
    pub length: f64,
    /// The funnels cover this much of the route, m.
    pub covered_length: f64,
    /// Outside the funnels a metre counts as this many, so that the slope leads back into one.
    pub outside_cost: f32,
}

pub(super) const RRT_STAR: RrtStarParameters = RrtStarParameters {
    sampling: SamplingParameters {
        max_samples: 20_000,
        path_bias: 0.4,
        door_bias: 0.2,
        path_scatter: PoseTolerance { distance: 1.0, angle: 0.6 },
        max_draws: 8,
    },
    growth: GrowthParameters {
        gamma: 3.5,
        extension_share: 0.1,
        min_extension: 1.0,
        effort_step: 0.5,
        effort_neighbourhood: 2.0,
        effort_area_side: 30.0,
        buckets_per_side: 24.0,
        max_parents: 12,
    },
    edges: EdgeParameters {
        margin: 0.03,
        max_check_spacing: 0.2,
        k_phi: 1.2,
        k_delta: 3.0,
        effort_speed: 0.5,
        effort_weight: 1.0,
        max_chord_angle: 0.8,
    },
    funnels: FunnelParameters { spacing: 0.8, length: 1.7, covered_length: 12.0, outside_cost: 1.5 },
};
