//! The parameters of a rover's behaviour in a fleet.

use crate::time::Seconds;

pub(super) struct FleetParameters {
    /// A rover that is slower than this stands, m/s.
    pub standing_speed: f64,
    /// A `goto` is left to the controller while no other rover is within this many metres, or seconds of driving.
    pub company_range: f64,
    /// The controller takes over once there has been nobody near for this long.
    pub handover_delay: Seconds,
    /// The route is aimed at this far ahead, m.
    pub lookahead: f64,
    /// The controller takes over within this share of a goal's tolerance.
    pub handover_share: f64,
    /// A rover that has had nothing to do for this long is parked.
    pub parking_timeout: Seconds,
    /// How a flock follows its leader.
    pub flock: FlockParameters,
    /// How a course that touches nobody is chosen.
    pub avoidance: AvoidanceParameters,
    /// The room that a rover leaves its neighbours.
    pub encounter: EncounterParameters,
    /// Who makes room, where two cannot pass.
    pub right_of_way: RightOfWayParameters,
    /// How a rover bears right round dense cross traffic.
    pub roundabout: RoundaboutParameters,
    /// How a rover gets clear of a wall that is too near to turn on the spot.
    pub wall_escape: WallEscapeParameters,
    /// When a rover has its place in a gathering.
    pub settling: SettlingParameters,
    /// How far the front of a crowd drives on past the place where it will gather.
    pub overshoot: OvershootParameters,
    /// The potentials of Quillen (2018), section 7.1.
    pub potential: PotentialParameters,
    /// How rovers that are seen and not heard are tracked.
    pub unheard: UnheardRoverParameters,
}

pub(super) struct FlockParameters {
    /// A flock stands once its preferred velocity is slower than this, m/s.
    pub stop_speed: f64,
    /// A flock that stands sets off once its preferred velocity is faster than this, m/s.
    pub start_speed: f64,
    /// A flock keeps this far behind its leader.
    pub time_gap: Seconds,
    /// A leader that is more relays away than this has gone.
    pub max_hops: u8,
}

pub(super) struct AvoidanceParameters {
    /// A new request follows a change in the scene after this long, beyond the wheels' latency.
    pub decision_delay: Seconds,
    /// A collision one second away costs this share of the preferred speed.
    pub collision_cost: f64,
    /// A course this far off the preferred one gains nothing, rad. It is over a right angle, so that a rover slides
    /// round others.
    pub max_detour: f64,
    /// In a queue a detour is no wider than this, since it could only lead to a worse place in the queue, rad.
    pub max_queue_detour: f64,
    /// A wide detour must be worth this, or the rover would spin after every small opening.
    pub min_detour_gain: f64,
    /// A detour to the left counts as this much wider. All keep right, and so a symmetric meeting turns like a
    /// roundabout.
    pub left_penalty: f64,
    /// The square of the turn onto a course, up to a radian, costs this share of the preferred speed.
    pub turning_cost: f64,
    /// These detours are tried to either side, rad.
    pub detours: [f64; 12],
    /// Each course is tried at these shares of the speed.
    pub speed_shares: [f64; 4],
    /// Where there is room, a rover keeps this gap between its disc and fixed things, m.
    pub wall_clearance: f64,
}

pub(super) struct EncounterParameters {
    /// This gap is kept between two rovers' discs, for the errors of their poses, m.
    pub min_gap: f64,
    /// In looking ahead, a rover would sooner keep this much more than the least gap, m.
    pub preferred_extra_gap: f64,
    /// Whoever is behind in a queue keeps this much more, or the crowd would wedge itself in a doorway, m.
    pub queue_gap: f64,
    /// Two rovers queue if the cosine between their preferred velocities is above this. Crossing rovers do better by
    /// keeping right.
    pub queue_cosine: f64,
    /// In a gathering, two rovers queue if the cosine between their preferred velocities is above this.
    pub gathering_queue_cosine: f64,
    /// A rover may use this share of the gap to one that moves away from it, and half of any other.
    pub following_gap_share: f64,
    /// Collisions further off than this do not count, s.
    pub horizon: f32,
}

pub(super) struct RightOfWayParameters {
    /// Oncoming traffic is looked for this far ahead, m.
    pub lookahead: f64,
    /// Two rovers need this much beyond the widths of their discs to pass, m.
    pub passing_clearance: f64,
    /// A passage is measured in slices of this length, m.
    pub slice_length: f64,
    /// The points of the trail along which a rover backs out are this far apart, m.
    pub trail_spacing: f64,
    /// The trail holds up to this many points.
    pub max_trail_points: usize,
    /// A rover that has moved less than this has made no progress, m.
    pub min_progress: f64,
    /// A rover is stalled after this long without progress.
    pub progress_timeout: Seconds,
    /// Within this gap between discs, a neighbour is pressing on the rover, m.
    pub pressing_gap: f64,
    /// A rover that gives way stands with this gap between its disc and the other's way, m.
    pub yielding_gap: f64,
    /// A reason to give way must last this long, since a rover that has only just been heard may still be on the map.
    pub yielding_delay: Seconds,
    /// A rover gives way for no longer than this, and then looks afresh.
    pub max_yielding_time: Seconds,
}

pub(super) struct RoundaboutParameters {
    /// Traffic counts within this distance, m.
    pub lookahead: f64,
    /// Traffic counts within this cosine of straight ahead.
    pub ahead_cosine: f64,
    /// Whoever wishes to go within this cosine of the same way is no cross traffic.
    pub same_way_cosine: f64,
    /// Up to this many crossing rovers are left to avoidance.
    pub min_rovers: f64,
    /// From this many crossing rovers upwards, a rover bears right in full.
    pub full_rovers: f64,
    /// A rover bears right by up to this, rad.
    pub max_turn: f64,
    /// Walls must be further off than this, or the rover would bear into them, m.
    pub min_wall_distance: f64,
}

pub(super) struct WallEscapeParameters {
    /// In a lane, a rover keeps this gap between its side and fixed things, m.
    pub min_clearance: f64,
    /// A rover inches clear of a wall at this speed, m/s.
    pub speed: f64,
    /// While it inches, a rover steers away from the wall by this, rad.
    pub turn: f64,
    /// A rover backs off after standing wedged for this long.
    pub wedged_timeout: Seconds,
    /// A wedged rover backs off for this long.
    pub backing_time: Seconds,
    /// A rover looks this far on while it backs off, m.
    pub backing_lookahead: f64,
}

pub(super) struct SettlingParameters {
    /// A rover that has gained less than this distance has got no nearer, m.
    pub min_progress: f64,
    /// A rover is held up after this long without getting nearer.
    pub progress_timeout: Seconds,
    /// A rover that has long been held up still tries for this long once its neighbour has settled.
    pub retry_time: Seconds,
    /// A rover within this many spacings of the place is at it.
    pub arrival_spacings: f64,
    /// A rover within this many spacings of the place, or of another rover, is beside it.
    pub beside_spacings: f64,
    /// A place that has moved by this many spacings is a new one.
    pub moved_spacings: f64,
    /// A neighbour slower than this stands, m/s.
    pub standing_speed: f64,
}

pub(super) struct OvershootParameters {
    /// The rovers within this many spacings are the crowd.
    pub crowd_spacings: f64,
    /// A rover sees only part of a large crowd, whose true middle is about this many times further off.
    pub depth_factor: f64,
    /// With this many rovers in sight the factor is halved, so that a small crowd, which is seen whole, is not
    /// overrated.
    pub half_depth_rovers: f64,
    /// A crowd that drifts this fast is on the march, m/s. A slower one counts for less, so that a jam always settles.
    pub marching_speed: f64,
}

pub(super) struct PotentialParameters {
    /// Rovers attract each other with this gain, which is Quillen's a (7.5), 1/s.
    pub attraction: f64,
    /// Close rovers repel each other with this gain, which is Quillen's b (7.5), 1/s.
    pub repulsion: f64,
    /// The repulsion dies away over this squared distance, before scaling, which is Quillen's c (7.5).
    pub repulsion_width: f64,
    /// Any close neighbour repels with this gain, which is Quillen's b_r (7.13), 1/s.
    pub separation: f64,
    /// The separation dies away over this squared distance, before scaling, which is Quillen's c_r (7.13).
    pub separation_width: f64,
    /// The goal attracts with this gain, which is Quillen's k_a (7.8), 1/s.
    pub goal_gain: f64,
    /// Only this many neighbours count, the nearest first.
    pub max_neighbours: usize,
}

pub(super) struct UnheardRoverParameters {
    /// Further than this, a rover is too few beams to follow, m.
    pub max_range: f64,
    /// Hits further apart than this are of different things, m.
    pub cluster_gap: f64,
    /// A thing moves no further than this between two sweeps, m.
    pub gate: f64,
    /// A track takes in this share of each sweep's velocity.
    pub smoothing: f64,
    /// A thing has moved once it is this far from where it was first seen, m.
    pub min_distance: f64,
    /// A thing that has moved is still a rover while it stands for this long.
    pub max_standing_time: Seconds,
    /// Whatever comes into sight this near to where a mover was lost may be that mover, m.
    pub reacquisition_distance: f64,
    /// Given the smoothing, a sweep's news counts as this old.
    pub age: Seconds,
}

pub(super) const FLEET: FleetParameters = FleetParameters {
    standing_speed: 0.02,
    company_range: 4.5,
    handover_delay: Seconds(0.5),
    lookahead: 0.8,
    handover_share: 0.7,
    parking_timeout: Seconds(3.0),
    flock: FlockParameters { stop_speed: 0.1, start_speed: 0.2, time_gap: Seconds(2.0), max_hops: 32 },
    avoidance: AvoidanceParameters {
        decision_delay: Seconds(0.12),
        collision_cost: 0.8,
        max_detour: 2.0,
        max_queue_detour: 1.1,
        min_detour_gain: 0.04,
        left_penalty: 1.5,
        turning_cost: 0.2,
        detours: [0.07, 0.15, 0.25, 0.37, 0.5, 0.65, 0.8, 1.0, 1.2, 1.4, 1.6, 1.8],
        speed_shares: [1.0, 0.7, 0.4, 0.15],
        wall_clearance: 0.08,
    },
    encounter: EncounterParameters {
        min_gap: 0.08,
        preferred_extra_gap: 0.17,
        queue_gap: 0.35,
        queue_cosine: 0.9,
        gathering_queue_cosine: -0.5,
        following_gap_share: 0.7,
        horizon: 4.0,
    },
    right_of_way: RightOfWayParameters {
        lookahead: 10.0,
        passing_clearance: 0.3,
        slice_length: 0.5,
        trail_spacing: 0.25,
        max_trail_points: 400,
        min_progress: 0.15,
        progress_timeout: Seconds(2.0),
        pressing_gap: 0.7,
        yielding_gap: 0.5,
        yielding_delay: Seconds(0.45),
        max_yielding_time: Seconds(20.0),
    },
    roundabout: RoundaboutParameters {
        lookahead: 8.0,
        ahead_cosine: 0.5,
        same_way_cosine: 0.7,
        min_rovers: 2.0,
        full_rovers: 7.0,
        max_turn: 0.7,
        min_wall_distance: 2.0,
    },
    wall_escape: WallEscapeParameters {
        min_clearance: 0.035,
        speed: 0.2,
        turn: 0.05,
        wedged_timeout: Seconds(1.2),
        backing_time: Seconds(2.2),
        backing_lookahead: 0.1,
    },
    settling: SettlingParameters {
        min_progress: 0.15,
        progress_timeout: Seconds(3.0),
        retry_time: Seconds(1.0),
        arrival_spacings: 0.3,
        beside_spacings: 1.7,
        moved_spacings: 0.4,
        standing_speed: 0.05,
    },
    overshoot: OvershootParameters {
        crowd_spacings: 5.0,
        depth_factor: 3.0,
        half_depth_rovers: 13.0,
        marching_speed: 0.2,
    },
    potential: PotentialParameters {
        attraction: 0.3,
        repulsion: 1.0,
        repulsion_width: 10.0,
        separation: 1.0,
        separation_width: 2.0,
        goal_gain: 0.5,
        max_neighbours: 6,
    },
    unheard: UnheardRoverParameters {
        max_range: 6.0,
        cluster_gap: 0.25,
        gate: 0.45,
        smoothing: 0.35,
        min_distance: 0.35,
        max_standing_time: Seconds(4.0),
        reacquisition_distance: 1.2,
        age: Seconds(0.3),
    },
};
