//! Stored formats and real recordings. The tests that need `../shared` are ignored unless asked for.

mod logs;
mod people;
mod relocalization;
mod stored;

use std::path::{Path, PathBuf};

fn shared(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/data").join(path)
}
