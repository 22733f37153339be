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

/// Which decimal marks a table has used. With both, one of them may part thousands.
#[derive(Default)]
pub(crate) struct DecimalMarks {
    point: bool,
    comma: bool,
}

impl DecimalMarks {
    pub fn note(&mut self, number: &str) -> Result<(), String> {
        self.point |= number.contains('.');
        self.comma |= number.contains(',');
        if self.point && self.comma {
            Err("both points and commas are used in numbers; keep one for decimals, and mark no thousands"
                .into())
        } else {
            Ok(())
        }
    }
}

/// The bytes of a file, within a limit.
pub fn read_bytes(path: &Path, limit_in_mib: u64) -> Result<Vec<u8>, TextError> {
    let (mut bytes, limit) = (Vec::new(), limit_in_mib << 20);
    let (too_large, unreadable) = (TextError::TooLarge { path: path.into(), limit_in_mib }, |source| {
        TextError::Unreadable { path: path.into(), source }
    });
    if path.metadata().map_err(unreadable)?.len() > limit {
        return Err(too_large);
    }
    // A pipe or a device has no length.
    File::open(path).and_then(|file| file.take(limit + 1).read_to_end(&mut bytes)).map_err(unreadable)?;
    if bytes.len() as u64 > limit { Err(too_large) } else { Ok(bytes) }
}

/// The text of a file in UTF-8 or UTF-16. Every line ends in a plain line feed.
pub fn read(path: &Path, limit_in_mib: u64) -> Result<String, TextError> {
    let bytes = read_bytes(path, limit_in_mib)?;
    // A byte-order mark overrules this guess.
    let encoding = match bytes[..] {
        [1..=127, 0, _, 0, ..] => encoding_rs::UTF_16LE,
        [0, 1..=127, 0, ..] => encoding_rs::UTF_16BE,
        _ => encoding_rs::UTF_8,
    };
    let (text, _, damaged) = encoding.decode(&bytes);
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
