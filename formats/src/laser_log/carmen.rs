//! CARMEN logs: a line of text for each message, in which a scan carries its own odometry.

use std::f64::consts::{FRAC_PI_2, PI};
use std::io::{self, BufRead};

use amble_nav::geometry::{Pose, PoseTolerance};
use amble_nav::scan::{LidarMount, Scan};
use amble_nav::time::{Seconds, Timestamp};

use super::container::{Container, unwrapped};
use super::odometry_jumps::JumpRemover;
use super::unpack_limit::MODEST;
use super::{LogContents, LogEntry, LogError, LogOptions};

/// The kinds of scan line. A log may hold each scan as both, and then the first kind is used.
const KINDS: [&str; 2] = ["FLASER", "ROBOTLASER1"];
/// A reading above this share of the log's largest means that nothing came back.
const TOP_OF_RANGE: f64 = 0.98;
/// The laser's pose gives its mount only if it stays this close to one place on the robot.
const RIGID: PoseTolerance = PoseTolerance { distance: 0.02, angle: 0.02 };

const LONGEST_LINE_IN_MIB: usize = 4;

struct CarmenLine {
    scan: Scan,
    laser: Pose,
    robot: Pose,
}

/// `FLASER n ranges laser robot time host time`, or `ROBOTLASER1 type start span step range accuracy mode n ranges
/// m remissions laser robot ... time host time`.
fn parse(kind: &str, words: &[&str]) -> Option<CarmenLine> {
    let number = |index: usize| words.get(index)?.parse().ok().filter(|number: &f64| number.abs() < 1e10);
    let count = |index: usize| words.get(index)?.parse::<u16>().ok().map(usize::from);
    let pose = |index: usize| Some(Pose::new(number(index)?, number(index + 1)?, number(index + 2)?));
    let first = if kind == KINDS[0] { 1 } else { 8 };
    let (beams, after) = count(first - 1).map(|beams| (beams, first + beams))?;
    let (first_angle, angle_step, poses) = match kind == KINDS[0] {
        true => (-FRAC_PI_2, PI / (beams - beams % 2) as f64, after),
        false => (number(1)?, number(3)?, after + 1 + count(after)?),
    };
    let ranges = words.get(first..after)?.iter().map(|word| word.parse().ok()).collect::<Option<_>>()?;
    let at = number(words.len().checked_sub(3).filter(|index| *index >= poses + 6)?)?;
    let scan = Scan {
        at: Timestamp(at),
        beam_interval: Seconds::ZERO,
        first_angle,
        angle_step,
        min_range: 0.01,
        max_range: 0.0,
        ranges,
    };
    Some(CarmenLine { scan, laser: pose(poses)?, robot: pose(poses + 3)? })
}

/// Reads the next line that is not empty, whichever way it ends. False at the end of the file.
fn next_line(bytes: &mut dyn BufRead, line: &mut Vec<u8>) -> io::Result<bool> {
    let is_an_end = |byte: &&u8| matches!(byte, b'\r' | b'\n');
    line.clear();
    loop {
        let held = bytes.fill_buf()?;
        let skipped = if line.is_empty() { held.iter().take_while(is_an_end).count() } else { 0 };
        let length = held[skipped..].iter().take_while(|byte| !is_an_end(byte)).count();
        let has_ended = held.is_empty() || skipped + length < held.len();
        line.extend(&held[skipped..][..length]);
        bytes.consume(skipped + length);
        if line.len() > LONGEST_LINE_IN_MIB << 20 {
            return Err(io::Error::new(
                io::ErrorKind::FileTooLarge,
                format!("a line is over the limit of {LONGEST_LINE_IN_MIB} MiB"),
            ));
        } else if has_ended {
            return Ok(!line.is_empty());
        }
    }
}

/// Hands over the first word of each line, and the rest.
fn lines(log: &Container, mut take: impl FnMut(&str, &[&str])) -> Result<Vec<String>, LogError> {
    log.read(|part| {
        let (mut bytes, mut line) = (unwrapped(part, MODEST)?.0, Vec::new());
        while next_line(&mut bytes, &mut line)? {
            let text = String::from_utf8_lossy(&line);
            if let [kind, rest @ ..] =
                &text.trim_start_matches('\u{FEFF}').split_ascii_whitespace().collect::<Vec<_>>()[..]
            {
                take(kind, rest);
            }
        }
        Ok(())
    })
}

#[derive(Default)]
struct LineCounts {
    scans: usize,
    damaged: usize,
    largest_range: f32,
    /// The robot's pose and the laser's on it, at the first scan.
    first: Option<(Pose, Pose)>,
    /// The last scan's beams, and the angle from its first to its last.
    fan: (usize, f64),
    splice: JumpRemover,
    moves: bool,
    laser_wanders: bool,
}

impl LineCounts {
    fn add(&mut self, line: Option<CarmenLine>) {
        let Some(CarmenLine { scan, laser, robot }) = line else { return self.damaged += 1 };
        let (start, mount) = *self.first.get_or_insert((robot, robot.between(laser)));
        self.scans += 1;
        self.splice.pass(scan.at.as_secs(), robot);
        self.fan = (scan.ranges.len(), scan.angle_step * scan.ranges.len().saturating_sub(1) as f64);
        self.largest_range =
            scan.ranges.into_iter().filter(|it| it.is_finite()).fold(self.largest_range, f32::max);
        self.moves |= robot != start;
        self.laser_wanders |= !mount.between(robot.between(laser)).is_within(RIGID);
    }
}

pub struct CarmenReader {
    kind: &'static str,
    max_range: f64,
    /// How much wider its scans are than the half turn that `FLASER` implies.
    stretch: f64,
}

impl CarmenReader {
    pub fn open(log: &Container, choices: &LogOptions) -> Result<(Self, LogContents), LogError> {
        let (mut tallies, mut offset) = (KINDS.map(|kind| (kind, LineCounts::default())), 0.0);
        let mut field_of_view = None;
        let mut warnings = lines(log, |kind, words| {
            if let Some((_, tally)) = tallies.iter_mut().find(|(known, _)| *known == kind) {
                tally.add(parse(kind, words));
            } else if let ("PARAM", ["robot_frontlaser_offset", value, ..]) = (kind, words) {
                offset = value.parse().ok().filter(|metres: &f64| metres.abs() < 10.0).unwrap_or(offset);
            } else if let ("PARAM", ["laser_front_laser_fov", value, ..]) = (kind, words) {
                let in_radians =
                    |angle: f64| if angle > 2.0 * PI + 0.01 { angle.to_radians() } else { angle };
                field_of_view = value.parse().ok().map(in_radians);
            }
        })?;
        let [(_, implied), (_, stated)] = &tallies;
        let span = (stated.fan.0 == implied.fan.0).then_some(stated.fan.1).or(field_of_view);
        let stretch =
            span.map(|span| span / PI).filter(|it| implied.scans > 0 && *it > 0.1 && (it - 1.0).abs() > 0.02);
        let Some((kind, tally)) = tallies.into_iter().find(|(_, tally)| tally.scans > 0) else {
            let why = "it is no ROS bag, and has no FLASER or ROBOTLASER1 line as a CARMEN log would, in UTF-8 and with points for decimals";
            return Err(LogError::NoScans(log.path.clone(), why.into()));
        };
        if !choices.scans.is_empty() || choices.odometry.is_some() {
            let why = "a CARMEN log has no topics; leave out --scan and --odometry";
            return Err(LogError::Choice(log.path.clone(), why.into()));
        }
        if tally.damaged > 0 {
            warnings.push(format!(
                "{} {kind} line(s) are cut short or damaged, and were left out",
                tally.damaged
            ));
        }
        warnings.extend(tally.splice.warning());
        let rigid = tally
            .first
            .map(|(_, mount)| mount)
            .filter(|mount| !tally.laser_wanders && mount.position.norm() < 10.0);
        let mount = LidarMount { pose: rigid.unwrap_or(Pose::new(offset, 0.0, 0.0)), upside_down: false };
        let odometry = (tally.moves && !choices.without_odometry).then(|| kind.to_owned());
        let reader = Self {
            kind,
            max_range: TOP_OF_RANGE * f64::from(tally.largest_range),
            stretch: stretch.unwrap_or(1.0),
        };
        Ok((
            reader,
            LogContents { lidars: vec![(kind.into(), mount)], scans: tally.scans, odometry, warnings },
        ))
    }

    pub fn play(&self, log: &Container, take: &mut dyn FnMut(LogEntry)) -> Result<(), LogError> {
        let mut splice = JumpRemover::default();
        let each = |kind: &str, words: &[&str]| {
            if let Some(CarmenLine { scan, robot, .. }) =
                (kind == self.kind).then(|| parse(kind, words)).flatten()
            {
                let (first_angle, angle_step) =
                    (scan.first_angle * self.stretch, scan.angle_step * self.stretch);
                let carried = splice.pass(scan.at.as_secs(), robot);
                take(LogEntry {
                    lidar: 0,
                    scan: Scan { max_range: self.max_range, first_angle, angle_step, ..scan },
                    place: 0,
                    carried,
                });
            }
        };
        lines(log, each).map(drop)
    }
}
