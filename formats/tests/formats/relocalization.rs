//! Finding the robot in the second half of the Intel log, on a map of the first.

use std::sync::Arc;

use amble_formats::laser_log::{LaserLog, LogOptions};
use amble_nav::geometry::Pose;
use amble_nav::localization::mcl::{GlobalLocalization, LocalizationStatus, MapLocalizer};
use amble_nav::localization::scan_matching::{LikelihoodField, ScorePyramid};
use amble_nav::localization::slam::{BatchSlam, LocalSlam, MAP_RESOLUTION, MappingResult};
use amble_nav::maps::occupancy::Cell;
use amble_nav::scan::DeskewedScan;
use amble_nav::time::Timestamp;

const STARTS: usize = 20;
const TRAVEL: f64 = 10.0;
const NEAR: f64 = 0.3;

fn map(sweeps: &[DeskewedScan]) -> MappingResult {
    let mut slam = BatchSlam::new(1);
    sweeps.iter().for_each(|sweep| slam.add(0, sweep, true));
    slam.finish()
}

/// The error at each sweep, where it is sure. The scans are 0.2 s apart, and it searches every 3 s.
fn errors(
    likelihood_field: &Arc<LikelihoodField>,
    scores: &ScorePyramid,
    sweeps: &[DeskewedScan],
    truth: &[Pose],
) -> Vec<Option<f64>> {
    let (mut local, mut localizer) = (
        LocalSlam::new(Pose::default(), sweeps[0].robot, 1),
        MapLocalizer::new(likelihood_field.clone(), vec![]),
    );
    let error = |(index, (sweep, truth)): (usize, (&DeskewedScan, &Pose))| {
        local.add(0, sweep);
        localizer.update(Timestamp(index as f64 * 0.2), local.pose(), local.view());
        if let Some(trail) = localizer.trail().filter(|_| index % 15 == 0) {
            localizer.take(
                GlobalLocalization::new(trail).advance(likelihood_field, scores, usize::MAX).expect("an end"),
            );
        }
        let (frame, _) =
            localizer.local_frame().filter(|_| localizer.standing() == LocalizationStatus::Sure)?;
        Some(truth.between(frame.compose(local.pose())).position.norm())
    };
    sweeps.iter().zip(truth).enumerate().map(error).collect()
}

#[test]
#[ignore = "needs ../shared"]
fn started_with_no_pose_it_finds_itself_within_ten_metres_and_is_never_sure_while_wrong() {
    let mut sweeps = Vec::new();
    let log = LaserLog::open(&crate::shared("carmen/intel.clf.gz"), &LogOptions::default()).unwrap();
    log.play(|scan| sweeps.push(scan.sweep.clone())).unwrap();
    let (half, route) = (sweeps.len() / 2, map(&sweeps).route);
    let likelihood_field =
        Arc::new(LikelihoodField::of(&map(&sweeps[..half]).pose_graph.draw(MAP_RESOLUTION)));
    let (scores, mut driven) = (ScorePyramid::of(&likelihood_field), vec![0.0]);
    for pair in sweeps.windows(2) {
        driven.push(driven[driven.len() - 1] + pair[0].robot.between(pair[1].robot).position.norm());
    }

    let leg = |start: usize| start..driven.partition_point(|metres| *metres < driven[start] + TRAVEL);
    let is_covered = |leg: &std::ops::Range<usize>| {
        leg.end < route.len()
            && route[leg.clone()].iter().all(|pose| likelihood_field.cell_at(pose.position) != Cell::Unknown)
    };
    let legs: Vec<_> = (half..route.len()).map(leg).filter(is_covered).collect();
    let mut found = 0;
    for leg in (0..STARTS).map(|number| legs[number * legs.len() / STARTS].clone()) {
        let errors = errors(&likelihood_field, &scores, &sweeps[leg.clone()], &route[leg.clone()]);
        let worst = errors.iter().flatten().fold(0.0_f64, |worst, error| worst.max(*error));
        let sure_after =
            errors.iter().position(Option::is_some).map(|it| driven[leg.start + it] - driven[leg.start]);
        println!("scan {}: sure after {sure_after:.1?} m, and then out by {worst:.2} m at worst", leg.start);
        assert!(worst < NEAR);
        found += usize::from(errors[errors.len() - 1].is_some());
    }
    println!("{found} of {STARTS} were found");
    assert!(found >= 18);
}
