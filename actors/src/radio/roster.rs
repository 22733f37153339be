//! Who has been heard, and how old their news is. No two rovers' clocks need agree.
//!
//! A sender's quickest message so far fixes the offset between the clocks, and any later one is late by the
//! difference. The delay that even the quickest has is half of a round trip, which echoes measure as in RTCP.

use std::collections::BTreeMap;

use amble_nav::costmap::obstacle_layer::MapPatch;
use amble_nav::fleet::Neighbour;
use amble_nav::time::{Seconds, Timestamp};
use serde::{Deserialize, Serialize};

use super::message::widen;
use super::{Beacon, Dropped, LARGEST_MESSAGE, RadioMessage, RadioPayload};

/// A message that is this much later than its sender's quickest is stale.
const STALE_AFTER: Seconds = Seconds(1.0);
/// A rover that is silent for this long is left to the lidar.
const SILENT_AFTER: Seconds = Seconds(1.0);
/// After this long it is forgotten.
const FORGOTTEN_AFTER: Seconds = Seconds(10.0);
/// Two clocks drift apart by less than this, s/s.
const DRIFT: f64 = 2e-3;
/// The share of each measured delay that is taken in.
const SMOOTHING: f64 = 0.15;
/// Taken until a delay has been measured.
const FIRST_DELAY: Seconds = Seconds(0.1);
/// More senders than this are not in listening area of one rover.
const MOST_PEERS: usize = 2048;

#[derive(Deserialize, Serialize)]
struct Peer {
    sequence: u64,
    /// The least of this clock less the sender's, on arrival.
    offset: Seconds,
    heard_at: Timestamp,
    /// The last beacon, its stamp, and when it came.
    beacon: Option<(Beacon, Timestamp, Timestamp)>,
}

#[derive(Deserialize, Serialize)]
pub struct PeerTable {
    own: u64,
    peers: BTreeMap<u64, Peer>,
    delay: Seconds,
    echoed: u64,
    pub dropped: Dropped,
}

impl PeerTable {
    pub fn new(own: u64) -> Self {
        Self { own, peers: BTreeMap::new(), delay: FIRST_DELAY, echoed: own, dropped: Dropped::default() }
    }

    /// Takes in a message, and returns any obstacles that it tells of.
    pub fn hear(&mut self, bytes: &[u8], now: Timestamp) -> Option<MapPatch> {
        let count = |counter: &mut u64| {
            *counter += 1;
            None
        };
        if bytes.len() > LARGEST_MESSAGE {
            return count(&mut self.dropped.oversized);
        }
        let Some(RadioMessage { sender, sequence, stamp, body }) = RadioMessage::decode(bytes) else {
            return count(&mut self.dropped.malformed);
        };
        if sender == self.own || self.peers.len() >= MOST_PEERS && !self.peers.contains_key(&sender) {
            return count(&mut self.dropped.repeated);
        }
        let stamp = Timestamp(stamp as f64 / 1e3);
        let peer = self.peers.entry(sender).or_insert(Peer {
            sequence: 0,
            offset: now - stamp,
            heard_at: now,
            beacon: None,
        });
        let offset = (peer.offset + (now - peer.heard_at) * DRIFT).min(now - stamp);
        if sequence <= peer.sequence {
            return count(&mut self.dropped.repeated);
        }
        if now - stamp - offset > STALE_AFTER {
            return count(&mut self.dropped.stale);
        }
        (peer.sequence, peer.offset, peer.heard_at) = (sequence, offset, now);
        match body {
            RadioPayload::Obstacles { tile, rows } => Some(MapPatch { tile, rows }),
            RadioPayload::Beacon(beacon) => {
                peer.beacon = Some((beacon, stamp, now));
                if let Some((_, sent)) = beacon.echo.filter(|(rover, _)| *rover == self.own) {
                    let delay =
                        ((now - Timestamp(sent as f64 / 1e3)) / 2.0).clamp(Seconds::ZERO, STALE_AFTER * 2.0);
                    self.delay += (delay - self.delay) * SMOOTHING;
                }
                None
            }
        }
    }

    /// The next rover in turn, and its stamp as it would be now if its message had come at once.
    pub fn next_echo(&mut self, now: Timestamp) -> Option<(u64, u64)> {
        let round = self.peers.range(self.echoed.saturating_add(1)..).chain(&self.peers);
        let mut heard = round.filter_map(|(id, peer)| Some((*id, peer.beacon?)));
        let (id, (_, stamp, came)) = heard.find(|(_, (.., came))| now < *came + SILENT_AFTER)?;
        self.echoed = id;
        // The stamp goes back later by as long as it was held here.
        Some((id, ((stamp.as_secs() + now.as_secs() - came.as_secs()) * 1e3) as u64))
    }

    /// Everyone who has lately been heard, where they should be by now.
    pub fn neighbours(&mut self, now: Timestamp) -> Vec<Neighbour> {
        self.peers.retain(|_, peer| now < peer.heard_at + FORGOTTEN_AFTER);
        let neighbour = |(&id, peer): (&u64, &Peer)| {
            let (beacon, stamp, _) = peer.beacon.filter(|(.., came)| now < *came + SILENT_AFTER)?;
            let (age, velocity) =
                ((now - stamp - peer.offset).max(Seconds::ZERO) + self.delay, widen(beacon.velocity));
            let position = widen(beacon.position) + velocity * age.as_secs();
            Some(Neighbour {
                id,
                position,
                velocity,
                radius: beacon.radius.into(),
                age,
                intent: beacon.intent(),
            })
        };
        self.peers.iter().filter_map(neighbour).collect()
    }
}
