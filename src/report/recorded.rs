//! The report of a recording, as its robots believed things to be. It needs only the standard messages, so a run whose
//! start has been rotated away has one too.

use std::collections::{BTreeMap, HashSet};
use std::path::Path;

use amble_actors::api::Event;
use amble_actors::config::CheckedRobot;
use amble_actors::replay::recorded_robots;
use amble_formats::laser_log::{RecordedMessage, tell};
use amble_nav::geometry::{Footprint, Pose};
use amble_nav::scan::{ConditionedScan, DeskewedScan};
use amble_nav::time::{Seconds, Timestamp};
use amble_sim::RobotEvent;

use super::{HtmlReport, MotionHistory, point};
use crate::error::Error;

/// What the lidars hit is drawn once to a cell of this side, m.
const DRAWING_CELL: f64 = 0.06;
/// It is taken from one scan in this long.
const DRAWN_EVERY: Seconds = Seconds(1.0);
/// Clearance is shown up to this, m.
const ROOMY: f64 = 1.0;

struct RecordedRobot {
    track: MotionHistory,
    body: Footprint,
    odometry: amble_nav::kinematics::odometry_buffer::OdometryBuffer,
    odometry_in_map: Pose,
    is_placed: bool,
    /// By each lidar's last scan, with when one of its scans was last drawn.
    lidars: BTreeMap<String, (f64, Timestamp)>,
}

impl RecordedRobot {
    fn new(prefix: &str, robot: Option<&CheckedRobot>) -> Self {
        let name = robot.map_or(if prefix.is_empty() { "robot" } else { prefix }, |robot| &robot.file.name);
        let body = robot.map_or_else(Footprint::point, |robot| robot.vehicle.footprint.clone());
        let (odometry, odometry_in_map, lidars) = Default::default();
        Self {
            track: MotionHistory::new(name, robot.map(|robot| &robot.file)),
            body,
            odometry,
            odometry_in_map,
            is_placed: false,
            lidars,
        }
    }
}

pub fn of_recording(path: &Path) -> Result<HtmlReport, Error> {
    let robots = recorded_robots(path).map_err(|source| Error::Recording { path: path.into(), source })?;
    let (mut report, mut followers) =
        (HtmlReport { title: path.display().to_string(), ..HtmlReport::default() }, BTreeMap::new());
    let (mut drawn, mut sweep, mut topics) = (HashSet::new(), DeskewedScan::default(), BTreeMap::new());
    let warnings = tell(path, &mut |topic, prefix, at, told| {
        let it = followers
            .entry(prefix.to_owned())
            .or_insert_with(|| RecordedRobot::new(prefix, robots.get(prefix)));
        if matches!(told, RecordedMessage::Odometry(_) | RecordedMessage::Scan(..) | RecordedMessage::Command)
        {
            let (_, last, count, gap) =
                topics.entry(topic.to_owned()).or_insert((at, at, 0.0, Seconds::ZERO));
            (*last, *count, *gap) = (at, *count + 1.0, gap.max(at - *last));
        }
        match told {
            RecordedMessage::Odometry(mut state) => {
                it.odometry.push(state);
                state.pose = it.odometry_in_map.compose(state.pose);
                it.track
                    .add(state, it.lidars.values().map(|(clearance, _)| *clearance).fold(f64::NAN, f64::min));
            }
            RecordedMessage::Placed(pose) => {
                // What came before was in another frame.
                if !it.is_placed {
                    it.track = RecordedRobot::new(prefix, robots.get(prefix)).track;
                }
                (it.odometry_in_map, it.is_placed) = (pose, true);
            }
            RecordedMessage::Scan(mount, scan) => {
                ConditionedScan::of(scan).deskew(&mount, &it.body, &it.odometry, &mut sweep);
                let (robot, map) = (sweep.robot.frame(), it.odometry_in_map.frame());
                let (clearance, drawn_at) = it.lidars.entry(topic.to_owned()).or_insert((ROOMY, at));
                *clearance =
                    sweep.hits().map(|hit| it.body.distance(robot.to_local(hit))).fold(ROOMY, f64::min);
                if at > *drawn_at + DRAWN_EVERY {
                    *drawn_at = at;
                    let hits = sweep.hits().map(|hit| map.to_parent(hit));
                    report.points.extend(
                        hits.filter(|hit| drawn.insert(hit.map(|it| (it / DRAWING_CELL).round() as i32)))
                            .map(point),
                    );
                }
            }
            RecordedMessage::Event { source, message, warning } => {
                report.events.push(RobotEvent {
                    robot: it.track.name.clone(),
                    event: Event { t: at.as_secs(), source, message, warning, spoken: false },
                });
            }
            RecordedMessage::Command => {}
        }
    })?;
    warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
    if topics.is_empty() {
        return Err(Error::Usage(format!("{} holds no run of amble's", path.display())));
    }
    for (prefix, RecordedRobot { mut track, .. }) in followers {
        let basis = if robots.contains_key(&prefix) {
            ""
        } else {
            " Its start is missing, and with it the outline and the limits."
        };
        track.verdict = format!(
            "A recording: the pose is the robot's own estimate, and the clearance is by its lidars.{basis}"
        );
        report.robots.push(track);
    }
    let row = |(topic, (first, last, count, gap)): (String, (Timestamp, Timestamp, f64, Seconds))| {
        [
            topic,
            format!("{:.1}", (count - 1.0) / (last - first).as_secs().max(1e-3)),
            format!("{:.0}", gap.as_secs() * 1e3),
        ]
    };
    Ok(HtmlReport { topics: topics.into_iter().map(row).collect(), ..report })
}
