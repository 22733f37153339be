//! Following someone, or walking beside them (Park 2016, 6.2): who they are, and where the robot's place will be.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::ControlState;
use crate::geometry::{Shape, Vec2, bearing, direction, left_of, wrap};
use crate::perception::people::Person;
use crate::time::{Seconds, Timestamp};

/// The tuning of following someone and of walking beside them.
struct CompanionParameters {
    /// The person must be found within this distance of where they were said to be, m.
    acquisition_distance: f64,
    /// The person must be found within this time.
    acquisition_timeout: Seconds,
    /// Someone who appears this near to where a lost companion should be is that companion, m.
    reacquisition_distance: f64,
    /// A lost companion can be regained for this long.
    reacquisition_timeout: Seconds,
    /// The places that the companion is known to have passed are noted this far apart, m.
    trail_spacing: f64,
    /// The heading of someone who is slower than this is not known, m/s.
    min_walking_speed: f64,
    /// The companion's heading is filtered with this time constant.
    heading_time_constant: Seconds,
    /// The companion's rate of turn is filtered with this time constant.
    turn_rate_time_constant: Seconds,
    /// The companion is expected to keep turning for this long.
    turn_duration: Seconds,
    /// A quicker turn than this is a swerve, which will not last, rad/s.
    max_turn_rate: f64,
    /// A straight way, or a place at the companion's side, needs this much more room than the body's half-width, m.
    clearance: f64,
    /// The robot's place is never put further than this along the companion's trail, so that it does not lie round a
    /// corner, m.
    max_trail_distance: f64,
}

const COMPANION: CompanionParameters = CompanionParameters {
    acquisition_distance: 2.0,
    acquisition_timeout: Seconds(3.0),
    reacquisition_distance: 0.9,
    reacquisition_timeout: Seconds(2.5),
    trail_spacing: 0.3,
    min_walking_speed: 0.3,
    heading_time_constant: Seconds(0.3),
    turn_rate_time_constant: Seconds(1.0),
    turn_duration: Seconds(1.5),
    max_turn_rate: 0.3,
    clearance: 0.2,
    max_trail_distance: 2.5,
};

/// Where to be, relative to a companion.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
pub enum CompanionSide {
    /// On their trail.
    Behind,
    /// On their left.
    Left,
    /// On their right.
    Right,
    /// On whichever side is nearer and has room.
    EitherSide,
}

/// An order to keep someone company.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub struct AccompanyRequest {
    /// Where they are at first, in the map frame.
    pub near: Vec2,
    /// From their middle to the robot's, m.
    pub distance: f64,
    /// Where to be.
    pub station: CompanionSide,
}

/// Why there is no companion.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error, Deserialize, Serialize)]
pub enum CompanionLost {
    /// Nobody was there at the start.
    #[error("nobody is within {} m of that place", COMPANION.acquisition_distance)]
    Nobody,
    /// They were lost from sight on the way.
    #[error("it has lost sight of the person")]
    Lost,
}

/// One companion, in the odometry frame.
#[derive(Deserialize, Serialize)]
pub struct CompanionTrack {
    escort: AccompanyRequest,
    half_width: f64,
    began_at: Option<Timestamp>,
    person: Option<Person>,
    heading: Option<f64>,
    turn_rate: f64,
    crumbs: VecDeque<Vec2>,
}

impl CompanionTrack {
    pub(super) fn new(escort: AccompanyRequest, half_width: f64) -> Self {
        Self {
            escort,
            half_width,
            began_at: None,
            person: None,
            heading: None,
            turn_rate: 0.0,
            crumbs: VecDeque::new(),
        }
    }

    /// Finds them among the people who are known now. True if they are there; false while they may yet turn up.
    pub(super) fn update(&mut self, now: &ControlState<'_>) -> Result<bool, CompanionLost> {
        let nearest = |place: Vec2, reach: f64, seen_since: Timestamp| {
            let away = |person: &&Person| (person.position_at(now.at) - place).norm();
            let near =
                now.people.iter().filter(|person| away(person) < reach && person.first_seen_at >= seen_since);
            near.min_by(|a, b| away(a).total_cmp(&away(b)))
        };
        let (found, give_up) = match self.person {
            None => {
                let place = now.odometry_in_map.frame().to_local(self.escort.near);
                (
                    nearest(place, COMPANION.acquisition_distance, Timestamp::LONG_AGO),
                    (
                        *self.began_at.get_or_insert(now.at) + COMPANION.acquisition_timeout,
                        CompanionLost::Nobody,
                    ),
                )
            }
            // Anyone who was in sight together with them is someone else.
            Some(last) => {
                let same = now.people.iter().find(|person| person.id == last.id);
                let again = || {
                    nearest(
                        last.position_at(now.at),
                        COMPANION.reacquisition_distance,
                        last.seen_at - Seconds(0.3),
                    )
                };
                (same.or_else(again), (last.seen_at + COMPANION.reacquisition_timeout, CompanionLost::Lost))
            }
        };
        let Some(&person) = found else { return if now.at < give_up.0 { Ok(false) } else { Err(give_up.1) } };
        let elapsed = self.person.replace(person).map_or(Seconds::ZERO, |last| person.at - last.at);
        if person.walks && person.velocity.norm() > COMPANION.min_walking_speed {
            let (held, share) = (
                self.heading.unwrap_or(bearing(person.velocity)),
                1.0 - (-elapsed / COMPANION.heading_time_constant).exp(),
            );
            let turn = share * wrap(bearing(person.velocity) - held);
            self.heading = Some(held + turn);
            self.turn_rate += (turn - self.turn_rate * elapsed.as_secs())
                / (COMPANION.turn_rate_time_constant + elapsed).as_secs();
        } else {
            self.turn_rate = 0.0;
        }
        if self.crumbs.back().is_none_or(|last| (last - person.position).norm() > COMPANION.trail_spacing) {
            self.crumbs.push_back(person.position);
        }
        let in_reach = self.crumbs.iter().rposition(|crumb| self.has_room(now, now.pose.position, *crumb));
        let nearest = self
            .crumbs
            .iter()
            .rposition(|crumb| (crumb - now.pose.position).norm() < 2.0 * COMPANION.trail_spacing);
        self.crumbs.drain(..in_reach.max(nearest).unwrap_or(0));
        Ok(true)
    }

    fn has_room(&self, now: &ControlState<'_>, from: Vec2, to: Vec2) -> bool {
        Shape::Segment(from, to)
            .outline(0.2)
            .all(|point| now.obstacles.distance_to(point) > self.half_width + COMPANION.clearance)
    }

    /// The robot's place after each of `steps` steps of length `step`, and the way to face at the end.
    pub(super) fn places(&self, now: &ControlState<'_>, step: Seconds, steps: usize) -> (Vec<Vec2>, f64) {
        let Some(mut person) = self.person else { return (vec![now.pose.position; steps], now.pose.heading) };
        let speed = Some(person.velocity.norm())
            .filter(|speed| *speed > COMPANION.min_walking_speed / 2.0)
            .unwrap_or(0.0);
        person.velocity = self.heading.map_or(Vec2::zeros(), |heading| direction(heading) * speed);
        let path: Vec<Vec2> = person.path(now.at, step, now.obstacles).take(steps).collect();
        if let Some((aside, heading)) = self.side(now, &path).zip(self.heading) {
            return self.round_the_bend(&path, aside, heading, step);
        }
        let mut trail: Vec<Vec2> =
            [now.pose.position].into_iter().chain(self.crumbs.iter().copied()).collect();
        // Within plain sight of them, it makes straight for them.
        trail.truncate(if self.crumbs.len() > 1 { usize::MAX } else { 1 });
        let behind = |(number, place): (usize, &Vec2)| {
            let legs = || trail.iter().zip(trail.iter().skip(1).chain([place]));
            let length: f64 = legs().map(|(from, to)| (to - from).norm()).sum();
            let furthest = if trail.len() > 1 {
                COMPANION.max_trail_distance + number as f64 * step.as_secs() * speed
            } else {
                f64::INFINITY
            };
            let mut left = (length - self.escort.distance).clamp(0.0, furthest);
            for (from, to) in legs() {
                if left <= (to - from).norm() {
                    return from + (to - from).cap_magnitude(left);
                }
                left -= (to - from).norm();
            }
            *place
        };
        let places: Vec<Vec2> = path.iter().enumerate().map(behind).collect();
        let (last, towards) = (
            places[steps - 1],
            if trail.len() > 1 { places[steps - 1] - places[steps * 3 / 4] } else { Vec2::zeros() },
        );
        (places, bearing(if towards.norm() > 0.2 { towards } else { path[steps - 1] - last }))
    }

    /// The places `aside` from their straight `path`, bent as they are turning now, and their heading at its end.
    fn round_the_bend(&self, path: &[Vec2], aside: Vec2, heading: f64, step: Seconds) -> (Vec<Vec2>, f64) {
        let turn_rate = self.turn_rate.clamp(-COMPANION.max_turn_rate, COMPANION.max_turn_rate);
        let turned = |number: usize| {
            turn_rate
                * (COMPANION.heading_time_constant + (step * number as f64).min(COMPANION.turn_duration))
                    .as_secs()
        };
        let mut them = path[0];
        let place = |number: usize| {
            let turn = nalgebra::Rotation2::new(turned(number));
            them += turn * (path[number] - path[number.saturating_sub(1)]);
            them + turn * aside
        };
        ((0..path.len()).map(place).collect(), heading + turned(path.len()))
    }

    /// From them to the place at their side, if there is room there for a while and the robot could get to it.
    fn side(&self, now: &ControlState<'_>, path: &[Vec2]) -> Option<Vec2> {
        let left = left_of(direction(self.heading?)) * self.escort.distance;
        let nearer = if left.dot(&(now.pose.position - path[0])) >= 0.0 { left } else { -left };
        let sides = match self.escort.station {
            CompanionSide::Behind => [None, None],
            CompanionSide::Left => [Some(left), None],
            CompanionSide::Right => [Some(-left), None],
            CompanionSide::EitherSide => [Some(nearer), Some(-nearer)],
        };
        let is_open = |aside: &Vec2| {
            let (first, later) = (path[0] + aside, path[path.len() * 2 / 3] + aside);
            let is_in_sight =
                Shape::Segment(path[0], first).outline(0.1).all(|it| now.obstacles.distance_to(it) > 0.1);
            is_in_sight && self.has_room(now, first, later) && self.has_room(now, now.pose.position, first)
        };
        sides.into_iter().flatten().find(is_open)
    }
}
