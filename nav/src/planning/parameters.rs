//! The parameters of the grid planners, and of the costs that every planner shares.

use crate::time::Seconds;

pub(super) struct PlanningParameters {
    /// How much of the map is searched.
    pub window: SearchWindowParameters,
    /// What it costs to drive near obstacles.
    pub inflation: InflationParameters,
    /// What it costs to drive near people and oncoming traffic.
    pub traffic: TrafficParameters,
    /// How obstacles that may have gone are treated.
    pub stale: StaleObstacleParameters,
    /// How a route lines up for a door.
    pub doors: DoorParameters,
    /// How a route keeps to one side of a corridor.
    pub corridors: CorridorParameters,
    /// The cost of control effort between cells, after Quillen (2018), chapter 3.
    pub effort: EffortParameters,
    /// The search for a way through a narrow passage with the true footprint.
    pub footprint_check: FootprintCheckParameters,
    /// How a cost to go is laid along a path, and how it is read.
    pub cost_to_go: CostToGoParameters,
}

pub(super) struct SearchWindowParameters {
    /// The search first keeps within this distance of the box round the robot and the goal, m.
    pub initial_margin: f64,
    /// However large the cells are, the search covers this many round the robot.
    pub min_cells_round_robot: f64,
    /// Unseen ground is free, so the search need reach only this far round the robot, m.
    pub margin_round_robot: f64,
    /// Unseen ground is free, so the search need reach only this far beyond what has been seen, m.
    pub margin_round_known: f64,
    /// A further goal is refused, since its costs would be too coarse in `f32` to have a slope, m.
    pub max_goal_distance: f64,
    /// A search covers no more than this many cells, which bounds its memory.
    pub max_cells: usize,
    /// A search runs on this far past the robot, so that guidance can weigh moves that lose ground, m.
    pub overrun: f32,
}

pub(super) struct InflationParameters {
    /// A metre that scrapes past an obstacle costs this much more than a metre in the open, m.
    pub max_cost: f64,
    /// Obstacles cost nothing once the body could turn on the spot with this much to spare, m.
    pub clearance: f64,
    /// With less than this beside the body, the robot must line up and creep, m.
    pub tight_clearance: f64,
    /// A metre with nothing beside the body costs this much more again, so that a detour to a wider door pays, m.
    pub tight_cost: f64,
    /// No cell's centre need lie on the middle line of a door, so a cell may be this share of its side too narrow.
    pub grid_allowance: f64,
    /// On uneven ground, whose costs would outweigh the usual inflation, a metre is dearer within this of the body, m.
    pub terrain_clearance: f64,
    /// On uneven ground, a metre beside an obstacle costs up to this much more, m.
    pub terrain_max_cost: f64,
}

pub(super) struct TrafficParameters {
    /// Someone who stands is given this much room by the body's side, m.
    pub bystander_clearance: f64,
    /// A metre through someone who stands costs this much more, m.
    pub bystander_cost: f64,
    /// Something that comes towards the robot is given room for this long ahead of it.
    pub oncoming_horizon: Seconds,
    /// The room for an oncoming thing is shifted this much to its own side, m, so that two robots that meet both keep
    /// to theirs.
    pub keep_side_offset: f64,
    /// The room for an oncoming thing reaches this far beyond the two bodies, m.
    pub oncoming_clearance: f64,
    /// A metre through the middle of an oncoming thing's way costs this much more, m.
    pub oncoming_cost: f64,
}

pub(super) struct StaleObstacleParameters {
    /// A metre through something that may have gone costs this much more, m.
    pub cost: f64,
    /// What has not been seen for this long may have gone.
    pub min_age: Seconds,
    /// One trip spends no longer than this on routes through what may be walls or glass.
    pub max_exploration_time: Seconds,
    /// What stands on a goal further off than this may be someone who will have left before the robot arrives, m.
    pub min_goal_distance: f64,
}

pub(super) struct DoorParameters {
    /// A gap is a door if it is less than this much wider than the body, m.
    pub max_spare_width: f64,
    /// A lane runs this many of the body's radii either way from its door.
    pub lane_length: f64,
    /// Within this of a door's middle line, the route runs along that line, m.
    pub lane_half_width: f64,
    /// Beside a door's lane, the ground begins to cost more at this distance from the middle line, m.
    pub verge_start: f64,
    /// The ground beside a lane has its full cost from this distance off the middle line, m.
    pub verge_full: f64,
    /// The ground beside a lane costs nothing more beyond this distance off the middle line, m.
    pub verge_end: f64,
    /// A metre of the ground beside a lane costs up to this much more, m.
    pub verge_cost: f64,
}

pub(super) struct CorridorParameters {
    /// Keeping to lanes moves a route by no more than this, m. A route that is moved further has gone another way.
    pub band_half_width: f64,
    /// A metre beyond that then costs this much more.
    pub off_band_cost: f32,
    /// Corridors are looked for this far along the route, m.
    pub lookahead: f64,
    /// A corridor has room for two if it is this much wider than the body, m.
    pub min_spare_width: f64,
    /// A wider space is no corridor, m.
    pub max_width: f64,
    /// The route must run straight on for this far, so that the robot does not swing across to turn, m.
    pub straight_length: f64,
    /// It is straight if its two halves differ by less than this, rad.
    pub max_bend: f64,
    /// The lane leaves at least this gap between the body and the wall, m.
    pub wall_clearance: f64,
    /// The lane lies at least this share of the width from the wall.
    pub lane_share: f64,
    /// A metre costs this much more for each metre that it is on the wrong side of the lane.
    pub cost_slope: f64,
    /// It costs no more than this much more, m.
    pub max_cost: f64,
}

pub(super) struct EffortParameters {
    /// Within this of the goal, Quillen's d_eff, any turn is over his u_max, m.
    pub run_in_distance: f64,
    /// A turn over Quillen's u_max costs this, m. He forbids it, but a high price leaves no cell without a way.
    pub over_limit_cost: f32,
    /// A step takes this long. A straight one is taken to be made at 1 m/s.
    pub step_time: Seconds,
    /// Quillen's alpha_1 (3.9) weighs the change of heading by this.
    pub turn_gain: f64,
    /// Quillen's alpha_2 (3.9) weighs the change of speed by this.
    pub speed_gain: f64,
    /// A unit of effort is worth this distance, m. Effort alone is flat along every straight line.
    pub weight: f64,
}

pub(super) struct FootprintCheckParameters {
    /// The places that are tried are this far apart, m.
    pub spacing: f64,
    /// This many headings are tried at each place.
    pub headings: i32,
    /// No pose that is tried need be the best one, so this much overlap with an obstacle is let pass, m.
    pub allowed_overlap: f64,
    /// A passage may be entered from this much further back, and is through this near to its end, in cost to go.
    pub slack: f64,
    /// A search that takes more poses than this gives the passage the benefit of the doubt.
    pub max_poses: usize,
    /// Up to this many routes are tried, when the body turns out not to fit through each.
    pub max_routes: usize,
}

pub(super) struct CostToGoParameters {
    /// The slope is not to be trusted within this many cells of the window's edge.
    pub edge_cells: f64,
    /// Within this of a tree's route, the robot follows that route and not the slope, m.
    pub tree_route_tolerance: f64,
    /// A metre of driving costs this much more for each metre that it is off the path, so that no shortcut pays.
    pub off_path_cost: f64,
    /// Cells further than this from the path are shut, since a predictive controller would cut across any ridge, m.
    pub corridor_half_width: f64,
}

pub(super) const PLANNING: PlanningParameters = PlanningParameters {
    window: SearchWindowParameters {
        initial_margin: 6.0,
        min_cells_round_robot: 3.0,
        margin_round_robot: 10.0,
        margin_round_known: 3.0,
        max_goal_distance: 10_000.0,
        max_cells: 4_000_000,
        overrun: 5.0,
    },
    inflation: InflationParameters {
        max_cost: 2.5,
        clearance: 0.3,
        tight_clearance: 0.2,
        tight_cost: 25.0,
        grid_allowance: 0.35,
        terrain_clearance: 0.6,
        terrain_max_cost: 16.0,
    },
    traffic: TrafficParameters {
        bystander_clearance: 0.65,
        bystander_cost: 12.0,
        oncoming_horizon: Seconds(4.0),
        keep_side_offset: 0.5,
        oncoming_clearance: 0.7,
        oncoming_cost: 6.0,
    },
    stale: StaleObstacleParameters {
        cost: 15.0,
        min_age: Seconds(20.0),
        max_exploration_time: Seconds(180.0),
        min_goal_distance: 2.5,
    },
    doors: DoorParameters {
        max_spare_width: 0.4,
        lane_length: 1.9,
        lane_half_width: 0.12,
        verge_start: 0.04,
        verge_full: 0.3,
        verge_end: 1.3,
        verge_cost: 5.0,
    },
    corridors: CorridorParameters {
        band_half_width: 1.5,
        off_band_cost: 10.0,
        lookahead: 15.0,
        min_spare_width: 1.1,
        max_width: 4.0,
        straight_length: 3.0,
        max_bend: 0.25,
        wall_clearance: 0.45,
        lane_share: 0.3,
        cost_slope: 3.0,
        max_cost: 1.5,
    },
    effort: EffortParameters {
        run_in_distance: 1.2,
        over_limit_cost: 20.0,
        step_time: Seconds(1.0),
        turn_gain: 2.0,
        speed_gain: 1.0,
        weight: 0.08,
    },
    footprint_check: FootprintCheckParameters {
        spacing: 0.05,
        headings: 64,
        allowed_overlap: 0.035,
        slack: 0.3,
        max_poses: 25_000,
        max_routes: 5,
    },
    cost_to_go: CostToGoParameters {
        edge_cells: 6.0,
        tree_route_tolerance: 0.25,
        off_path_cost: 25.0,
        corridor_half_width: 1.0,
    },
};
