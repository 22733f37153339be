//! Noticing wheels that turn while the robot does not move.

use amble_nav::geometry::Pose;

/// Odometry and the pose are compared over this long, s, and must disagree this many times on end.
const WINDOW: (f64, u8) = (0.4, 3);
/// They disagree if the pose has made under this share of a move of over these, m and rad.
const SHORTFALL: (f64, f64, f64) = (0.4, 0.06, 0.12);

#[derive(Default)]
pub struct SlipWatch {
    /// The time, odometry's pose and the map's at the start of the window.
    start: Option<(f64, Pose, Pose)>,
    disagreements: u8,
}

impl SlipWatch {
    pub fn is_slipping(&mut self, at: f64, by_odometry: Pose, in_map: Pose) -> bool {
        let (began, odometry_was, map_was) = *self.start.get_or_insert((at, by_odometry, in_map));
        if at >= began + WINDOW.0 {
            let (claimed, made) = (odometry_was.to(by_odometry), map_was.to(in_map));
            let falls_short =
                |claimed: f64, made: f64, least: f64| claimed.abs() > least && made / claimed < SHORTFALL.0;
            let disagree = falls_short(claimed.position.x, made.position.x, SHORTFALL.1)
                || falls_short(claimed.heading, made.heading, SHORTFALL.2);
            self.disagreements = if disagree { self.disagreements.saturating_add(1) } else { 0 };
            self.start = Some((at, by_odometry, in_map));
        }
        self.disagreements >= WINDOW.1
    }
}
