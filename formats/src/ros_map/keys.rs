//! The keys of a map's YAML file.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::path::Path;

use yaml_rust2::parser::{Event, Parser};
use yaml_rust2::{Yaml, YamlLoader};

use super::MapError;
use crate::{keyed, text};

const LIMIT_IN_MIB: u64 = 1;
/// Each alias may double what is loaded, and each level takes stack.
const MOST_ALIASES: usize = 8;
const DEEPEST: usize = 16;
const KNOWN: [&str; 7] =
    ["image", "resolution", "origin", "mode", "negate", "occupied_thresh", "free_thresh"];

/// By their names in lower case.
pub struct Keys(BTreeMap<String, Yaml>);

impl std::ops::Index<&str> for Keys {
    type Output = Yaml;

    fn index(&self, key: &str) -> &Yaml {
        self.0.get(key).unwrap_or(&Yaml::BadValue)
    }
}

impl Keys {
    pub fn read(path: &Path) -> Result<Self, MapError> {
        let is_an_image = |kind: &OsStr| ["pgm", "png"].iter().any(|it| kind.eq_ignore_ascii_case(it));
        if path.extension().is_some_and(is_an_image) {
            return Err(MapError::Content(
                path.into(),
                "it is an image; give the YAML file that names it".into(),
            ));
        }
        let (text, mut keys) = (keyed::mended(&text::read(path, LIMIT_IN_MIB)?, ':'), BTreeMap::new());
        if !is_modest(&text) {
            return Err(MapError::Content(
                path.into(),
                format!("it may have up to {MOST_ALIASES} aliases, and be {DEEPEST} levels deep"),
            ));
        }
        if let Some(line) = keyed::doubtful_lines(&text).next() {
            tracing::warn!("{}:{line}: {}", path.display(), keyed::DOUBT);
        }
        let documents =
            YamlLoader::load_from_str(&text).map_err(|error| MapError::Syntax(path.into(), error))?;
        if documents.iter().skip(1).any(|it| !it.is_null()) {
            tracing::warn!("{}: all after its first document is left out", path.display());
        }
        for (key, value) in documents.into_iter().next().and_then(Yaml::into_hash).unwrap_or_default() {
            let typed = key.into_string().unwrap_or_default();
            let key = typed.to_lowercase();
            if !KNOWN.contains(&key.as_str()) {
                tracing::warn!(
                    "{}: `{typed:.80}` is left out, since a map has only {}",
                    path.display(),
                    KNOWN.join(", ")
                );
                continue;
            } else if keys.contains_key(&key) {
                tracing::warn!(
                    "{}: `{key}` is given twice, and the one in lower case counts",
                    path.display()
                );
            }
            if typed == key || !keys.contains_key(&key) {
                keys.insert(key, value);
            }
        }
        Ok(Self(keys))
    }
}

/// True if it is safe to load. Its syntax is left to the loader.
fn is_modest(text: &str) -> bool {
    let (mut parser, mut aliases, mut depth) = (Parser::new_from_str(text), 0, 0);
    while aliases <= MOST_ALIASES && depth <= DEEPEST {
        match parser.next_token() {
            Ok((Event::Alias(_), _)) => aliases += 1,
            Ok((Event::SequenceStart(..) | Event::MappingStart(..), _)) => depth += 1,
            Ok((Event::SequenceEnd | Event::MappingEnd, _)) => depth -= 1,
            Ok((Event::StreamEnd, _)) | Err(_) => return true,
            Ok(_) => {}
        }
    }
    false
}
