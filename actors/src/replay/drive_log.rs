//! What calibration needs of a recording.

use std::path::Path;

use amble_nav::calibration::DriveLog;
use amble_nav::time::{Seconds, Timestamp};

use super::ReplayError;
use super::{read_tape, recorded_robot};
use crate::config::CheckedRobot;
use crate::recording::tape::{RecordedInput, TapeItem};

/// Scans closer in time than this add nothing.
const SCAN_SPACING: Seconds = Seconds(0.15);
/// Only so much of a run is read.
const LONGEST_DRIVE: Seconds = Seconds(1800.0);

/// The robot of the run at `path`, its drive, and what is amiss with the files. `robot` chooses among several.
pub fn read_drive(
    path: &Path,
    robot: Option<&str>,
) -> Result<(CheckedRobot, DriveLog, Vec<String>), ReplayError> {
    let (mut found, mut log) = (None, DriveLog::default());
    let warnings = read_tape(path, robot, |items| {
        for item in items.into_iter().flatten() {
            match item {
                TapeItem::Opening(opening) if found.is_none() => {
                    let robot = found.insert(recorded_robot(&opening.robot, &[])?);
                    log.lidars = robot
                        .file
                        .enabled_lidars()
                        .map(|(_, lidar)| (lidar.mounting(), Vec::new()))
                        .collect();
                }
                item if log.travel.last().is_none_or(|(at, _)| *at < Timestamp::ZERO + LONGEST_DRIVE) => {
                    add(&mut log, item)
                }
                _ => {}
            }
        }
        Ok(())
    })?;
    let robot = found.ok_or(ReplayError::NoStart)?;
    if let Some(trim) = robot.file.drive.trim() {
        log.travel
            .iter_mut()
            .for_each(|(_, travel)| *travel = [0, 1].map(|side| travel[side] / trim.sizes[side]));
    }
    Ok((robot, log, warnings))
}

fn add(log: &mut DriveLog, item: TapeItem) {
    match item {
        TapeItem::Command(at, twist) => log.commands.push((at, twist)),
        TapeItem::Push(at, stick) => log.pushes.push((at, stick)),
        TapeItem::Stimulus(_, RecordedInput::Wheels(wheels)) => log.travel.push((wheels.at, wheels.travel)),
        TapeItem::Stimulus(_, RecordedInput::Imu(imu)) => log.gyro.push((imu.at, imu.turn_rate)),
        TapeItem::Stimulus(_, RecordedInput::Scan(lidar, scan)) => {
            if let Some((_, scans)) = log.lidars.get_mut(lidar)
                && scans.last().is_none_or(|last| scan.at > last.at + SCAN_SPACING)
            {
                scans.push(scan);
            }
        }
        _ => {}
    }
}
