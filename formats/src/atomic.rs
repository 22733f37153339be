//! Replacing a file so that a power cut leaves either the old one or the new one.

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

/// Why a file could not be written. What was there before is still there.
#[derive(Debug, thiserror::Error)]
#[error("cannot write {}: {source}", path.display())]
pub struct WriteError {
    /// The file.
    pub path: PathBuf,
    /// The refusal.
    pub source: io::Error,
}

/// When a file was last written, if it is there.
pub fn written_at(path: &Path) -> Option<std::time::SystemTime> {
    fs::metadata(path).and_then(|file| file.modified()).ok()
}

/// Makes `bytes` the whole of the file at `path`, or of the file that it links to.
pub fn write(path: &Path, bytes: &[u8]) -> Result<(), WriteError> {
    let replace = || {
        let path = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
        let folder = path.parent().unwrap_or(&path);
        fs::create_dir_all(folder)?;
        let permissions =
            fs::metadata(&path).map_or(PermissionsExt::from_mode(0o644), |old| old.permissions());
        let mut file = tempfile::Builder::new().permissions(permissions).tempfile_in(folder)?;
        file.write_all(bytes)?;
        file.as_file().sync_all()?;
        file.persist(&path)?;
        File::open(folder)?.sync_all()
    };
    replace().map_err(|source| WriteError { path: path.into(), source })
}
