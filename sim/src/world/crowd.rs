//! Everyone on foot. Recorded people walk as they were recorded, and give way to nothing.

use std::sync::Arc;

use amble_formats::people::Walk;
use amble_nav::geometry::{Shape, Vec2, left_of};
use amble_nav::time::{Seconds, Timestamp};

use crate::world::pedestrian::{Gaps, Pedestrian, RADIUS};

const LEG_RADIUS: f64 = 0.06;
/// Each leg is this far to one side, and swings up to this far ahead and behind, m.
const STANCE: f64 = 0.1;
const SWING: f64 = 0.15;
/// Full gait cycles a second.
const CADENCE: f64 = 0.9;

#[derive(Clone)]
pub struct Crowd {
    recorded: Arc<[Walk]>,
    pedestrians: Vec<Pedestrian>,
}

/// One person at one instant.
#[derive(Clone, Copy)]
pub struct Walker {
    position: Vec2,
    velocity: Vec2,
    gait: f64,
}

impl Crowd {
    pub fn new(walks: Vec<Walk>, pedestrians: Vec<Pedestrian>) -> Self {
        Self { recorded: walks.into(), pedestrians }
    }

    /// Lets the simulated people walk on to `now`. `gaps` is as for [`Pedestrian::advance_to`], less the people.
    pub fn advance_to(&mut self, now: Timestamp, gaps: impl Fn(Vec2, Seconds) -> Gaps) {
        let everyone: Vec<Walker> =
            if self.pedestrians.is_empty() { Vec::new() } else { self.at(now).collect() };
        for (pedestrian, own) in self.pedestrians.iter_mut().zip(0..) {
            let others =
                || everyone.iter().enumerate().filter(|(number, _)| *number != own).map(|(_, other)| other);
            pedestrian.advance_to(now, |place, ahead| {
                let to_people = others()
                    .map(|other| (other.position + other.velocity * ahead.as_secs() - place).norm() - RADIUS);
                Gaps { people: to_people.fold(f64::INFINITY, f64::min), ..gaps(place, ahead) }
            });
        }
    }

    pub fn size(&self) -> usize {
        self.recorded.len() + self.pedestrians.len()
    }

    /// The first and the last time at which anyone recorded exists.
    pub fn span(&self) -> Option<[Timestamp; 2]> {
        let times = || self.recorded.iter().flat_map(|walk| &walk.samples).map(|(at, _)| Timestamp(*at));
        Some([times().reduce(Timestamp::min)?, times().reduce(Timestamp::max)?])
    }

    /// Everyone who exists at `time`, the simulated ones first.
    pub fn at(&self, time: Timestamp) -> impl Iterator<Item = Walker> + '_ {
        let gait = move |number: usize| std::f64::consts::TAU * CADENCE * time.as_secs() + number as f64;
        let simulated = self.pedestrians.iter().enumerate().map(
            move |(number, &Pedestrian { at, position, velocity, .. })| Walker {
                position: position + velocity * (time - at).as_secs(),
                velocity,
                gait: gait(number),
            },
        );
        simulated.chain(self.recorded.iter().enumerate().filter_map(move |(number, Walk { samples, .. })| {
            let later = samples.partition_point(|(at, _)| *at <= time.as_secs());
            let ((from_time, from), (to_time, to)) =
                (samples.get(later.checked_sub(1)?)?, samples.get(later)?);
            let velocity = (to - from) / (to_time - from_time);
            Some(Walker {
                position: from + velocity * (time.as_secs() - from_time),
                velocity,
                gait: gait(number),
            })
        }))
    }
}

impl Walker {
    pub fn body(self) -> Shape {
        Shape::Disc(self.position, RADIUS)
    }

    pub fn is_still(self) -> bool {
        self.velocity == Vec2::zeros()
    }

    /// What a lidar sees.
    pub fn legs(self) -> [Shape; 2] {
        let ahead = self.velocity.try_normalize(1e-6).unwrap_or(Vec2::x());
        let offset =
            left_of(ahead) * STANCE + ahead * SWING * self.velocity.norm().min(1.0) * self.gait.sin();
        [offset, -offset].map(|offset| Shape::Disc(self.position + offset, LEG_RADIUS))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_person_exists_between_their_rows_on_two_moving_legs_within_their_disc() {
        let crowd = Crowd::new(
            vec![Walk { id: "1".into(), samples: vec![(1.0, Vec2::zeros()), (5.0, Vec2::new(6.0, 0.0))] }],
            Vec::new(),
        );
        assert_eq!([0.9, 1.0, 4.9, 5.1].map(|time| crowd.at(Timestamp(time)).count()), [0, 1, 1, 0]);
        let mut strides = Vec::new();
        for time in (10..50).map(|tenth| f64::from(tenth) / 10.0) {
            let [Shape::Disc(left, radius), Shape::Disc(right, _)] =
                crowd.at(Timestamp(time)).next().unwrap().legs()
            else {
                panic!()
            };
            assert!((left - Vec2::new(1.5 * (time - 1.0), 0.0)).norm() + radius <= RADIUS);
            strides.push(left.x - right.x);
        }
        assert!(strides.iter().any(|stride| *stride > 0.2) && strides.iter().any(|stride| *stride < -0.2));
    }
}
