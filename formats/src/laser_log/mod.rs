//! Recordings of lidar scans and odometry: CARMEN logs, ROS 1 bags, and ROS 2 bags in MCAP or SQLite.
//!
//! A log is read twice, first to learn what it holds and then for its scans, so that it need not fit in memory.

mod bag;
mod carmen;
mod container;
mod odometry_jumps;
mod own_recording;
mod ros1;
mod ros2;
mod sample;
mod transforms;
mod unpack_limit;
mod wire;

use std::io;
use std::path::{Path, PathBuf};

use amble_nav::geometry::{Footprint, Pose};
use amble_nav::kinematics::odometry_buffer::{OdometryBuffer, OdometrySample};
use amble_nav::localization::slam::ScanCorrection;
use amble_nav::scan::{ConditionedScan, DeskewedScan, LidarMount, PersistenceFilter, Scan, ScanFault};
use container::{Container, LogFormat};
pub use own_recording::{RecordedMessage, tell};

/// Hands over the topic, type and bytes of each message in a bag. Returns warnings.
pub(crate) fn each_message(
    path: &Path,
    take: &mut dyn FnMut(&str, &str, &[u8]),
) -> Result<Vec<String>, LogError> {
    let container = Container::open(path)?;
    if container.kind == LogFormat::Text {
        return Ok(Vec::new());
    }
    container.messages(&mut |message| take(message.topic, message.kind, message.data))
}

/// Why a log cannot be used.
#[derive(Debug, thiserror::Error)]
pub enum LogError {
    /// The operating system refused.
    #[error("cannot read {}: {}", .0.display(), .1)]
    Unreadable(PathBuf, io::Error),
    /// It holds no scans, with what it holds in their place.
    #[error("{} holds no laser scans: {}", .0.display(), .1)]
    NoScans(PathBuf, String),
    /// The user must choose, or has chosen what is not there.
    #[error("{}: {}", .0.display(), .1)]
    Choice(PathBuf, String),
}

/// What the user has chosen. The rest is found in the log.
#[derive(Clone, Debug, Default)]
pub struct LogOptions {
    /// The topics of the lidars.
    pub scans: Vec<String>,
    /// The topic of odometry.
    pub odometry: Option<String>,
    /// True ignores any odometry.
    pub without_odometry: bool,
    /// The mount of the only lidar.
    pub mount: Option<LidarMount>,
}

/// What a log was found to hold.
#[derive(Clone, Debug, Default)]
pub struct LogContents {
    /// The name and mount of each lidar.
    pub lidars: Vec<(String, LidarMount)>,
    /// The scans of them all.
    pub scans: usize,
    /// Where odometry comes from, if there is any.
    pub odometry: Option<String>,
    /// What the user should know.
    pub warnings: Vec<String>,
}

/// One scan of a log.
pub struct LoggedScan<'a> {
    /// The log's own time stamp, s.
    pub stamp: f64,
    /// An index into [`LogContents::lidars`].
    pub lidar: usize,
    /// It has no beams if the scan was faulty.
    pub sweep: &'a DeskewedScan,
    /// What was wrong with the scan.
    pub fault: Option<ScanFault>,
}

struct LogEntry {
    lidar: usize,
    scan: Scan,
    /// Its place among a bag's messages.
    place: usize,
    /// Odometry's pose, if the scan carries it.
    carried: Pose,
}

enum LogReader {
    Carmen(carmen::CarmenReader),
    Bag(bag::BagReader),
}

/// A log that is ready to be played.
pub struct LaserLog {
    /// What it holds.
    pub contents: LogContents,
    container: Container,
    reader: LogReader,
    trims: Vec<ScanCorrection>,
}

impl LaserLog {
    /// Opens a file, which may be compressed, or the folder of a ROS 2 bag.
    pub fn open(path: &Path, choices: &LogOptions) -> Result<Self, LogError> {
        let container = Container::open(path)?;
        let (reader, mut contents) = match container.kind {
            LogFormat::Text => carmen::CarmenReader::open(&container, choices)
                .map(|(it, found)| (LogReader::Carmen(it), found))?,
            _ => bag::BagReader::open(&container, choices).map(|(it, found)| (LogReader::Bag(it), found))?,
        };
        match (choices.mount, contents.lidars.as_mut_slice()) {
            (None, _) => {}
            (Some(chosen), [(_, mount)]) => *mount = chosen,
            _ => {
                return Err(LogError::Choice(
                    path.into(),
                    "--mount is for one lidar; choose it with --scan".into(),
                ));
            }
        }
        Ok(Self {
            trims: vec![ScanCorrection::default(); contents.lidars.len()],
            contents,
            container,
            reader,
        })
    }

    /// Hands over each scan, in the log's order, whatever its time stamp.
    pub fn play(&self, mut take: impl FnMut(LoggedScan<'_>)) -> Result<(), LogError> {
        let mut persistence = PersistenceFilter::default();
        self.entries(&mut |entry| {
            let sweep = &mut self.sweep(&entry, self.trims[entry.lidar]);
            persistence.confirm(sweep);
            take(LoggedScan {
                stamp: entry.scan.at.as_secs(),
                lidar: entry.lidar,
                sweep,
                fault: entry.scan.check().err(),
            });
        })
    }

    fn entries(&self, take: &mut dyn FnMut(LogEntry)) -> Result<(), LogError> {
        match &self.reader {
            LogReader::Carmen(reader) => reader.play(&self.container, take),
            LogReader::Bag(reader) => reader.play(&self.container, take),
        }
    }

    fn odometry(&self, entry: &LogEntry, stamp: f64) -> Pose {
        match &self.reader {
            _ if self.contents.odometry.is_none() => Pose::default(),
            LogReader::Carmen(_) => entry.carried,
            LogReader::Bag(reader) => reader.odometry(entry.place, stamp),
        }
    }

    fn sweep(&self, entry: &LogEntry, trim: ScanCorrection) -> DeskewedScan {
        let (mut scan, mut track) = (entry.scan.clone(), OdometryBuffer::default());
        let mut sweep = DeskewedScan {
            robot: self.odometry(entry, (scan.at + trim.lag).as_secs()),
            ..DeskewedScan::default()
        };
        if scan.check().is_err() {
            return sweep;
        }
        let is_a_hit = |range: &&mut f32| {
            **range > 0.0 && (scan.min_range..scan.max_range).contains(&f64::from(**range))
        };
        scan.ranges.iter_mut().filter(is_a_hit).for_each(|range| *range += trim.range_offset as f32);
        scan.first_angle -= scan.angle_step * trim.spread * (scan.ranges.len() - 1) as f64 / 2.0;
        scan.angle_step *= 1.0 + trim.spread;
        if trim.reversed {
            scan.ranges.reverse();
            scan.first_angle += scan.angle_step * (scan.ranges.len() - 1) as f64;
            scan.angle_step = -scan.angle_step;
        }
        for at in [scan.at, scan.at.midpoint(scan.ended_at()), scan.ended_at()] {
            track.push(OdometrySample {
                at,
                pose: self.odometry(entry, (at + trim.lag).as_secs()),
                ..OdometrySample::default()
            });
        }
        ConditionedScan::of(scan).deskew(
            &self.contents.lidars[entry.lidar].1,
            &Footprint::point(),
            &track,
            &mut sweep,
        );
        sweep
    }
}
