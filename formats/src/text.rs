//! Reading a text file as an editor may have saved it.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

/// Why a text file could not be read.
#[derive(Debug, thiserror::Error)]
pub enum TextError {
    /// The operating system refused.
    #[error("cannot read {}: {source}", path.display())]
    Unreadable {
        /// The file.
        path: PathBuf,
        /// The refusal.
        source: io::Error,
    },
    /// It is over the limit for its kind.
    #[error("{} is over the limit of {limit_in_mib} MiB for this kind of file", path.display())]
    TooLarge {
        /// The file.
        path: PathBuf,
        /// The limit.
        limit_in_mib: u64,
    },
    /// Its encoding is one that does not name itself.
    #[error("{}:{line}: this is not UTF-8 text; save the file as UTF-8", path.display())]
    NotUnicode {
        /// The file.
        path: PathBuf,
        /// The first line that shows it.
        line: usize,
    },
}

/// The text of a file in UTF-8, or in UTF-16 with a byte-order mark. Every line ends in a plain line feed.
pub fn read(path: &Path, limit_in_mib: u64) -> Result<String, TextError> {
    let (mut bytes, limit) = (Vec::new(), limit_in_mib << 20);
    File::open(path)
        .and_then(|file| file.take(limit + 1).read_to_end(&mut bytes))
        .map_err(|source| TextError::Unreadable { path: path.into(), source })?;
    if bytes.len() as u64 > limit {
        return Err(TextError::TooLarge { path: path.into(), limit_in_mib });
    }
    let (text, _, damaged) = encoding_rs::UTF_8.decode(&bytes);
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    match text
        .lines()
        .position(|line| line.contains('\0') || damaged && line.contains(char::REPLACEMENT_CHARACTER))
    {
        Some(index) => Err(TextError::NotUnicode { path: path.into(), line: index + 1 }),
        None => Ok(text),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn marked_encodings_are_read_and_a_code_page_is_refused_with_its_line() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let read_back = |bytes: &[u8]| {
            std::fs::write(&file, bytes).unwrap();
            read(file.path(), 1)
        };
        let utf16: Vec<u8> = "\u{FEFF}a\r\né".encode_utf16().flat_map(u16::to_le_bytes).collect();
        assert_eq!(read_back(&utf16).unwrap(), "a\né");
        assert_eq!(read_back("\u{FEFF}a\né".as_bytes()).unwrap(), "a\né");
        assert!(matches!(read_back(b"a\n\xE9"), Err(TextError::NotUnicode { line: 2, .. })));
        assert!(matches!(read_back(&[b' '; (1 << 20) + 1]), Err(TextError::TooLarge { .. })));
    }
}
