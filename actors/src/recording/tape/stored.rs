//! The tape as it is stored: each message under its topic's name and version, in a layout of its own.
//!
//! A layout never changes. When a live type does, its layout here ceases to compile; give the topic a new version, and
//! go on reading the old one.

use std::sync::Arc;

use amble_drivers::gnss::{FixQuality, GpsReading};
use amble_drivers::{ImuReading, WheelReading};
use amble_nav::control::{RideStyle, Stick};
use amble_nav::geometry::Twist;
use amble_nav::geometry::geodesy::LatLon;
use amble_nav::scan::Scan;
use amble_nav::time::{Seconds, Timestamp};
use amble_runtime::{CheckpointPiece, Entry, Layout, Origin};
use postcard::from_bytes;
use serde::{Deserialize, Serialize};

use super::orders::{OrderV1, OrderV2};
use super::{CheckpointHeader, RecordedInput, TapeHeader, TapeItem, TopicMessage};
use crate::msgs::StopSignal;
use crate::radio::Reception;

#[derive(Deserialize, Serialize)]
pub enum Item {
    Header(TapeHeader),
    Batch(u64),
    Journal(Entry),
    /// A message that a replay feeds in has an origin. One that it compares or only reads has none.
    Message {
        topic: String,
        version: u16,
        origin: Option<Origin>,
        bytes: Vec<u8>,
    },
    Layout(Layout),
    Checkpoint(CheckpointHeader),
    /// Within it are the actors' own types, which only the program that wrote them is sure to read.
    CheckpointPiece(CheckpointPiece),
}

impl Item {
    pub fn message(topic: &str, version: u16, origin: Option<Origin>, layout: &impl Serialize) -> Self {
        Self::Message {
            topic: topic.into(),
            version,
            origin,
            bytes: postcard::to_allocvec(layout).unwrap_or_default(),
        }
    }
}

#[derive(Deserialize, Serialize)]
pub struct ScanV1 {
    lidar: usize,
    at: f64,
    beam_interval: f64,
    first_angle: f64,
    angle_step: f64,
    min_range: f64,
    max_range: f64,
    ranges: Vec<f32>,
}

#[derive(Deserialize, Serialize)]
pub struct WheelsV1 {
    at: f64,
    travel: [f64; 2],
    speeds: [f64; 2],
    battery: Option<u8>,
}

#[derive(Deserialize, Serialize)]
pub struct ImuV1 {
    at: f64,
    turn_rate: f64,
    yaw: Option<f64>,
    tilt: Option<f64>,
}

#[derive(Deserialize, Serialize)]
pub struct ImuV2 {
    pub reading: ImuV1,
    pub up: Option<[f64; 2]>,
}

#[derive(Deserialize, Serialize)]
pub struct GpsV1 {
    arrived: f64,
    time_of_day: Option<f64>,
    latitude_and_longitude: Option<[f64; 2]>,
    #[serde(with = "QualityLayout")]
    quality: FixQuality,
    sigma: f64,
}

#[derive(Deserialize, Serialize)]
#[serde(remote = "FixQuality")]
enum QualityLayout {
    None,
    Plain,
    Differential,
    RtkFloat,
    RtkFixed,
}

#[derive(Deserialize, Serialize)]
pub struct StyleV1(#[serde(with = "StyleLayout")] RideStyle);

#[derive(Deserialize, Serialize)]
#[serde(remote = "RideStyle")]
enum StyleLayout {
    Calm,
    Normal,
    Brisk,
}

#[derive(Deserialize, Serialize)]
pub struct SignalV1(#[serde(with = "SignalLayout")] StopSignal);

#[derive(Deserialize, Serialize)]
#[serde(remote = "StopSignal")]
enum SignalLayout {
    EmergencyStop,
    Resume,
    ShutDown,
}

#[derive(Deserialize, Serialize)]
pub struct ReceptionV1(#[serde(with = "ReceptionLayout")] Reception);

#[derive(Deserialize, Serialize)]
#[serde(remote = "Reception")]
enum ReceptionLayout {
    Message(Arc<[u8]>),
    Forged,
    Oversized,
    Stale,
    Repeated,
    Carrier,
}

/// A time, and then a speed and a rate of turn, or a joystick's position ahead and to the left.
#[derive(Deserialize, Serialize)]
pub struct CommandV1 {
    at: f64,
    pair: [f64; 2],
}

impl From<TapeItem> for Item {
    fn from(item: TapeItem) -> Self {
        match item {
            TapeItem::Opening(header) => Self::Header(header),
            TapeItem::Batch(number) => Self::Batch(number),
            TapeItem::Entry(entry) => Self::Journal(entry),
            TapeItem::Layout(layout) => Self::Layout(layout),
            TapeItem::Checkpoint(header) => Self::Checkpoint(header),
            TapeItem::CheckpointPiece(piece) => Self::CheckpointPiece(piece),
            TapeItem::Stimulus(origin, input) => store(input, Some(origin)),
            TapeItem::Command(at, Twist { speed, turn_rate }) => Self::message(
                "wheel_commands",
                1,
                None,
                &CommandV1 { at: at.as_secs(), pair: [speed, turn_rate] },
            ),
            TapeItem::Push(at, pair) => {
                Self::message("joystick_commands", 1, None, &CommandV1 { at: at.as_secs(), pair })
            }
            TapeItem::Message(TopicMessage { topic, version, origin, bytes }) => {
                Self::Message { topic, version, origin: Some(origin), bytes }
            }
        }
    }
}

fn store(input: RecordedInput, origin: Option<Origin>) -> Item {
    match input {
        RecordedInput::Scan(lidar, scan) => {
            let Scan { at, beam_interval, first_angle, angle_step, min_range, max_range, ranges } =
                Arc::unwrap_or_clone(scan);
            let scan = ScanV1 {
                lidar,
                at: at.as_secs(),
                beam_interval: beam_interval.as_secs(),
                first_angle,
                angle_step,
                min_range,
                max_range,
                ranges,
            };
            Item::message("scans", 1, origin, &scan)
        }
        RecordedInput::Wheels(WheelReading { at, travel, speeds, battery }) => {
            Item::message("wheels", 1, origin, &WheelsV1 { at: at.as_secs(), travel, speeds, battery })
        }
        RecordedInput::Imu(ImuReading { at, turn_rate, yaw, tilt, up }) => Item::message(
            "imu",
            2,
            origin,
            &ImuV2 { reading: ImuV1 { at: at.as_secs(), turn_rate, yaw, tilt }, up },
        ),
        RecordedInput::Gps(GpsReading { arrived, time_of_day, place, quality, sigma }) => {
            let latitude_and_longitude = place.map(|LatLon { lat, lon }| [lat, lon]);
            Item::message(
                "gps",
                1,
                origin,
                &GpsV1 { arrived: arrived.as_secs(), time_of_day, latitude_and_longitude, quality, sigma },
            )
        }
        RecordedInput::Button(closed_at) => Item::message("button", 1, origin, &closed_at),
        RecordedInput::OwnStick(Stick { ahead, left }) => {
            Item::message("own_stick", 1, origin, &[ahead, left])
        }
        RecordedInput::RemoteStick(Stick { ahead, left }) => {
            Item::message("remote_stick", 1, origin, &[ahead, left])
        }
        RecordedInput::Style(style) => Item::message("styles", 1, origin, &StyleV1(style)),
        RecordedInput::Hint(pose) => Item::message("pose_hints", 1, origin, &<[f64; 3]>::from(pose)),
        RecordedInput::Signal(signal) => Item::message("signals", 1, origin, &SignalV1(signal)),
        RecordedInput::Order(order) => Item::message("orders", 2, origin, &OrderV2::from(order)),
        RecordedInput::Reception(reception) => {
            Item::message("receptions", 1, origin, &ReceptionV1(reception))
        }
        RecordedInput::Incident => Item::message("incidents", 1, origin, &()),
        RecordedInput::Marks(as_toml) => Item::message("marks_updates", 1, origin, &as_toml),
        // The runtime's types are public, and so their encoding is kept already.
        RecordedInput::Health(health) => Item::message("health", 1, origin, &health),
    }
}

impl TryFrom<Item> for TapeItem {
    type Error = postcard::Error;

    fn try_from(item: Item) -> postcard::Result<Self> {
        Ok(match item {
            Item::Header(header) => Self::Opening(header),
            Item::Batch(number) => Self::Batch(number),
            Item::Journal(entry) => Self::Entry(entry),
            Item::Layout(layout) => Self::Layout(layout),
            Item::Checkpoint(header) => Self::Checkpoint(header),
            Item::CheckpointPiece(piece) => Self::CheckpointPiece(piece),
            Item::Message { topic, version, origin: Some(origin), bytes } => {
                match load(&topic, version, &bytes)? {
                    Some(input) => Self::Stimulus(origin, input),
                    None => Self::Message(TopicMessage { topic, version, origin, bytes }),
                }
            }
            Item::Message { topic, version, origin: None, bytes } => {
                let CommandV1 { at, pair: pair @ [speed, turn_rate] } = from_bytes(&bytes)?;
                match (topic.as_str(), version) {
                    ("wheel_commands", 1) => Self::Command(Timestamp(at), Twist { speed, turn_rate }),
                    ("joystick_commands", 1) => Self::Push(Timestamp(at), pair),
                    _ => return Err(postcard::Error::DeserializeBadEnum),
                }
            }
        })
    }
}

/// `None` for a topic or a version that has no layout here.
fn load(topic: &str, version: u16, bytes: &[u8]) -> postcard::Result<Option<RecordedInput>> {
    let stick = || from_bytes(bytes).map(|[ahead, left]: [f64; 2]| Stick { ahead, left });
    let imu = |ImuV2 { reading: ImuV1 { at, turn_rate, yaw, tilt }, up }| {
        RecordedInput::Imu(ImuReading { at: Timestamp(at), turn_rate, yaw, tilt, up })
    };
    Ok(Some(match (topic, version) {
        ("scans", 1) => {
            let ScanV1 { lidar, at, beam_interval, first_angle, angle_step, min_range, max_range, ranges } =
                from_bytes(bytes)?;
            let scan = Scan {
                at: Timestamp(at),
                beam_interval: Seconds(beam_interval),
                first_angle,
                angle_step,
                min_range,
                max_range,
                ranges,
            };
            RecordedInput::Scan(lidar, Arc::new(scan))
        }
        ("wheels", 1) => {
            let WheelsV1 { at, travel, speeds, battery } = from_bytes(bytes)?;
            RecordedInput::Wheels(WheelReading { at: Timestamp(at), travel, speeds, battery })
        }
        ("imu", 1) => imu(ImuV2 { reading: from_bytes(bytes)?, up: None }),
        ("imu", 2) => imu(from_bytes(bytes)?),
        ("gps", 1) => {
            let GpsV1 { arrived, time_of_day, latitude_and_longitude, quality, sigma } = from_bytes(bytes)?;
            let place = latitude_and_longitude.map(|[lat, lon]| LatLon { lat, lon });
            RecordedInput::Gps(GpsReading { arrived: Timestamp(arrived), time_of_day, place, quality, sigma })
        }
        ("button", 1) => RecordedInput::Button(from_bytes(bytes)?),
        ("own_stick", 1) => RecordedInput::OwnStick(stick()?),
        ("remote_stick", 1) => RecordedInput::RemoteStick(stick()?),
        ("styles", 1) => RecordedInput::Style(from_bytes::<StyleV1>(bytes)?.0),
        ("pose_hints", 1) => RecordedInput::Hint(from_bytes::<[f64; 3]>(bytes)?.into()),
        ("signals", 1) => RecordedInput::Signal(from_bytes::<SignalV1>(bytes)?.0),
        ("orders", 1) => {
            return Ok(OrderV2::from(from_bytes::<OrderV1>(bytes)?).into_live().map(RecordedInput::Order));
        }
        ("orders", 2) => return Ok(from_bytes::<OrderV2>(bytes)?.into_live().map(RecordedInput::Order)),
        ("receptions", 1) => RecordedInput::Reception(from_bytes::<ReceptionV1>(bytes)?.0),
        ("incidents", 1) => RecordedInput::Incident,
        ("marks_updates", 1) => RecordedInput::Marks(from_bytes(bytes)?),
        ("health", 1) => RecordedInput::Health(from_bytes(bytes)?),
        _ => return Ok(None),
    }))
}
