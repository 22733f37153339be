//! What a replay needs, on the topic `amble/tape`. Each message is a version byte, a list of items in postcard's
//! encoding, and a CRC-32 of both, least byte first.
//!
//! The types here hold live messages. What is stored has types of its own, by topic name and version.

mod orders;
mod stored;
mod version_1;

use std::sync::Arc;

use amble_drivers::gnss::GpsReading;
use amble_drivers::{ImuReading, WheelReading};
use amble_formats::checksum::{sealed, unsealed};
use amble_nav::control::{RideStyle, Stick};
use amble_nav::geometry::{Pose, Twist};
use amble_nav::scan::Scan;
use amble_nav::time::Timestamp;
use amble_runtime::{CheckpointPiece, Entry, Health, Layout, Origin};
use serde::{Deserialize, Serialize};

use crate::msgs::{MissionOrder, StopSignal};
use crate::radio::Reception;
use crate::site::files::SiteFiles;

pub const TOPIC: &str = "amble/tape";
pub const VERSION: u8 = 2;

/// How a run began. It is stored as it stands, so a change to it needs a new version of the tape.
#[derive(Clone, Deserialize, Serialize)]
pub struct TapeHeader {
    /// The version of amble.
    pub release: String,
    /// The whole robot file, as TOML, which keeps every bit of its numbers.
    pub robot: String,
    pub site_files: Arc<SiteFiles>,
    pub id: u64,
}

/// Where a checkpoint lies in its run. It is stored as it stands.
#[derive(Clone, Copy, Deserialize, Serialize)]
pub struct CheckpointHeader {
    pub number: u32,
    pub at: Timestamp,
    /// The number of the batch that follows it.
    pub next_batch: u64,
}

/// A message to the actors that think, from a device, a person or the monitor.
pub enum RecordedInput {
    Scan(usize, Arc<Scan>),
    Wheels(WheelReading),
    Imu(ImuReading),
    Gps(GpsReading),
    Button(Timestamp),
    OwnStick(Stick),
    RemoteStick(Stick),
    Style(RideStyle),
    Hint(Pose),
    Signal(StopSignal),
    Order(MissionOrder),
    Reception(Reception),
    /// Version 1 of the tape has the monitor's incidents in place of `Health`.
    Incident,
    /// All the places and zones after a change, as TOML.
    Marks(String),
    Health(Health),
}

pub enum TapeItem {
    /// The start of the run and each checkpoint have a message that begins with this.
    Opening(TapeHeader),
    /// The names behind the journal's numbers. A tape that has none goes by the order in which they are declared.
    Layout(Layout),
    Checkpoint(CheckpointHeader),
    CheckpointPiece(CheckpointPiece),
    /// Each message but an opening begins with its number, so that a loss shows.
    Batch(u64),
    Stimulus(Origin, RecordedInput),
    Entry(Entry),
    /// What the guard told the wheels, and when.
    Command(Timestamp, Twist),
    /// The joystick position that a command came to, and when.
    Push(Timestamp, [f64; 2]),
    Message(TopicMessage),
}

/// A message of a topic that the tape itself does not know, such as a registered sensor's, in postcard's encoding.
pub struct TopicMessage {
    pub topic: String,
    pub version: u16,
    pub origin: Origin,
    pub bytes: Vec<u8>,
}

pub fn encode(items: Vec<TapeItem>) -> Vec<u8> {
    let stored: Vec<stored::Item> = items.into_iter().map(stored::Item::from).collect();
    sealed(postcard::to_extend(&stored, vec![VERSION]).unwrap_or_default())
}

/// `Err` with the version, unless it is damaged.
pub fn decode(bytes: &[u8]) -> Result<Vec<TapeItem>, Option<u8>> {
    let stored: postcard::Result<Vec<stored::Item>> = match unsealed(bytes).ok_or(None)? {
        [1, items @ ..] => version_1::upgraded(items),
        [VERSION, items @ ..] => postcard::from_bytes(items),
        other => return Err(other.first().copied()),
    };
    stored.and_then(|items| items.into_iter().map(TapeItem::try_from).collect()).map_err(|_| None)
}
