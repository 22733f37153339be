//! The parameters of recovery and of far goals.

use crate::geometry::PoseTolerance;
use crate::time::Seconds;

pub(super) struct TripParameters {
    /// When people and movers count as closing a way.
    pub blockage: BlockageParameters,
    /// When to go round, and when to wait.
    pub detour: DetourParameters,
    /// Where to wait.
    pub waiting_place: WaitingPlaceParameters,
    /// When to back further off.
    pub retreat: RetreatParameters,
    /// How a goal is planned that is too far for one search.
    pub far_goal: FarGoalParameters,
    /// A gap in the given map that is narrower than this is a flaw in a wall, and no door, m.
    pub least_gap: f64,
}

pub(super) struct BlockageParameters {
    /// Only what is within this distance along the route is counted, or waited for, m.
    pub range: f64,
    /// A route that has grown shorter by less than this has made no progress, m.
    pub min_progress: f64,
    /// A robot that has moved less than this is not manoeuvring.
    pub min_motion: PoseTolerance,
    /// After this long without progress, those who move count as closing the way too.
    pub stall_time: Seconds,
    /// After this long without progress, the robot tries something else, whatever the planner says.
    pub deadlock_time: Seconds,
    /// They are near within this distance of the robot's turning circle, m.
    pub deadlock_distance: f64,
    /// They are also near within this distance of its turning circle at the goal, m.
    pub goal_clearance: f64,
    /// It then makes way for this long.
    pub making_way_time: Seconds,
    /// Once it makes way for anyone, it does so until there has been a route past them for this long.
    pub min_making_way_time: Seconds,
    /// A gap is too narrow for two unless it is this much wider than the robot, m.
    pub passing_width: f64,
    /// It gives way at a gap once that is this near, m.
    pub giving_way_range: f64,
    /// It gives way at one gap for no longer than this, and then takes its turn.
    pub max_giving_way_time: Seconds,
    /// What leaves the robot faster than this is followed, and not waited for, m/s.
    pub receding_speed: f64,
    /// A blocker is the same one as an obstacle that is now within this distance of it, m.
    pub association_distance: f64,
    /// A blocker that is in sight within this distance, and is not tracked, has gone, m.
    pub sight_range: f64,
    /// An obstacle point within this distance of the line of sight hides what is behind it, m.
    pub sight_clearance: f64,
    /// What has moved within this time is trying to get by.
    pub recent_motion: Seconds,
}

pub(super) struct DetourParameters {
    /// A route that is longer than the last by more than this is a detour, m.
    pub min_length: f64,
    /// A person is expected to move after this long, and as long again as they have been waited for.
    pub person_wait: Seconds,
    /// Likewise for one who has only just stopped, or has not.
    pub walker_wait: Seconds,
    /// Likewise for a thing.
    pub thing_wait: Seconds,
    /// In the route that a detour is weighed against, a metre through a blocker costs this much more, m.
    pub crossing_cost: f64,
    /// With no given map, unseen ground counts as free, so a detour is taken to be this many times as long as it seems.
    pub unmapped_factor: f64,
    /// A detour is driven at this share of the top speed.
    pub speed_share: f64,
}

pub(super) struct WaitingPlaceParameters {
    /// The search reaches this far from the robot, m.
    pub reach: f64,
    /// With no given map it reaches this far, and only to what is in view, m.
    pub unmapped_reach: f64,
    /// The gap to leave between the robot's turning circle and a blocker who stands, m.
    pub standoff: f64,
    /// Likewise for one that it makes way for, m.
    pub passing_standoff: f64,
    /// Any place up to this much further back is as good, m.
    pub standoff_band: f64,
    /// Each metre nearer than that costs this, m.
    pub too_near_cost: f64,
    /// Each metre further than that from a blocker who stands costs this, m.
    pub too_far_cost: f64,
    /// A place from which it cannot see a blocker who stands costs this, m.
    pub out_of_sight_cost: f64,
    /// A clear view of the blocker passes no nearer than this to anything, m.
    pub sight_clearance: f64,
    /// A passing place leaves a lane this wide for a person, m.
    pub person_lane: f64,
    /// Likewise for a thing, m.
    pub thing_lane: f64,
    /// A passing place is worth this much driving, when the blocker stands, m.
    pub passing_place_worth: f64,
    /// Likewise when the blocker is trying to get by, m.
    pub making_way_worth: f64,
    /// The body keeps this far from things at a waiting place, m.
    pub clearance: f64,
    /// A place at the wall on the wrong side costs this, m.
    pub wrong_side_cost: f64,
    /// Staying where it is, or going on to the place that it last chose, is worth this, m.
    pub hysteresis: f64,
    /// A choice of place stands for this long.
    pub commitment_time: Seconds,
    /// A robot within this angle of a wall is parallel to it, rad.
    pub parallel_angle: f64,
    /// The tolerance of a waiting place, m.
    pub tolerance: f64,
    /// A place behind the robot is reached backwards if it is no further than this, m.
    pub max_reversing: f64,
}

pub(super) struct RetreatParameters {
    /// A blocker within this distance of the robot's turning circle may be held up by it, m.
    pub range: f64,
    /// They are, once it has stood for this long and they have not got by.
    pub standstill_time: Seconds,
    /// It then gives them this much more room, m.
    pub distance: f64,
}

pub(super) struct FarGoalParameters {
    /// Each coarser grid has cells this many times as large.
    pub coarsening: f64,
    /// No grid has cells larger than this, m.
    pub max_cell: f64,
    /// A leg ends this far along the coarse route, m.
    pub leg_length: f64,
    /// The next leg is taken up within this distance of the last one's end, m.
    pub handover_distance: f64,
    /// A leg's end may be missed by this many coarse cells.
    pub tolerance_cells: f64,
}

pub(super) const TRIP: TripParameters = TripParameters {
    least_gap: 0.25,
    blockage: BlockageParameters {
        range: 6.0,
        min_progress: 0.3,
        min_motion: PoseTolerance { distance: 0.3, angle: 0.6 },
        stall_time: Seconds(2.5),
        deadlock_time: Seconds(10.0),
        deadlock_distance: 0.6,
        goal_clearance: 0.2,
        making_way_time: Seconds(8.0),
        min_making_way_time: Seconds(1.2),
        passing_width: 0.6,
        giving_way_range: 3.3,
        max_giving_way_time: Seconds(15.0),
        receding_speed: 0.3,
        association_distance: 0.4,
        sight_range: 8.0,
        sight_clearance: 0.06,
        recent_motion: Seconds(6.0),
    },
    detour: DetourParameters {
        min_length: 5.0,
        person_wait: Seconds(15.0),
        walker_wait: Seconds(3.0),
        thing_wait: Seconds(40.0),
        crossing_cost: 1.5,
        unmapped_factor: 3.0,
        speed_share: 0.7,
    },
    waiting_place: WaitingPlaceParameters {
        reach: 14.0,
        unmapped_reach: 4.0,
        standoff: 1.0,
        passing_standoff: 0.5,
        standoff_band: 1.0,
        too_near_cost: 4.0,
        too_far_cost: 2.5,
        out_of_sight_cost: 10.0,
        sight_clearance: 0.15,
        person_lane: 0.85,
        thing_lane: 1.2,
        passing_place_worth: 2.5,
        making_way_worth: 30.0,
        clearance: 0.12,
        wrong_side_cost: 1.0,
        hysteresis: 1.0,
        commitment_time: Seconds(4.0),
        parallel_angle: 0.2,
        tolerance: 0.15,
        max_reversing: 3.5,
    },
    retreat: RetreatParameters { range: 0.8, standstill_time: Seconds(5.0), distance: 1.2 },
    far_goal: FarGoalParameters {
        coarsening: 3.0,
        max_cell: 10.0,
        leg_length: 40.0,
        handover_distance: 20.0,
        tolerance_cells: 3.0,
    },
};
