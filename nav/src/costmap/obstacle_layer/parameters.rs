//! The parameters of the obstacle layer.

use crate::time::Seconds;

pub(super) struct ObstacleLayerParameters {
    /// The layer's cells have this side, m.
    pub resolution: f64,
    /// Nothing is marked or cleared beyond this range, where a small error of heading moves a point by several cells,
    /// m.
    pub max_range: f64,
    /// How hits become points, and how long those stay.
    pub marking: MarkingParameters,
    /// How beams that pass a point clear it.
    pub clearing: ClearingParameters,
    /// How patches of the layer are sent to other rovers.
    pub sharing: SharingParameters,
}

pub(super) struct MarkingParameters {
    /// A point moves this share of the way towards each new hit in its cell.
    pub smoothing: f64,
    /// What stays this long is taken to be fixed, and worth telling others of, s.
    pub fixed_after: f32,
    /// Beyond this range a hit is faint, unless it has neighbours on both sides, m.
    pub faint_range: f64,
    /// The hit beside another is its neighbour within this distance, m.
    pub neighbour_distance: f64,
    /// What was seen for less than this was only glimpsed, s.
    pub glimpse_duration: f32,
    /// What was only glimpsed is kept for this long, s.
    pub glimpse_lifetime: f32,
    /// A wall leads one way if its points are within the angle of this cosine.
    pub wall_cone_cosine: f64,
    /// A wall has a point in each stretch of this length, m.
    pub max_wall_gap: f64,
}

pub(super) struct ClearingParameters {
    /// A point goes after this many sweeps in a row have seen through it.
    pub misses: u8,
    /// Most beams seem to see through a dark surface, so a point on one goes only after this many.
    pub dark_misses: u8,
    /// Beams must pass this far beyond a point to see through it, m.
    pub margin: f64,
    /// The distance by which beams must pass a point grows by this share of its range.
    pub margin_by_range: f64,
    /// The free space that each lidar saw is kept for this long.
    pub view_lifetime: Seconds,
    /// Two views that are kept of one lidar are at least this far apart.
    pub min_view_interval: Seconds,
}

pub(super) struct SharingParameters {
    /// A changed patch is sent this many times, since the radio loses some.
    pub repeats: u8,
    /// A patch that has changed by fewer cells than this counts as unchanged.
    pub min_changed_cells: u32,
    /// Only this many tiles are looked at in one turn, however large the map.
    pub tiles_per_turn: usize,
    /// With no change, an old patch is sent once in this many turns, for whoever has joined since.
    pub refresh_turns: u32,
}

pub(super) const OBSTACLE_LAYER: ObstacleLayerParameters = ObstacleLayerParameters {
    resolution: 0.05,
    max_range: 15.0,
    marking: MarkingParameters {
        smoothing: 0.3,
        fixed_after: 2.0,
        faint_range: 3.0,
        neighbour_distance: 0.15,
        glimpse_duration: 0.05,
        glimpse_lifetime: 10.0,
        wall_cone_cosine: 0.8,
        max_wall_gap: 0.12,
    },
    clearing: ClearingParameters {
        misses: 3,
        dark_misses: 12,
        margin: 0.025,
        margin_by_range: 0.015,
        view_lifetime: Seconds(1.2),
        min_view_interval: Seconds(0.09),
    },
    sharing: SharingParameters { repeats: 2, min_changed_cells: 4, tiles_per_turn: 24, refresh_turns: 4 },
};
