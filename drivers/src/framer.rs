//! Cutting a stream of bytes into binary frames, and finding the next one after noise.

use amble_nav::time::Timestamp;

/// What a protocol makes of the bytes at the head of the stream.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FrameMatch {
    /// They may be the start of a frame. A protocol must not say so of more than its longest frame.
    Incomplete,
    /// No frame starts here.
    Invalid,
    /// The first so many are a whole, checked frame.
    Frame(usize),
}

/// Holds the bytes of an unfinished frame. It stops allocating once it has held the longest.
#[derive(Debug, Default)]
pub struct Framer {
    held: Vec<u8>,
    /// When the first held byte arrived.
    began: Timestamp,
    skipping: bool,
}

impl Framer {
    /// Forgets any unfinished frame.
    pub fn clear(&mut self) {
        self.held.clear();
    }

    /// Adds `bytes`, which arrived at `now`. Calls `found` with each frame and the time of its first byte, and
    /// with `None` once for each stretch of bytes that are skipped.
    pub fn feed(
        &mut self,
        bytes: &[u8],
        now: Timestamp,
        judge: impl Fn(&[u8]) -> FrameMatch,
        mut found: impl FnMut(Option<(&[u8], Timestamp)>),
    ) {
        for &byte in bytes {
            if self.held.is_empty() {
                self.began = now;
            }
            self.held.push(byte);
            while !self.held.is_empty() {
                let used = match judge(&self.held) {
                    FrameMatch::Incomplete => break,
                    FrameMatch::Frame(length) => {
                        found(Some((&self.held[..length], self.began)));
                        self.skipping = false;
                        length
                    }
                    // Only one byte goes, since a true frame may begin inside a false one.
                    FrameMatch::Invalid => {
                        if !std::mem::replace(&mut self.skipping, true) {
                            found(None);
                        }
                        1
                    }
                };
                self.held.drain(..used);
                self.began = now;
            }
        }
    }
}
