//! A path as strokes, each of which begins and ends with the robot able to stand.

use serde::{Deserialize, Serialize};

use super::TrajectoryPoint;
use super::parameters::TRAJECTORY;
use crate::geometry::{Pose, Twist, Vec2, direction, wrap};

/// The parts from which exact paths are made, after Perko (2013), section 6.1.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub enum Segment {
    /// This many metres straight on, or backwards if negative.
    Line(f64),
    /// Through this angle, anticlockwise if positive, at this radius, or backwards if that is negative.
    Arc(f64, f64),
    /// Through this angle on the spot.
    Spin(f64),
}

/// A run in one gear, as evenly spaced poses.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct Curve {
    /// At least two.
    poses: Vec<Pose>,
    spacing: f64,
    reverse: bool,
}

/// One part of a [`Path`].
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub enum PathSection {
    /// A drive.
    Drive(Curve),
    /// A turn on the spot, from this pose and through this angle, which may be several turns.
    Spin(Pose, f64),
}

/// Strokes, in order.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
pub struct Path(pub Vec<PathSection>);

/// A point of progress along a [`Path`]. A path that crosses itself has several for one spot.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize)]
pub struct PathPosition {
    /// Which stroke.
    pub stroke: usize,
    /// Metres along a drive, or radians through a spin.
    pub along: f64,
}

impl Curve {
    /// The curve through `poses`, which are `spacing` apart. `None` if there are fewer than two.
    pub fn through(poses: Vec<Pose>, spacing: f64, reverse: bool) -> Option<Self> {
        (poses.len() >= 2 && spacing > 0.0).then_some(Self { poses, spacing, reverse })
    }

    /// The curve of this `length` whose pose at each distance is given by `pose_at`.
    fn sampled(length: f64, reverse: bool, pose_at: impl Fn(f64) -> Pose) -> Self {
        let steps = (length / TRAJECTORY.path.max_spacing).ceil().max(1.0);
        let poses = (0..=steps as usize).map(|step| pose_at(length * step as f64 / steps)).collect();
        Self { poses, spacing: (length / steps).max(1e-9), reverse }
    }

    /// Metres.
    pub fn length(&self) -> f64 {
        self.spacing * (self.poses.len() - 1) as f64
    }

    /// True if it is driven backwards.
    pub(crate) fn is_reverse(&self) -> bool {
        self.reverse
    }

    /// The pose at a distance along it. Beyond either end it runs straight on.
    pub fn pose_at(&self, along: f64) -> Pose {
        let within = along.clamp(0.0, self.length());
        let index = ((within / self.spacing) as usize).min(self.poses.len() - 2);
        let pose = self.poses[index].towards(self.poses[index + 1], within / self.spacing - index as f64);
        if along == within { pose } else { pose.compose(Pose::new((along - within) * self.gear(), 0.0, 0.0)) }
    }

    /// The turn for each metre along it.
    pub(crate) fn bend_at(&self, along: f64) -> f64 {
        let (from, to) = (
            (along - TRAJECTORY.path.blend_distance).max(0.0),
            (along + TRAJECTORY.path.blend_distance).min(self.length()),
        );
        if to > from {
            wrap(self.pose_at(to).heading - self.pose_at(from).heading) / (to - from)
        } else {
            0.0
        }
    }

    /// The distance along it of the point abreast of `point`, looking only near `guess`.
    pub(crate) fn abreast_of(&self, point: Vec2, guess: f64) -> f64 {
        (0..4).fold(guess, |along, _| {
            along + (self.pose_at(along).frame().to_local(point).x * self.gear()).clamp(-0.1, 0.1)
        })
    }

    /// The reference for being `along` it, at this speed and acceleration along it.
    pub fn reference(&self, [along, speed, accel]: [f64; 3]) -> TrajectoryPoint {
        let (bend, gear) = (self.bend_at(along), self.gear());
        let sharpening = (self.bend_at(along + TRAJECTORY.path.max_spacing)
            - self.bend_at(along - TRAJECTORY.path.max_spacing))
            / (2.0 * TRAJECTORY.path.max_spacing);
        TrajectoryPoint {
            pose: self.pose_at(along),
            twist: Twist::new(gear * speed, bend * speed),
            accel: Twist::new(gear * accel, bend * accel + sharpening * speed * speed),
            curvature: gear * bend,
            reverse: self.reverse,
        }
    }

    fn gear(&self) -> f64 {
        if self.reverse { -1.0 } else { 1.0 }
    }
}

impl PathSection {
    /// Metres for a drive, and radians for a spin.
    pub fn extent(&self) -> f64 {
        match self {
            Self::Drive(curve) => curve.length(),
            Self::Spin(_, angle) => angle.abs(),
        }
    }

    /// The pose at so much of its extent.
    pub fn pose_at(&self, along: f64) -> Pose {
        match self {
            Self::Drive(curve) => curve.pose_at(along),
            Self::Spin(from, angle) => Pose::at(from.position, from.heading + along.copysign(*angle)),
        }
    }
}

impl Segment {
    /// Metres driven.
    pub fn length(self) -> f64 {
        match self {
            Self::Line(length) => length.abs(),
            Self::Arc(angle, radius) => (angle * radius).abs(),
            Self::Spin(_) => 0.0,
        }
    }

    /// `None` for a spin, or else whether it is driven backwards.
    pub(crate) fn reverse(self) -> Option<bool> {
        match self {
            Self::Line(length) => Some(length < 0.0),
            Self::Arc(_, radius) => Some(radius < 0.0),
            Self::Spin(_) => None,
        }
    }

    /// The pose at `share` of the way, relative to its start.
    pub(crate) fn pose_at(self, share: f64) -> Pose {
        match self {
            Self::Line(length) => Pose::new(length * share, 0.0, 0.0),
            Self::Arc(angle, radius) => {
                let half = angle * share / 2.0;
                Pose::at(direction(half) * 2.0 * radius * half.sin() * angle.signum(), 2.0 * half)
            }
            Self::Spin(angle) => Pose::new(0.0, 0.0, angle * share),
        }
    }
}

impl Path {
    /// The path of `segments`, each of which begins where the last one ended. Those in one gear make one stroke.
    pub fn of_segments(mut start: Pose, segments: &[Segment]) -> Self {
        let mut strokes = Vec::new();
        for run in segments.chunk_by(|a, b| a.reverse().is_some() && a.reverse() == b.reverse()) {
            let (mut starts, mut length) = (Vec::new(), 0.0);
            for segment in run {
                starts.push((length, start));
                (length, start) = (length + segment.length(), start.compose(segment.pose_at(1.0)));
            }
            strokes.push(match run[0] {
                Segment::Spin(angle) => PathSection::Spin(starts[0].1, angle),
                first => PathSection::Drive(Curve::sampled(length, first.reverse() == Some(true), |along| {
                    let index = starts.partition_point(|(begins, _)| *begins <= along) - 1;
                    let (begins, start) = starts[index];
                    start.compose(run[index].pose_at((along - begins) / run[index].length().max(1e-9)))
                })),
            });
        }
        Self(strokes)
    }

    /// The pose at `place`, if it is on the path.
    pub fn pose_at(&self, place: PathPosition) -> Option<Pose> {
        self.0.get(place.stroke).map(|stroke| stroke.pose_at(place.along))
    }

    /// The place at which it ends.
    pub fn end(&self) -> PathPosition {
        PathPosition {
            stroke: self.0.len().saturating_sub(1),
            along: self.0.last().map_or(0.0, PathSection::extent),
        }
    }

    /// The places from `from` to the end, at most `step` metres or radians apart, each with the metres driven to it.
    pub fn walk(&self, from: PathPosition, step: f64) -> impl Iterator<Item = (PathPosition, f64)> + '_ {
        std::iter::successors(
            self.0.get(from.stroke).map(|_| (from, 0.0)),
            move |&(PathPosition { stroke, along }, driven)| {
                let next = (along + step).min(self.0[stroke].extent());
                match &self.0[stroke] {
                    _ if next <= along => self
                        .0
                        .get(stroke + 1)
                        .map(|_| (PathPosition { stroke: stroke + 1, along: 0.0 }, driven)),
                    PathSection::Drive(_) => {
                        Some((PathPosition { stroke, along: next }, driven + next - along))
                    }
                    PathSection::Spin(..) => Some((PathPosition { stroke, along: next }, driven)),
                }
            },
        )
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::{FRAC_PI_2, PI, TAU};

    use super::*;

    #[test]
    fn segments_join_up_and_part_into_strokes_where_the_robot_must_stand() {
        use Segment::{Arc, Line, Spin};
        let segments =
            [Line(1.0), Arc(FRAC_PI_2, 1.5), Line(8.0), Spin(-FRAC_PI_2), Line(-2.0), Arc(-PI, 1.0)];
        let path = Path::of_segments(Pose::new(10.0, 0.0, 0.0), &segments);
        let ends: Vec<Pose> = path.0.iter().map(|stroke| stroke.pose_at(stroke.extent())).collect();
        let wanted =
            [[12.5, 9.5, FRAC_PI_2], [12.5, 9.5, 0.0], [10.5, 9.5, 0.0], [10.5, 7.5, PI]].map(Pose::from);
        assert_eq!(ends.len(), 4);
        for (end, wanted) in ends.into_iter().zip(wanted) {
            assert!(
                end.between(wanted).position.norm() < 1e-9 && end.between(wanted).heading.abs() < 1e-9,
                "{end:?}"
            );
        }
        let (last, driven) = path.walk(PathPosition::default(), 0.3).last().unwrap();
        assert!(last == path.end() && (driven - (11.0 + 1.75 * PI)).abs() < 1e-9);
    }

    #[test]
    fn at_a_crossing_the_point_abreast_stays_on_its_own_branch() {
        let path = Path::of_segments(Pose::default(), &[Segment::Arc(TAU, 1.5), Segment::Arc(-TAU, 1.5)]);
        let PathSection::Drive(eight) = &path.0[0] else { panic!() };
        for branch in [0.0, 1.5 * TAU, 3.0 * TAU] {
            assert!((eight.abreast_of(Vec2::new(0.01, -0.02), branch - 0.1) - branch - 0.01).abs() < 1e-3);
        }
    }
}
