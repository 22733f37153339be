//! The three ROS messages that a map needs, and what a report needs besides, as ROS 1 and as ROS 2 serialise them.

use amble_nav::geometry::Twist;
use amble_nav::scan::Scan;
use amble_nav::time::{Seconds, Timestamp};
use nalgebra::{Isometry3, Quaternion, UnitQuaternion, Vector3};

/// A message with a longer list is taken for damage.
const LONGEST_LIST: u32 = 100_000;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Encoding {
    Ros1,
    /// Each number is aligned to its size, after four bytes that give the byte order.
    Cdr,
}

#[derive(Clone, Copy)]
pub struct RosMessage<'a> {
    pub topic: &'a str,
    /// Such as `sensor_msgs/LaserScan` or `sensor_msgs/msg/LaserScan`.
    pub kind: &'a str,
    pub encoding: Encoding,
    pub data: &'a [u8],
}

/// One frame in another, at one time.
pub struct StampedTransform {
    pub stamp: f64,
    pub parent: String,
    pub child: String,
    pub pose: Isometry3<f64>,
}

pub enum Decoded {
    /// With the name of its frame.
    Scan(String, Scan),
    Odometry(StampedTransform),
    Transforms(Vec<StampedTransform>),
    Other,
}

impl RosMessage<'_> {
    fn cursor(&self) -> Option<Cursor<'_>> {
        match (self.encoding, self.data) {
            (Encoding::Ros1, data) => Some(Cursor { data, at: 0, is_cdr: false, big_endian: false }),
            (Encoding::Cdr, [0, order @ (0 | 1), _, _, data @ ..]) => {
                Some(Cursor { data, at: 0, is_cdr: true, big_endian: *order == 0 })
            }
            _ => None,
        }
    }

    /// The time in its header.
    pub fn stamp(&self) -> Option<f64> {
        Some(self.cursor()?.header()?.0)
    }

    /// The twist of an `Odometry`, which follows its pose's covariance.
    pub fn twist(&self) -> Option<Twist> {
        let mut cursor = self.cursor()?;
        cursor.transform()?;
        let numbers: Vec<f64> = (0..42).map(|_| cursor.double()).collect::<Option<_>>()?;
        Some(Twist::new(numbers[36], numbers[41]))
    }

    /// The time of a ROS 2 `Log`, whether it is a warning or worse, its source and its words.
    pub fn log(&self) -> Option<(f64, bool, String, String)> {
        let mut cursor = self.cursor()?;
        Some((cursor.time()?, cursor.number::<1>()?[0] >= 30, cursor.frame()?, cursor.frame()?))
    }

    /// `None` if it is of one of the three kinds, but damaged.
    pub fn decode(&self) -> Option<Decoded> {
        let cursor = || self.cursor();
        Some(match self.kind.replace("/msg/", "/").as_str() {
            "sensor_msgs/LaserScan" => cursor()?.scan()?,
            "nav_msgs/Odometry" => Decoded::Odometry(cursor()?.transform()?),
            "tf/tfMessage" | "tf2_msgs/TFMessage" => Decoded::Transforms(cursor()?.list(Cursor::transform)?),
            _ => Decoded::Other,
        })
    }
}

struct Cursor<'a> {
    data: &'a [u8],
    at: usize,
    is_cdr: bool,
    big_endian: bool,
}

impl Cursor<'_> {
    /// The next number's bytes, least first.
    fn number<const N: usize>(&mut self) -> Option<[u8; N]> {
        let start = if self.is_cdr { self.at.next_multiple_of(N) } else { self.at };
        let mut bytes = *self.data.get(start..)?.first_chunk()?;
        self.at = start + N;
        if self.big_endian {
            bytes.reverse();
        }
        Some(bytes)
    }

    fn count(&mut self) -> Option<u32> {
        self.number().map(u32::from_le_bytes)
    }

    fn single(&mut self) -> Option<f32> {
        self.number().map(f32::from_le_bytes)
    }

    fn double(&mut self) -> Option<f64> {
        self.number().map(f64::from_le_bytes).filter(|number| number.abs() < 1e9)
    }

    fn list<T>(&mut self, item: impl Fn(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        (0..self.count().filter(|count| *count <= LONGEST_LIST)?).map(|_| item(self)).collect()
    }

    /// A frame's name, without the leading slash that only some publishers give it.
    fn frame(&mut self) -> Option<String> {
        let length = self.count()? as usize;
        let bytes = self.data.get(self.at..)?.get(..length)?;
        self.at += length;
        Some(String::from_utf8_lossy(bytes).trim_end_matches('\0').trim_start_matches('/').to_owned())
    }

    fn header(&mut self) -> Option<(f64, String)> {
        if !self.is_cdr {
            self.count()?;
        }
        Some((self.time()?, self.frame()?))
    }

    fn time(&mut self) -> Option<f64> {
        Some(f64::from(self.count()?) + f64::from(self.count()?) * 1e-9)
    }

    /// A `TransformStamped`, which is also how an `Odometry` begins.
    fn transform(&mut self) -> Option<StampedTransform> {
        let ((stamp, parent), child) = (self.header()?, self.frame()?);
        let position = Vector3::new(self.double()?, self.double()?, self.double()?);
        let [x, y, z, w] = [self.double()?, self.double()?, self.double()?, self.double()?];
        let rotation = UnitQuaternion::try_new(Quaternion::new(w, x, y, z), 1e-6).unwrap_or_default();
        Some(StampedTransform {
            stamp,
            parent,
            child,
            pose: Isometry3::from_parts(position.into(), rotation),
        })
    }

    fn scan(&mut self) -> Option<Decoded> {
        let (at, frame) = self.header()?;
        let mut number = || self.single().map(f64::from);
        let (first_angle, _last_angle, angle_step) = (number()?, number()?, number()?);
        let (beam_interval, _period, min_range, max_range) = (number()?, number()?, number()?, number()?);
        let ranges = self.list(Self::single)?;
        // Drivers often leave this unset or in the wrong unit, and the scan is still worth having.
        let is_plausible = (0.0..0.5).contains(&(beam_interval * ranges.len() as f64));
        let beam_interval = if is_plausible { beam_interval } else { 0.0 };
        let max_range = if max_range == f64::INFINITY { 1e3 } else { max_range };
        Some(Decoded::Scan(
            frame,
            Scan {
                at: Timestamp(at),
                beam_interval: Seconds(beam_interval),
                first_angle,
                angle_step,
                min_range,
                max_range,
                ranges,
            },
        ))
    }
}
