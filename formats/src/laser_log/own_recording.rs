//! The standard messages of one of amble's own recordings, in order.

use std::collections::HashMap;
use std::path::Path;

use amble_nav::geometry::Pose;
use amble_nav::kinematics::odometry_buffer::OdometrySample;
use amble_nav::scan::{LidarMount, Scan};
use amble_nav::time::Timestamp;
use nalgebra::Vector3;

use super::LogError;
use super::container::{Container, LogFormat};
use super::transforms::flattened;
use super::wire::Decoded;

/// One message.
pub enum RecordedMessage {
    /// In the odometry frame.
    Odometry(OdometrySample),
    /// Where that frame lies in the map.
    Placed(Pose),
    /// A level lidar's scan, and where that lidar is mounted.
    Scan(LidarMount, Scan),
    /// The wheels were told something.
    Command,
    /// Something happened.
    Event {
        /// The device or actor that it is about.
        source: String,
        /// In words.
        message: String,
        /// True if it should not have.
        warning: bool,
    },
}

/// Hands over each message with its topic, its robot's prefix, and its time from the first. Returns warnings.
pub fn tell(
    path: &Path,
    take: &mut dyn FnMut(&str, &str, Timestamp, RecordedMessage),
) -> Result<Vec<String>, LogError> {
    let (container, mut mounts, mut epoch) = (Container::open(path)?, HashMap::new(), None);
    if container.kind == LogFormat::Text {
        return Ok(Vec::new());
    }
    container.messages(&mut |message| {
        let mut since_epoch =
            |stamp: f64| Timestamp(stamp - *epoch.get_or_insert(if stamp < 1e9 { 0.0 } else { stamp }));
        let prefix_of = |name: &str, own: &str| {
            name.rsplit_once(own).map(|(prefix, _)| prefix.trim_matches('/').to_owned())
        };
        let told = match (message.decode(), message.topic) {
            (Some(Decoded::Transforms(joints)), "/tf_static") => {
                for joint in joints {
                    let upside_down = (joint.pose.rotation * Vector3::z()).z < 0.0;
                    mounts.insert(joint.child, LidarMount { pose: flattened(&joint.pose), upside_down });
                }
                None
            }
            (Some(Decoded::Transforms(joints)), _) => {
                joints.into_iter().find(|it| it.parent == "map").and_then(|it| {
                    Some((
                        prefix_of(&it.child, "odom")?,
                        since_epoch(it.stamp),
                        RecordedMessage::Placed(flattened(&it.pose)),
                    ))
                })
            }
            (Some(Decoded::Odometry(it)), topic) => {
                prefix_of(topic, "/odom").zip(message.twist()).map(|(prefix, twist)| {
                    let at = since_epoch(it.stamp);
                    (
                        prefix,
                        at,
                        RecordedMessage::Odometry(OdometrySample { at, pose: flattened(&it.pose), twist }),
                    )
                })
            }
            (Some(Decoded::Scan(frame, scan)), topic) => {
                prefix_of(topic, "/lidars/").zip(mounts.get(&frame)).map(|(prefix, mount)| {
                    let at = since_epoch(scan.at.as_secs());
                    (prefix, at, RecordedMessage::Scan(*mount, Scan { at, ..scan }))
                })
            }
            (_, "/rosout") => message.log().map(|(stamp, warning, name, message)| {
                let (prefix, source) = name.rsplit_once('/').unwrap_or(("", &name));
                (
                    prefix.to_owned(),
                    since_epoch(stamp),
                    RecordedMessage::Event { source: source.into(), message, warning },
                )
            }),
            (_, topic) => prefix_of(topic, "/cmd_vel")
                .zip(message.stamp())
                .map(|(prefix, stamp)| (prefix, since_epoch(stamp), RecordedMessage::Command)),
        };
        told.into_iter().for_each(|(prefix, at, told)| take(message.topic, &prefix, at, told));
    })
}
