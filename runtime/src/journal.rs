//! What each step of an actor read, so that a run can be repeated with its own interleaving.

use serde::{Deserialize, Serialize};

use crate::CheckpointPiece;
use crate::checkpoints::CheckpointCollector;
use crate::origin::Origin;

/// A message that a step received.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
pub(crate) struct Receipt {
    pub input: u16,
    /// How many times the step had asked that input before.
    pub asked: u16,
    pub origin: Origin,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
pub(crate) enum EntryKind {
    Took(Receipt),
    /// It ends a step, which began at this many nanoseconds, and may have been on its period.
    Stepped(u64, bool),
    /// The ring was full, and nothing more is noted until the next checkpoint.
    Overflowed,
    /// The actor saved its state for the checkpoint of this number, after the step that began at this many nanoseconds.
    Checkpointed(u32, u64),
}

/// One line of a journal. Store them in order, and hand them to a [`crate::Replay`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
pub struct Entry {
    pub(crate) node: u16,
    pub(crate) kind: EntryKind,
}

/// An actor's end of the journal. It neither blocks nor allocates.
pub(crate) struct JournalWriter {
    ring: rtrb::Producer<EntryKind>,
    has_overflowed: bool,
}

impl JournalWriter {
    pub fn note(&mut self, kind: EntryKind) {
        if self.has_overflowed && !matches!(kind, EntryKind::Checkpointed(..)) {
            return;
        }
        self.has_overflowed = self.ring.slots() < 2;
        let _ = self.ring.push(if self.has_overflowed { EntryKind::Overflowed } else { kind });
    }
}

/// The reading end, from [`crate::System::journal`].
#[derive(Default)]
pub struct Journal {
    rings: Vec<(u16, rtrb::Consumer<EntryKind>)>,
    pub(crate) checkpoints: CheckpointCollector,
}

impl Journal {
    pub(crate) fn writer_for(&mut self, node: usize, capacity: usize) -> JournalWriter {
        let (ring, consumer) = rtrb::RingBuffer::new(capacity.max(2));
        self.rings.push((node as u16, consumer));
        JournalWriter { ring, has_overflowed: false }
    }

    /// The entries since the last call.
    pub fn drain(&mut self) -> impl Iterator<Item = Entry> + '_ {
        self.rings.iter_mut().flat_map(|(node, ring)| {
            std::iter::from_fn(|| Some(Entry { node: *node, kind: ring.pop().ok()? }))
        })
    }

    /// Asks every journalled actor to save its state after its next step, and returns the checkpoint's number.
    ///
    /// A replay from it needs all the entries, pieces and messages that are taken after this call.
    pub fn request_checkpoint(&mut self) -> u32 {
        self.checkpoints.request()
    }

    /// The pieces of checkpoints since the last call. Call it after [`Self::drain`], and store them before its entries.
    pub fn drain_checkpoints(&mut self) -> Vec<CheckpointPiece> {
        self.checkpoints.drain()
    }

    /// True once the state of every actor has been drained.
    pub fn is_checkpoint_complete(&self) -> bool {
        self.checkpoints.is_complete()
    }
}
