//! Layered, strictly checked settings, for any type that has a JSON Schema.
//!
//! A file, a preset, an environment variable and a `--set` are each a [`SettingsLayer`]. Each is checked by itself against
//! the type's schema, so that a mistake is reported where it was made, and then the `config` crate merges them.

pub(crate) mod as_toml;
mod error;
mod layer;
mod overrides;
mod reference;
mod schema;

pub use error::{InvalidSetting, SettingsError};
pub use layer::{SettingsLayer, SettingsStack};
pub use overrides::Override;
pub use reference::reference;
pub(crate) use schema::likeness;
pub use schema::{Schema, nearest};
