//! The radio between simulated rovers, with its loss, delay and range.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use amble_actors::api::RobotHandle;
use amble_actors::radio::{Area, ListeningArea, Reception};
use amble_nav::time::{Seconds, Timestamp};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::run::ground_truth::TrueState;
use crate::scenario::RadioConfig;

/// Keeps the radio's luck apart from the robots'.
const STREAM: u64 = u64::MAX;

struct InFlight {
    due: Timestamp,
    sender: usize,
    area: Area,
    bytes: Arc<[u8]>,
}

pub struct RadioModel {
    radio: RadioConfig,
    random: ChaCha8Rng,
    earshots: Vec<Option<ListeningArea>>,
    listeners: BTreeMap<Area, Vec<usize>>,
    in_flight: VecDeque<InFlight>,
}

impl RadioModel {
    pub fn new(radio: RadioConfig, robots: usize, seed: u64) -> Self {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        random.set_stream(STREAM);
        Self {
            radio,
            random,
            earshots: vec![None; robots],
            listeners: BTreeMap::new(),
            in_flight: VecDeque::new(),
        }
    }

    /// Takes what each rover has sent, and delivers what is due.
    pub fn carry(&mut self, now: Timestamp, remotes: &[RobotHandle], truths: &[TrueState]) {
        for (sender, remote) in remotes.iter().enumerate().filter(|(sender, _)| truths[*sender].powered) {
            while let Some(transmission) = remote.next_transmission() {
                self.tune(sender, transmission.listening_area);
                if !self.random.random_bool(self.radio.loss) {
                    remote.hear(Reception::Carrier);
                }
                let (due, area) = (now + Seconds(self.radio.delay), transmission.area());
                self.in_flight.push_back(InFlight { due, sender, area, bytes: transmission.bytes });
            }
        }
        while self.in_flight.front().is_some_and(|message| message.due <= now) {
            let Some(InFlight { sender, area, bytes, .. }) = self.in_flight.pop_front() else { break };
            for &listener in self.listeners.get(&area).into_iter().flatten().filter(|&&it| it != sender) {
                let apart =
                    (truths[listener].state.pose.position - truths[sender].state.pose.position).norm();
                if apart <= self.radio.range && !self.random.random_bool(self.radio.loss) {
                    remotes[listener].hear(Reception::Message(bytes.clone()));
                }
            }
        }
    }

    fn tune(&mut self, rover: usize, listening_area: ListeningArea) {
        let before = self.earshots[rover].replace(listening_area);
        if before != Some(listening_area) {
            for area in before.into_iter().flat_map(ListeningArea::areas) {
                self.listeners.entry(area).or_default().retain(|&listener| listener != rover);
            }
            listening_area.areas().for_each(|area| self.listeners.entry(area).or_default().push(rover));
        }
    }
}
