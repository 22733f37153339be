//! For `#[serde(with)]`: settings as TOML text within a binary encoding, which could not tell their optional keys apart.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};

/// A TOML document must be a table.
#[derive(Deserialize, Serialize)]
struct Document<T> {
    value: T,
}

pub fn serialize<T: Serialize, S: Serializer>(value: &T, serializer: S) -> Result<S::Ok, S::Error> {
    toml::to_string(&Document { value }).map_err(ser::Error::custom)?.serialize(serializer)
}

pub fn deserialize<'de, T: DeserializeOwned, D: Deserializer<'de>>(deserializer: D) -> Result<T, D::Error> {
    let document: Document<T> =
        toml::from_str(&String::deserialize(deserializer)?).map_err(de::Error::custom)?;
    Ok(document.value)
}
