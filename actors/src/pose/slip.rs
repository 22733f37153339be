//! Noticing wheels that turn while the robot does not move.

use amble_nav::geometry::Pose;

/// Odometry and the pose are compared over this long, s.
const WINDOW: f64 = 0.4;
/// They disagree if the pose has made under this share of odometry's move.
const LEAST_SHARE: f64 = 0.4;
/// A smaller move says nothing, m and rad.
const LEAST_TRAVEL: f64 = 0.06;
const LEAST_TURN: f64 = 0.12;
/// It is a slip when they have disagreed this many times on end.
const DISAGREEMENTS: u8 = 3;

#[derive(Default)]
pub struct SlipWatch {
    /// The time, odometry's pose and the map's at the start of the window.
    start: Option<(f64, Pose, Pose)>,
    disagreements: u8,
}

impl SlipWatch {
    pub fn is_slipping(&mut self, at: f64, by_odometry: Pose, in_map: Pose) -> bool {
        let (began, odometry_was, map_was) = *self.start.get_or_insert((at, by_odometry, in_map));
        if at >= began + WINDOW {
            let (claimed, made) = (odometry_was.to(by_odometry), map_was.to(in_map));
            let falls_short =
                |claimed: f64, made: f64, least: f64| claimed.abs() > least && made / claimed < LEAST_SHARE;
            let disagree = falls_short(claimed.position.x, made.position.x, LEAST_TRAVEL)
                || falls_short(claimed.heading, made.heading, LEAST_TURN);
            self.disagreements = if disagree { self.disagreements.saturating_add(1) } else { 0 };
            self.start = Some((at, by_odometry, in_map));
        }
        self.disagreements >= DISAGREEMENTS
    }
}
