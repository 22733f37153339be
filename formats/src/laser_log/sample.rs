//! The stretch of a log on which a lidar's trim is measured.

use amble_nav::geometry::{Pose, PoseTolerance};
use amble_nav::localization::slam::{ScanCorrection, ScanSequence};
use amble_nav::scan::DeskewedScan;
use amble_nav::time::Seconds;

use super::{LaserLog, LogEntry, LogError, LogReader};

const MOST_SCANS: usize = 600;
/// With fewer, the sample says too little.
const FEWEST_SCANS: usize = 100;
/// A scan joins it once the robot has moved this far from the last.
const SPACING: PoseTolerance = PoseTolerance { distance: 0.02, angle: 0.02 };

struct LogSection<'a> {
    log: &'a LaserLog,
    entries: Vec<LogEntry>,
}

impl ScanSequence for LogSection<'_> {
    fn scans(&self) -> usize {
        self.entries.len()
    }

    fn sweep(&self, index: usize, trim: ScanCorrection) -> DeskewedScan {
        self.log.sweep(&self.entries[index], trim)
    }

    fn odometry(&self, index: usize, lag: Seconds) -> Pose {
        let entry = &self.entries[index];
        self.log.odometry(entry, (entry.scan.at.midpoint(entry.scan.ended_at()) + lag).as_secs())
    }

    fn is_timed(&self) -> bool {
        matches!(self.log.reader, LogReader::Bag(_))
    }
}

impl LaserLog {
    /// Measures each lidar's trim, which is applied from then on. Without odometry there is none.
    pub fn trim(&mut self) -> Result<&[ScanCorrection], LogError> {
        let mut stretches: Vec<_> =
            self.trims.iter().map(|_| LogSection { log: self, entries: Vec::new() }).collect();
        self.entries(&mut |entry| {
            let (entries, pose) = (&mut stretches[entry.lidar].entries, |it: &LogEntry| {
                self.odometry(it, it.scan.at.as_secs())
            });
            let has_moved =
                entries.last().is_none_or(|last| !pose(last).between(pose(&entry)).is_within(SPACING));
            if entries.len() < MOST_SCANS && has_moved && entry.scan.check().is_ok() {
                entries.push(entry);
            }
        })?;
        let trim = |it: &LogSection<'_>| {
            if it.scans() < FEWEST_SCANS { ScanCorrection::default() } else { ScanCorrection::of(it) }
        };
        self.trims = stretches.iter().map(trim).collect();
        Ok(&self.trims)
    }
}
