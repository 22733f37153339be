//! The parameters of MPEPC.
//!
//! Those that a user may set are in `MpepcTuning`.

use crate::time::Seconds;

pub(super) struct MpepcParameters {
    /// The headway by which caution in a crowd is set is averaged over about this long.
    pub headway_time_constant: Seconds,
    /// The terms of a policy's expected cost, in metres of route (Park's 5.3.4).
    pub cost: CostParameters,
    /// How a policy is rolled out, and how its risk of collision is judged (Park's 5.3.3).
    pub rollout: RolloutParameters,
    /// What being near people costs a patient robot, in metres of route. These were fitted by driving through recorded
    /// crowds.
    pub people: PeopleCostParameters,
    /// How a confined place is told from an open one, and a crowd from a few people.
    pub openness: OpennessParameters,
    /// Where people and moving objects are expected to be, and how surely.
    pub prediction: PeoplePredictionParameters,
    /// The search for the cheapest policy (Park's 5.3.5).
    pub search: SearchParameters,
    /// The last stretch, on which the target is the goal itself. Its costs are in seconds of delay.
    pub docking: DockingParameters,
    /// When a chair with a rider may reverse.
    pub reversing: ReversingParameters,
    /// How a rider who steers with a stick is helped.
    pub assist: AssistParameters,
}

pub(super) struct CostParameters {
    /// Park's c_omega (5.16) weighs turning against driving by this, m2/rad2.
    pub turning: f64,
    /// Park's c_a (5.16) weighs the square of the acceleration by this.
    pub acceleration: f64,
    /// Any collision costs this, which is Park's r_0 (5.17).
    pub collision: f64,
    /// A collision costs this much more for each metre of the step in which it comes, which is Park's r_v (5.17).
    pub impact: f64,
    /// Near people, a collision that is only possible costs this share of what one that ends a rollout does.
    pub risky_evasion: f64,
    /// A radian off the route costs this. It is Park's c_theta, raised to about the distance that a chair could drive
    /// while it turns. With less, a chair would sooner back down a whole corridor than turn round.
    pub route_heading: f64,
    /// A radian off the way into a goal, or off a companion's heading, costs this.
    pub goal_heading: f64,
    /// The slope has no direction at the goal, so heading counts in full only from this cost to go upwards, m.
    pub heading_fade_distance: f64,
    /// A goal's heading starts to count within this cost to go, m.
    pub goal_heading_distance: f64,
    /// Park's k_phi (4.2) weighs a goal's heading against the line of sight by this.
    pub k_phi: f64,
    /// A metre driven hard by an obstacle costs this. The route's own cost is higher there, so a door is still worth
    /// it.
    pub proximity: f64,
    /// A metre driven backwards, where the rider cannot see, costs this.
    pub reversing: f64,
    /// Progress at the end of the horizon is worth this share less than progress now. Without it, nothing would make
    /// the robot get on with a move that fits in the horizon.
    pub discount: f64,
    /// The square of the jump from the present speed to a policy's first, in m/s, costs this. Many policies cost nearly
    /// the same, and without this the rider would feel the search hopping between them.
    pub speed_jump: f64,
    /// The square of the jump from the present rate of turn to a policy's first, in rad/s, costs this.
    pub turn_rate_jump: f64,
    /// A jump in the command counts up to this, so that its cost never prevents a start or a swerve, m/s or rad/s.
    pub max_jump: f64,
    /// Each second and root of a metre that the robot is from its place by a companion costs this. By the root, it
    /// keeps its place closely, and yet will drop far back to let someone by.
    pub companion_distance: f64,
    /// The root of the distance from the place by a companion is rounded off within this, m.
    pub companion_slack: f64,
    /// Within this cost to go the robot has arrived, and it is for others to go round it, m. Otherwise it would never
    /// stop at a busy place.
    pub arrival_distance: f64,
    /// To have arrived, the robot must also be slower than this, m/s.
    pub arrival_speed: f64,
    /// Each second of having arrived earns this. To go on would mean meeting more people beyond the horizon.
    pub arrival_reward: f64,
}

pub(super) struct RolloutParameters {
    /// A rollout has at least this many steps.
    pub min_steps: f64,
    /// A step of a rollout lasts no longer than this.
    pub max_step: Seconds,
    /// Plans keep this much more from obstacles than the guard does, so that it seldom has to step in, m.
    pub extra_margin: f64,
    /// A robot that is already too close may still move, if it gets no closer than this allows, m.
    pub creep_allowance: f64,
    /// A rider would sooner keep this far from things, however slowly they pass, m.
    pub preferred_clearance: f64,
    /// At rest, one sigma of the body's position is this, m.
    pub sigma_at_rest: f64,
    /// The position's sigma grows by this times the square of speed, s2/m. Park's (5.15) grows in proportion, which
    /// leaves no speed at which a door looks safe.
    pub sigma_by_speed: f64,
    /// The position's sigma grows by this for each rad/s of the rate of turn, m s.
    pub sigma_by_turn_rate: f64,
    /// The sigmas are for this top speed, and a faster robot is as sure at its own, m/s.
    pub nominal_top_speed: f64,
    /// The sigmas are for this top rate of turn, and a nimbler robot is as sure at its own, rad/s.
    pub nominal_max_turn_rate: f64,
    /// The risk of Park's (5.12) is run in full over this distance, m. Fixed things are no risk to a robot that stands.
    pub exposure_distance: f64,
    /// Beyond this many sigmas the risk is taken for none.
    pub max_sigmas: f64,
    /// A robot that is slower than this stands, m/s.
    pub standing_speed: f64,
    /// The stick is worked out afresh this often in a step, since it feeds back.
    pub stick_substeps: u8,
    /// A rollout that is less likely than this to have survived has ended.
    pub min_survival: f64,
    /// A target nearer than this has been reached, and only its heading is left, m.
    pub target_tolerance: f64,
}

pub(super) struct PeopleCostParameters {
    /// A second in contact with a person costs this.
    pub contact_cost: f64,
    /// A confined robot counts this share of a contact with a walker. With more, it would turn and flee from them.
    pub confined_contact_share: f64,
    /// It counts this share if it lies across their way.
    pub crosswise_contact_share: f64,
    /// Outside a crowd, a second of passing a walker 1 m/s too fast for the gap costs this. It goes by the square.
    pub separation_cost: f64,
    /// This share of the robot's speed counts as moving towards someone, wherever they are.
    pub brushing_share: f64,
    /// The rate of turn times this lever counts as moving towards someone, wherever they are, m.
    pub brushing_lever: f64,
    /// People would sooner the robot kept this far from them, m.
    pub courtesy_gap: f64,
    /// A second at no distance from someone costs this.
    pub courtesy_cost: f64,
    /// Being close to someone counts as much at rest as this speed adds, m/s.
    pub courtesy_speed_offset: f64,
    /// A likely contact ends a rollout's progress at this rate, 1/s.
    pub blocking_rate: f64,
    /// Pushing into someone is weighed by this much more at the start of a rollout, when it is too late to brake.
    pub sudden_pushing_cost: f64,
    /// Pushing into someone is weighed by this throughout a rollout.
    pub later_pushing_cost: f64,
    /// The cost of pushing falls from the sudden to the later value over about this time.
    pub braking_time: Seconds,
}

pub(super) struct OpennessParameters {
    /// This many rays are cast round the robot.
    pub rays: u32,
    /// They are this long, m.
    pub range: f64,
    /// A ray that passes within this of an obstacle is stopped, m.
    pub clearance: f64,
    /// With no more than the first share of them clear the robot is confined, and with the second it is in the open.
    pub open_shares: [f64; 2],
}

pub(super) struct PeoplePredictionParameters {
    /// A prediction's sigma starts at this more than the tracker's, m.
    pub extra_sigma: f64,
    /// A prediction's sigma grows for this long.
    pub growth_time: Seconds,
    /// A prediction's sigma grows at least this fast, m/s.
    pub min_growth: f64,
    /// A prediction's sigma grows faster by this share of the person's speed.
    pub growth_by_speed: f64,
    /// A prediction's sigma grows faster by this share of the sigma of the person's velocity.
    pub growth_by_velocity_sigma: f64,
    /// The weight of someone who stands fades at this rate, 1/s.
    pub decay_rate: f64,
    /// A person's weight fades faster by this if they walk, 1/s.
    pub decay_rate_by_walking: f64,
    /// Someone who has not been seen to walk has these sigmas of position and velocity, m and m/s.
    pub standing_sigmas: [f64; 2],
    /// A moving object comes head-on if its course opposes the robot's heading by more than this cosine.
    pub head_on_cosine: f64,
    /// An object that comes head-on is expected to ease to its own side at this speed, m/s. Two robots then choose the
    /// same side to pass on, as their routes do.
    pub keep_side_speed: f64,
    /// An object that comes head-on is expected to ease no further than this to its own side, m.
    pub max_keep_side_offset: f64,
}

pub(super) struct SearchParameters {
    /// This share of the rollouts goes to the coarse search.
    pub coarse_share: f64,
    /// Each round of refinement tries this many policies.
    pub round_size: usize,
    /// Refinement samples round this many of the best policies so far.
    pub elite_size: usize,
    /// The first round of refinement perturbs a policy on this scale.
    pub initial_scale: f64,
    /// The last round of refinement perturbs a policy on this scale.
    pub final_scale: f64,
    /// Targets are tried along the route at these shares of the horizon's reach, and of the top speed.
    pub route_seeds: [(f64, f64); 10],
    /// Targets are tried on the line through a door or a goal, this far beyond it, m.
    pub door_offsets: [f64; 5],
    /// Each target at a door or a goal is tried at these shares of the top speed.
    pub door_speed_shares: [f64; 3],
}

pub(super) struct DockingParameters {
    /// Slow and backward approaches may begin this far beyond the stopping distance from the goal, m.
    pub close_range: f64,
    /// An approach is rolled out in steps of this length.
    pub time_step: Seconds,
    /// An approach that takes longer than this, beyond the time to stop, is refused.
    pub max_duration: Seconds,
    /// An approach is begun only with at least this chance of arriving untouched.
    pub min_survival_to_begin: f64,
    /// An approach is kept only with at least this chance of arriving untouched.
    pub min_survival_to_continue: f64,
    /// An approach that would cost more than this among people is left to the search, in metres of route.
    pub max_intrusion: f64,
    /// A turn at the goal goes on if people leave room for this much more of it.
    pub turning_horizon: Seconds,
    /// An approach that passes something with less than this share of the room at its ends is left to the search, which
    /// can go wide.
    pub min_clearance_share: f64,
    /// The room on an approach counts only where the robot is faster than this, m/s.
    pub clearance_check_speed: f64,
    /// A certain collision costs this.
    pub collision_cost: f64,
    /// A metre driven hard by an obstacle costs this.
    pub proximity_cost: f64,
    /// A metre driven backwards costs this.
    pub reversing_cost: f64,
    /// A radian of turning at the goal costs this.
    pub pivot_cost: f64,
    /// A change to another approach costs this.
    pub switching_cost: f64,
}

pub(super) struct ReversingParameters {
    /// The route leads behind the chair if it is further than this from ahead, rad.
    pub behind_angle: f64,
    /// With room to turn, the chair backs no further than this, to line up afresh or to drop back from a companion who
    /// has stopped, m.
    pub max_distance: f64,
    /// The chair may back into a goal that has no room to turn from this far off, m.
    pub backing_in_distance: f64,
    /// Within this of the goal the chair may back to make good an overshoot, m.
    pub overshoot_distance: f64,
}

pub(super) struct AssistParameters {
    /// A stick that points further from ahead than this asks for a turn or for reverse, and gets no help, rad.
    pub max_stick_angle: f64,
    /// The stick's direction is filtered with this time constant, which takes out a tremor.
    pub stick_time_constant: Seconds,
    /// Where the way ends within this, the chair only pulls up, and any turning is the rider's own, m.
    pub dead_end_distance: f64,
    /// This many of the route's poses are enough to tell a dead end.
    pub dead_end_poses: usize,
}

pub(super) const MPEPC: MpepcParameters = MpepcParameters {
    headway_time_constant: Seconds(10.0),
    cost: CostParameters {
        turning: 0.2,
        acceleration: 0.05,
        collision: 0.5,
        impact: 0.5,
        risky_evasion: 0.1,
        route_heading: 1.3,
        goal_heading: 1.0,
        heading_fade_distance: 0.5,
        goal_heading_distance: 2.0,
        k_phi: 1.2,
        proximity: 0.6,
        reversing: 0.3,
        discount: 0.4,
        speed_jump: 2.0,
        turn_rate_jump: 2.0,
        max_jump: 0.3,
        companion_distance: 2.0,
        companion_slack: 0.15,
        arrival_distance: 0.35,
        arrival_speed: 0.4,
        arrival_reward: 3.0,
    },
    rollout: RolloutParameters {
        min_steps: 25.0,
        max_step: Seconds(0.2),
        extra_margin: 0.01,
        creep_allowance: 0.002,
        preferred_clearance: 0.4,
        sigma_at_rest: 0.006,
        sigma_by_speed: 0.065,
        sigma_by_turn_rate: 0.035,
        nominal_top_speed: 1.2,
        nominal_max_turn_rate: 0.8,
        exposure_distance: 0.2,
        max_sigmas: 3.0,
        standing_speed: 1e-4,
        stick_substeps: 4,
        min_survival: 1e-3,
        target_tolerance: 0.03,
    },
    people: PeopleCostParameters {
        contact_cost: 90.0,
        confined_contact_share: 0.05,
        crosswise_contact_share: 0.3,
        separation_cost: 100.0,
        brushing_share: 0.07,
        brushing_lever: 0.08,
        courtesy_gap: 0.3,
        courtesy_cost: 0.6,
        courtesy_speed_offset: 0.3,
        blocking_rate: 1.2,
        sudden_pushing_cost: 2500.0,
        later_pushing_cost: 25.0,
        braking_time: Seconds(0.9),
    },
    openness: OpennessParameters { rays: 32, range: 4.0, clearance: 0.08, open_shares: [0.25, 0.45] },
    prediction: PeoplePredictionParameters {
        extra_sigma: 0.04,
        growth_time: Seconds(2.4),
        min_growth: 0.025,
        growth_by_speed: 0.15,
        growth_by_velocity_sigma: 0.4,
        decay_rate: 0.5,
        decay_rate_by_walking: 0.3,
        standing_sigmas: [0.03, 0.0],
        head_on_cosine: 0.7,
        keep_side_speed: 0.2,
        max_keep_side_offset: 0.35,
    },
    search: SearchParameters {
        coarse_share: 0.45,
        round_size: 32,
        elite_size: 4,
        initial_scale: 0.6,
        final_scale: 0.03,
        route_seeds: [
            (1.2, 1.0),
            (0.9, 1.0),
            (0.65, 1.0),
            (0.65, 0.6),
            (0.45, 1.0),
            (0.45, 0.5),
            (0.3, 0.7),
            (0.3, 0.25),
            (0.17, 0.4),
            (0.17, 0.15),
        ],
        door_offsets: [-1.0, -0.5, 0.0, 0.8, 2.0],
        door_speed_shares: [0.2, 0.4, 0.7],
    },
    docking: DockingParameters {
        close_range: 2.0,
        time_step: Seconds(0.1),
        max_duration: Seconds(20.0),
        min_survival_to_begin: 0.9,
        min_survival_to_continue: 0.7,
        max_intrusion: 2.0,
        turning_horizon: Seconds(1.0),
        min_clearance_share: 0.7,
        clearance_check_speed: 0.1,
        collision_cost: 30.0,
        proximity_cost: 4.0,
        reversing_cost: 2.0,
        pivot_cost: 1.5,
        switching_cost: 1.0,
    },
    reversing: ReversingParameters {
        behind_angle: 1.8,
        max_distance: 0.3,
        backing_in_distance: 2.0,
        overshoot_distance: 0.3,
    },
    assist: AssistParameters {
        max_stick_angle: 1.0,
        stick_time_constant: Seconds(0.35),
        dead_end_distance: 1.0,
        dead_end_poses: 40,
    },
};
