//! What passes between a rover and its radio, whether that is Zenoh or the simulator's.

mod message;
mod roster;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use amble_nav::geometry::Vec2;
pub use message::LARGEST_MESSAGE;
pub(crate) use message::{Beacon, RadioMessage, RadioPayload};
pub(crate) use roster::PeerTable;
use serde::{Deserialize, Serialize};

/// A square of the fleet's map, by column and row. Messages are keyed by their sender's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Area(pub i32, pub i32);

impl Area {
    pub(crate) fn of(point: Vec2, side: f64) -> Self {
        Self((point.x / side).floor() as i32, (point.y / side).floor() as i32)
    }
}

/// The areas that a rover listens to: its own, and so many rings round that.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ListeningArea {
    pub(crate) centre: Area,
    pub(crate) rings: i32,
}

impl ListeningArea {
    /// Each of them.
    pub fn areas(self) -> impl Iterator<Item = Area> {
        let (Area(x, y), span) = (self.centre, -self.rings..=self.rings);
        span.clone().flat_map(move |right| {
            span.clone().map(move |up| Area(x.saturating_add(right), y.saturating_add(up)))
        })
    }
}

/// A message to be sent, with the listening area of its sender.
#[derive(Clone, Debug)]
pub struct Transmission {
    /// What the sender now listens to.
    pub listening_area: ListeningArea,
    /// The message.
    pub bytes: Arc<[u8]>,
}

impl Transmission {
    /// Its key.
    pub fn area(&self) -> Area {
        self.listening_area.centre
    }
}

/// What the radio hands over.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub enum Reception {
    /// Bytes that have yet to be checked.
    Message(Arc<[u8]>),
    /// Something came that was not signed with the fleet's key.
    Forged,
    /// Something came that was too large to hand over.
    Oversized,
    /// An order came too late.
    Stale,
    /// An order came again.
    Repeated,
    /// The radio has a link, whether or not anyone is near.
    Carrier,
}

/// What has passed over a rover's radio since it started.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, schemars::JsonSchema)]
pub struct RadioStatus {
    /// False if it has had no link for `fleet.link_timeout`.
    pub linked: bool,
    /// The rovers that it now hears.
    pub neighbours: usize,
    /// The bytes of the messages that it has sent, without the transport's own.
    pub bytes_sent: u64,
    /// The bytes of the messages that it has received, without the transport's own.
    pub bytes_received: u64,
    /// Messages that were dropped, by cause.
    pub dropped: Dropped,
}

/// Counts of dropped messages.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, schemars::JsonSchema)]
#[expect(missing_docs, reason = "each counts the messages that were so")]
pub struct Dropped {
    pub malformed: u64,
    pub stale: u64,
    pub repeated: u64,
    pub oversized: u64,
    pub forged: u64,
}
