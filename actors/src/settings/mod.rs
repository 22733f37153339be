//! Layered, strictly checked settings, for any type that has a JSON Schema.
//!
//! A file, a preset, an environment variable and a `--set` are each a [`Layer`]. Each is checked by itself against
//! the type's schema, so that a mistake is reported where it was made, and then the `config` crate merges them.

mod error;
mod layer;
mod overrides;
mod reference;
mod schema;

pub use error::{Mistake, SettingsError};
pub use layer::{Layer, Stack};
pub use overrides::Override;
pub use reference::reference;
pub use schema::{Schema, nearest};
