//! Saving the state of a running part, and restoring it in a part that was built with the same settings.
//!
//! A part names its state once, in a method that serves for both, so the two cannot drift apart. The bytes follow the
//! part's own types, and so mean something only to the program that wrote them.

use std::sync::Arc;

use serde::Serialize;
use serde::de::DeserializeOwned;

/// A checkpoint holds this much without allocating.
const RESERVED_BYTES: usize = 256 * 1024;
const RESERVED_SHARED: usize = 16;

/// Why a state could not be saved or restored.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum CheckpointError {
    /// A value has no encoding, or the bytes are of other types.
    #[error("its state does not fit its types")]
    Encoding,
    /// The part cannot take up the state, for this reason.
    #[error("{0}")]
    Refused(String),
}

/// A value that is encoded later, on another thread.
trait SharedValue: Send + Sync {
    fn append_to(&self, bytes: Vec<u8>) -> postcard::Result<Vec<u8>>;
}

impl<T: Serialize + Send + Sync> SharedValue for T {
    fn append_to(&self, bytes: Vec<u8>) -> postcard::Result<Vec<u8>> {
        postcard::to_extend(self, bytes)
    }
}

enum Mode {
    Saving {
        bytes: Vec<u8>,
        shared: Vec<Arc<dyn SharedValue>>,
    },
    /// With where the next plain value begins, and the next shared one.
    Restoring {
        bytes: Vec<u8>,
        next_plain: usize,
        next_shared: usize,
    },
}

/// The state of one actor, on its way to a recording or from one.
///
/// Include everything that changes as the part runs, in the same order each time. Leave out its settings.
///
/// ```
/// # use amble_checkpoint::Checkpoint;
/// struct Integrator {
///     gain: f64,
///     sum: f64,
/// }
///
/// impl Integrator {
///     fn checkpoint(&mut self, state: &mut Checkpoint) {
///         state.include(&mut self.sum);
///     }
/// }
/// ```
pub struct Checkpoint {
    mode: Mode,
    is_postponed: bool,
    error: Option<CheckpointError>,
}

impl Checkpoint {
    /// Saves `value`, or overwrites it with what was saved.
    pub fn include<T: Serialize + DeserializeOwned>(&mut self, value: &mut T) {
        let outcome = match &mut self.mode {
            Mode::Saving { bytes, .. } => {
                postcard::to_extend(value, std::mem::take(bytes)).map(|longer| *bytes = longer)
            }
            Mode::Restoring { bytes, next_plain, .. } => decode(bytes, next_plain).map(|it| *value = it),
        };
        self.note(outcome);
    }

    /// Like [`Self::include`], for a large value. It is encoded later, so saving it takes the actor no time.
    pub fn include_shared<T: Serialize + DeserializeOwned + Send + Sync + 'static>(
        &mut self,
        value: &mut Arc<T>,
    ) {
        match &mut self.mode {
            Mode::Saving { shared, .. } => shared.push(value.clone()),
            Mode::Restoring { bytes, next_shared, .. } => {
                let outcome = decode(bytes, next_shared).map(|it| *value = Arc::new(it));
                self.note(outcome);
            }
        }
    }

    /// Like [`Self::include_shared`], for a large value that is quicker to clone than to encode.
    pub fn include_cloned<T: Clone + Serialize + DeserializeOwned + Send + Sync + 'static>(
        &mut self,
        value: &mut T,
    ) {
        let mut shared = Arc::new(value.clone());
        self.include_shared(&mut shared);
        if self.is_restoring() {
            *value = Arc::unwrap_or_clone(shared);
        }
    }

    /// Includes a value that must be built from settings before its own state can be restored. `build` is called only
    /// to restore one, and the value is returned for its state to be included.
    pub fn include_presence<'a, T>(
        &mut self,
        value: &'a mut Option<T>,
        build: impl FnOnce() -> Option<T>,
    ) -> Option<&'a mut T> {
        let mut is_present = value.is_some();
        self.include(&mut is_present);
        if self.is_restoring() {
            *value = is_present.then(build).flatten();
            if is_present && value.is_none() {
                self.refuse("a part of its state cannot be built again");
            }
        }
        value.as_mut()
    }

    /// True if values are being overwritten.
    pub fn is_restoring(&self) -> bool {
        matches!(self.mode, Mode::Restoring { .. })
    }

    /// Says that work is under way which cannot be saved. The actor is asked again after its next step.
    pub fn postpone(&mut self) {
        self.is_postponed = true;
    }

    /// Says that the state cannot be saved or restored.
    pub fn refuse(&mut self, reason: impl Into<String>) {
        self.error.get_or_insert(CheckpointError::Refused(reason.into()));
    }

    fn note(&mut self, outcome: postcard::Result<()>) {
        if outcome.is_err() {
            self.error.get_or_insert(CheckpointError::Encoding);
        }
    }
}

/// For executors and tests.
impl Checkpoint {
    /// An empty one to save into, with room enough that a small state allocates nothing.
    pub fn for_saving() -> Self {
        let (bytes, shared) = (Vec::with_capacity(RESERVED_BYTES), Vec::with_capacity(RESERVED_SHARED));
        Self { mode: Mode::Saving { bytes, shared }, is_postponed: false, error: None }
    }

    /// One that restores what [`Self::finish`] gave.
    pub fn for_restoring(bytes: Vec<u8>) -> Self {
        let (mut next_plain, mut error) = (0, None);
        let plain_length: usize = decode(&bytes, &mut next_plain).unwrap_or_else(|_| {
            error = Some(CheckpointError::Encoding);
            0
        });
        let mode =
            Mode::Restoring { bytes, next_plain, next_shared: next_plain.saturating_add(plain_length) };
        Self { mode, is_postponed: false, error }
    }

    /// True if the part has postponed saving. It is then emptied, for the next try.
    pub fn take_postponement(&mut self) -> bool {
        if let (true, Mode::Saving { bytes, shared }) = (self.is_postponed, &mut self.mode) {
            bytes.clear();
            shared.clear();
        }
        std::mem::take(&mut self.is_postponed)
    }

    /// The bytes that were saved, or none after restoring.
    ///
    /// # Errors
    /// The first thing that went wrong. Bytes that are left over after restoring are an error too.
    pub fn finish(self) -> Result<Vec<u8>, CheckpointError> {
        self.error.map_or(Ok(()), Err)?;
        match self.mode {
            Mode::Saving { bytes, shared } => {
                let plain = postcard::to_allocvec(&bytes.len()).map(|length| [length, bytes].concat());
                let whole = shared.iter().fold(plain, |so_far, value| value.append_to(so_far?));
                whole.map_err(|_| CheckpointError::Encoding)
            }
            Mode::Restoring { bytes, next_shared, .. } if next_shared == bytes.len() => Ok(Vec::new()),
            Mode::Restoring { .. } => Err(CheckpointError::Encoding),
        }
    }
}

/// The value at `next`, which is moved on past it.
fn decode<T: DeserializeOwned>(bytes: &[u8], next: &mut usize) -> postcard::Result<T> {
    let (value, rest) = postcard::take_from_bytes(bytes.get(*next..).unwrap_or_default())?;
    *next = bytes.len() - rest.len();
    Ok(value)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[derive(Debug, Default, PartialEq)]
    struct Part {
        count: u32,
        map: Arc<Vec<f64>>,
        child: Option<String>,
    }

    impl Part {
        fn checkpoint(&mut self, state: &mut Checkpoint) {
            state.include(&mut self.count);
            state.include_shared(&mut self.map);
            if let Some(child) = state.include_presence(&mut self.child, || Some(String::new())) {
                state.include(child);
            }
        }
    }

    fn saved(part: &mut Part) -> Vec<u8> {
        let mut state = Checkpoint::for_saving();
        part.checkpoint(&mut state);
        state.finish().unwrap()
    }

    fn restored(bytes: &[u8]) -> Result<Part, CheckpointError> {
        let (mut part, mut state) = (Part::default(), Checkpoint::for_restoring(bytes.to_vec()));
        part.checkpoint(&mut state);
        state.finish().map(|_| part)
    }

    #[test]
    fn a_state_comes_back_whole_and_one_that_is_cut_or_padded_is_refused() {
        let mut part = Part { count: 300, map: Arc::new(vec![0.1, f64::INFINITY]), child: Some("x".into()) };
        let bytes = saved(&mut part);
        assert_eq!(restored(&bytes), Ok(part));
        assert!((0..bytes.len()).all(|length| restored(&bytes[..length]).is_err()));
        assert!(restored(&[bytes, vec![0]].concat()).is_err());
    }

    #[test]
    fn nothing_of_a_postponed_try_is_kept() {
        let (mut part, mut state) = (Part::default(), Checkpoint::for_saving());
        part.checkpoint(&mut state);
        state.postpone();
        assert!(state.take_postponement() && !state.take_postponement());
        part.checkpoint(&mut state);
        assert_eq!(state.finish().unwrap(), saved(&mut part));
    }
}
