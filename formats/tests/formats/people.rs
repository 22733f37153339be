//! The people tracker on the bags of Leigh, Pineau, Olmedo and Zhang (2015), against their labels, by the CLEAR MOT
//! measures of Bernardin and Stiefelhagen (2008).
//!
//! The tracker's constants are fitted on the first part of each bag. The rest is held out.

use std::collections::BTreeMap;

use amble_formats::laser_log::{LaserLog, LogOptions};
use amble_nav::geometry::{Vec2, bearing};
use amble_nav::localization::slam::LocalSlam;
use amble_nav::perception::world_model::{Observation, WorldModel};
use amble_nav::time::Timestamp;

const MATCHING: f64 = 0.75;

#[derive(Clone, Copy, Debug, Default)]
struct Score {
    labels: f64,
    found: f64,
    false_positives: f64,
    switches: f64,
    error: f64,
}

impl Score {
    fn accuracy(&self) -> f64 {
        (self.found - self.false_positives - self.switches) / self.labels
    }
}

/// The scores of the part before `split`, of the rest, and of the whole. Only scans that have a label count, and only
/// people at these `bearings` from the lidar, in degrees.
fn score(name: &str, bearings: std::ops::Range<f64>, split: f64) -> [Score; 3] {
    let mut labels = BTreeMap::<i64, Vec<(u32, Vec2)>>::new();
    for row in csv::Reader::from_path(crate::shared(&format!("bags/ros1/{name}.labels.csv")))
        .expect("labels")
        .deserialize()
    {
        let (_, stamp, id, x, y): (f64, f64, u32, f64, f64) = row.expect("numbers");
        labels.entry((stamp * 100.0).round() as i64).or_default().push((id, Vec2::new(x, y)));
    }
    let log = LaserLog::open(&crate::shared(&format!("bags/ros1/{name}.bag.gz")), &LogOptions::default())
        .expect("a bag");
    let (mut model, mut scores) = (WorldModel::default(), [Score::default(); 3]);
    let (mut last_match, mut began, mut slam) = (BTreeMap::new(), None, None);
    let played = log.play(|scan| {
        let mut sweep = scan.sweep.clone();
        sweep.at = Timestamp(scan.stamp - *began.get_or_insert(scan.stamp));
        // As on a robot, local SLAM takes out the drift of odometry. With no odometry, the robot is taken to stand.
        let slam = slam.get_or_insert_with(|| LocalSlam::new(sweep.robot, sweep.robot, 1));
        if log.contents.odometry.is_some() {
            slam.add(0, &sweep);
        }
        model
            .observe(Observation { odometry_in_map: Some(slam.odometry_frame()), ..Observation::of(&sweep) });

        let Some(labels) = labels.get(&((scan.stamp * 100.0).round() as i64)) else { return };
        let lidar = sweep.robot.compose(log.contents.lidars[0].1.pose).frame();
        let mut people: Vec<(u64, Vec2)> =
            model.people().map(|it| (it.id, lidar.to_local(it.position))).collect();
        let mut add = |change: &dyn Fn(&mut Score)| {
            change(&mut scores[usize::from(sweep.at >= Timestamp(split))]);
            change(&mut scores[2]);
        };
        for (id, place) in labels {
            add(&|score| score.labels += 1.0);
            let cost = |(number, at): &(u64, Vec2)| {
                (at - place).norm() - f64::from(last_match.get(id) == Some(number))
            };
            people.sort_by(|a, b| cost(a).total_cmp(&cost(b)));
            let Some(index) = people.iter().position(|(_, at)| (at - place).norm() < MATCHING) else {
                continue;
            };
            let (number, at) = people.remove(index);
            let switched = last_match.insert(*id, number).is_some_and(|last| last != number);
            add(&|score| {
                score.found += 1.0;
                score.error += (at - place).norm();
                score.switches += f64::from(switched);
            });
        }
        let others = people.iter().filter(|(_, at)| bearings.contains(&bearing(*at).to_degrees())).count();
        add(&|score| score.false_positives += others as f64);
    });
    played.expect("a readable bag");
    for (part, it) in ["fitted", "held out", "whole"].into_iter().zip(scores) {
        let (recall, accuracy, precision) = (it.found / it.labels, it.accuracy(), it.error / it.found);
        println!("{name}, {part}: {it:.0?}, recall {recall:.3}, MOTA {accuracy:.3}, MOTP {precision:.3} m");
    }
    scores
}

#[test]
#[ignore = "needs ../shared"]
fn it_finds_the_people_that_were_labelled_indoors() {
    let [fitted, _, whole] = score("general_tracking_moving_1", -80.0..12.0, 47.0);
    assert!(whole.labels > 150.0 && fitted.accuracy() >= 0.3 && whole.accuracy() >= 0.2);
}

#[test]
#[ignore = "needs ../shared"]
fn it_finds_the_person_that_was_labelled_outdoors_and_little_of_the_grass() {
    let [_, _, whole] = score("person_following_outdoor_1", -180.0..180.0, 360.0);
    assert!(whole.labels > 6000.0 && whole.found >= 0.97 * whole.labels && whole.false_positives < 21_647.0);
}
