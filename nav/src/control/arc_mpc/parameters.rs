//! The parameters of the arc-based MPC.
//!
//! Those that a user may set are in `ArcMpcTuning`.

pub(super) struct ArcMpcParameters {
    /// The tracker steers a point ahead of the axle, so the axle itself is brought in from this near the goal, m.
    pub approach_distance: f64,
    /// The terms of a plan's cost: Droge's (12), (13) and (28).
    pub cost: CostParameters,
    /// The gradient descent over a plan's arcs.
    pub search: SearchParameters,
    /// The reference along the route, and the controller that tracks it (Droge, 4.1).
    pub reference: ReferenceParameters,
}

pub(super) struct CostParameters {
    /// Droge's rho_1 weighs the square of the error in speed by this.
    pub speed: f64,
    /// Droge's rho_2 weighs the square of the rate of turn by this.
    pub turning: f64,
    /// Droge's rho_3 weighs the barrier round obstacles by this.
    pub obstacle: f64,
    /// Droge's rho_4 weighs the square of the end's distance from the reference by this.
    pub terminal: f64,
    /// Droge's rho_5 weighs the barrier round the terminal region by this.
    pub terminal_barrier: f64,
    /// Droge's rho_6 weighs the barrier on tilt by this.
    pub tilt: f64,
    /// A plan must end within this of the reference, which is Droge's delta, m.
    pub terminal_radius: f64,
    /// A plan leaves this much room round the guard's stops, so that the guard need not step in, m.
    pub stopping_clearance: f64,
    /// The square of the shortfall in the room to stop is weighed by this.
    pub overrun: f64,
    /// The square of the angular acceleration is weighed by this, or the arcs would switch back and forth.
    pub angular_acceleration: f64,
}

pub(super) struct SearchParameters {
    /// The descent measures a speed, a rate of turn and a time in these units, m/s, rad/s and s.
    pub scales: [f64; 3],
    /// The descent's first step is this long, in its own units.
    pub initial_step: f64,
    /// A slope is taken over this difference, in the descent's own units.
    pub difference_step: f64,
    /// A plan that collides is slowed until it goes this share of the way to the collision, which is Droge's alpha.
    pub collision_scaling: f64,
}

pub(super) struct ReferenceParameters {
    /// The point that is steered lies this far ahead of the axle, m. Unlike the axle, it can move any way.
    pub epsilon: f64,
    /// The steered point is drawn to the reference with this gain, which is Droge's k_p, 1/s.
    pub gain: f64,
    /// A turn is made as for a robot that is this much faster, m/s.
    pub speed_allowance: f64,
    /// The route's direction is taken across this to either side, m.
    pub chord_half_length: f64,
    /// The reference takes a bend with this share of the highest rate of turn.
    pub turn_rate_share: f64,
}

pub(super) const ARC_MPC: ArcMpcParameters = ArcMpcParameters {
    approach_distance: 0.6,
    cost: CostParameters {
        speed: 40.0,
        turning: 1.0,
        obstacle: 3.0,
        terminal: 0.3,
        terminal_barrier: 0.1,
        tilt: 0.5,
        terminal_radius: 1.5,
        stopping_clearance: 0.03,
        overrun: 300.0,
        angular_acceleration: 0.08,
    },
    search: SearchParameters {
        scales: [0.5, 1.0, 1.5],
        initial_step: 0.08,
        difference_step: 0.004,
        collision_scaling: 0.8,
    },
    reference: ReferenceParameters {
        epsilon: 0.35,
        gain: 1.5,
        speed_allowance: 0.3,
        chord_half_length: 0.25,
        turn_rate_share: 0.7,
    },
};
