//! What tells one message from every other.

use serde::{Deserialize, Serialize};

/// Names a message among all that one output has sent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Deserialize, Serialize)]
pub struct Tag(pub(crate) u64);

impl Tag {
    /// The low bits count the messages of one step.
    const STEP_SHIFT: u32 = 20;

    pub(crate) fn first_of(step: u64) -> Self {
        Self(step << Self::STEP_SHIFT)
    }

    pub(crate) fn step(self) -> u64 {
        self.0 >> Self::STEP_SHIFT
    }
}

/// What a message carries besides its content.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Envelope {
    pub tag: Tag,
    /// The number of its sender's last checkpoint.
    pub checkpoint: u32,
}

/// Where a message came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
pub struct Origin {
    pub(crate) node: u16,
    pub(crate) tag: Tag,
}
