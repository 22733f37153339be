//! Checkpoints of a running system, from which a [`crate::Replay`] can begin.
//!
//! No actor stops for one. Each saves its state after its next step, and every message carries the number of its sender's
//! last checkpoint. One that is received after a later checkpoint than that was in flight, and is saved too. This is the
//! snapshot algorithm of Lai and Yang (1987), "On distributed snapshots".

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use amble_checkpoint::Checkpoint;
use serde::{Deserialize, Serialize};

use crate::origin::Origin;

/// The requests and the answers that can wait for each actor.
const WAITING: usize = 2;

/// A piece of a checkpoint. Store each in order with the journal's entries, and hand it to [`crate::Replay::restore`].
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct CheckpointPiece {
    pub(crate) node: u16,
    pub(crate) content: PieceContent,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
pub(crate) enum PieceContent {
    /// An actor's state, or why it has none.
    State {
        number: u32,
        bytes: Result<Vec<u8>, String>,
    },
    InFlight {
        input: u16,
        origin: Origin,
        bytes: Vec<u8>,
    },
}

impl CheckpointPiece {
    /// About how many bytes it takes.
    pub fn size(&self) -> usize {
        match &self.content {
            PieceContent::State { bytes, .. } => bytes.as_ref().map_or(0, Vec::len),
            PieceContent::InFlight { bytes, .. } => bytes.len(),
        }
    }
}

/// The number of the last checkpoint that was asked for. Messages from outside the journal carry it.
pub(crate) type LatestCheckpoint = Arc<AtomicU32>;

/// An actor's end of the requests. It neither blocks nor allocates.
pub(crate) struct CheckpointRequests {
    requests: rtrb::Consumer<(u32, Checkpoint)>,
    answers: rtrb::Producer<(u32, Checkpoint)>,
    /// The request that the actor has postponed.
    open: Option<(u32, Checkpoint)>,
}

impl CheckpointRequests {
    /// Has `save` fill the oldest request, and returns its number unless that was postponed.
    pub fn answer(&mut self, save: impl FnOnce(&mut Checkpoint)) -> Option<u32> {
        if self.answers.is_full() {
            return None;
        }
        let (number, mut state) = self.open.take().or_else(|| self.requests.pop().ok())?;
        save(&mut state);
        if state.take_postponement() {
            self.open = Some((number, state));
            return None;
        }
        self.answers.push((number, state)).ok().map(|()| number)
    }
}

/// Takes the next message that was in flight to one input, and encodes it.
pub(crate) type InFlightReader = Box<dyn FnMut() -> Option<PieceContent> + Send>;

struct ActorEnd {
    node: u16,
    requests: rtrb::Producer<(u32, Checkpoint)>,
    answers: rtrb::Consumer<(u32, Checkpoint)>,
    unanswered: usize,
}

/// The journal's end.
#[derive(Default)]
pub(crate) struct CheckpointCollector {
    pub latest: LatestCheckpoint,
    actors: Vec<ActorEnd>,
    pub in_flight: Vec<(u16, InFlightReader)>,
}

impl CheckpointCollector {
    pub fn add_actor(&mut self, node: usize) -> CheckpointRequests {
        let ((ask, requests), (answers, hear)) =
            (rtrb::RingBuffer::new(WAITING), rtrb::RingBuffer::new(WAITING));
        self.actors.push(ActorEnd { node: node as u16, requests: ask, answers: hear, unanswered: 0 });
        CheckpointRequests { requests, answers, open: None }
    }

    pub fn request(&mut self) -> u32 {
        let number = self.latest.fetch_add(1, Ordering::SeqCst) + 1;
        for actor in &mut self.actors {
            actor.unanswered += usize::from(actor.requests.push((number, Checkpoint::for_saving())).is_ok());
        }
        number
    }

    pub fn is_complete(&self) -> bool {
        self.actors.iter().all(|actor| actor.unanswered == 0)
    }

    pub fn drain(&mut self) -> Vec<CheckpointPiece> {
        let mut pieces = Vec::new();
        for ActorEnd { node, answers, unanswered, .. } in &mut self.actors {
            while let Ok((number, state)) = answers.pop() {
                *unanswered -= 1;
                let bytes = state.finish().map_err(|error| error.to_string());
                pieces.push(CheckpointPiece { node: *node, content: PieceContent::State { number, bytes } });
            }
        }
        for (node, read) in &mut self.in_flight {
            pieces.extend(std::iter::from_fn(read).map(|content| CheckpointPiece { node: *node, content }));
        }
        pieces
    }
}
