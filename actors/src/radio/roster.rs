//! Who has been heard, and how old their news is. No two rovers' clocks need agree.
//!
//! A sender's quickest message so far fixes the offset between the clocks, and any later one is late by the
//! difference. The delay that even the quickest has is half of a round trip, which echoes measure as in RTCP.

use std::collections::BTreeMap;

use amble_nav::costmap::obstacle_layer::MapPatch;
use amble_nav::fleet::Neighbour;
use serde::{Deserialize, Serialize};

use super::message::widen;
use super::{Beacon, Dropped, LARGEST_MESSAGE, RadioMessage, RadioPayload};

/// A message that is this much later than its sender's quickest is stale, s.
const STALE_AFTER: f64 = 1.0;
/// A rover that is silent for this long is left to the lidar, s.
const SILENT_AFTER: f64 = 1.0;
/// After this long it is forgotten, s.
const FORGOTTEN_AFTER: f64 = 10.0;
/// Two clocks drift apart by less than this, s/s.
const DRIFT: f64 = 2e-3;
/// The share of each measured delay that is taken in.
const SMOOTHING: f64 = 0.15;
/// Taken until a delay has been measured, s.
const FIRST_DELAY: f64 = 0.1;
/// More senders than this are not in listening area of one rover.
const MOST_PEERS: usize = 2048;

#[derive(Deserialize, Serialize)]
struct Peer {
    sequence: u64,
    /// The least of this clock less the sender's, on arrival.
    offset: f64,
    heard_at: f64,
    /// The last beacon, its stamp, and when it came.
    beacon: Option<(Beacon, f64, f64)>,
}

#[derive(Deserialize, Serialize)]
pub struct PeerTable {
    own: u64,
    peers: BTreeMap<u64, Peer>,
    delay: f64,
    echoed: u64,
    pub dropped: Dropped,
}

impl PeerTable {
    pub fn new(own: u64) -> Self {
        Self { own, peers: BTreeMap::new(), delay: FIRST_DELAY, echoed: own, dropped: Dropped::default() }
    }

    /// Takes in a message, and returns any obstacles that it tells of.
    pub fn hear(&mut self, bytes: &[u8], now: f64) -> Option<MapPatch> {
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
        let stamp = stamp as f64 / 1e3;
        let peer = self.peers.entry(sender).or_insert(Peer {
            sequence: 0,
            offset: now - stamp,
            heard_at: now,
            beacon: None,
        });
        let offset = (peer.offset + DRIFT * (now - peer.heard_at)).min(now - stamp);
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
                    let delay = ((now - sent as f64 / 1e3) / 2.0).clamp(0.0, 2.0 * STALE_AFTER);
                    self.delay += SMOOTHING * (delay - self.delay);
                }
                None
            }
        }
    }

    /// The next rover in turn, and its stamp as it would be now if its message had come at once.
    pub fn next_echo(&mut self, now: f64) -> Option<(u64, u64)> {
        let round = self.peers.range(self.echoed.saturating_add(1)..).chain(&self.peers);
        let mut heard = round.filter_map(|(id, peer)| Some((*id, peer.beacon?)));
        let (id, (_, stamp, came)) = heard.find(|(_, (.., came))| now < came + SILENT_AFTER)?;
        self.echoed = id;
        Some((id, ((stamp + now - came) * 1e3) as u64))
    }

    /// Everyone who has lately been heard, where they should be by now.
    pub fn neighbours(&mut self, now: f64) -> Vec<Neighbour> {
        self.peers.retain(|_, peer| now < peer.heard_at + FORGOTTEN_AFTER);
        let neighbour = |(&id, peer): (&u64, &Peer)| {
            let (beacon, stamp, _) = peer.beacon.filter(|(.., came)| now < came + SILENT_AFTER)?;
            let (age, velocity) = ((now - stamp - peer.offset).max(0.0) + self.delay, widen(beacon.velocity));
            let position = widen(beacon.position) + velocity * age;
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
