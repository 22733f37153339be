//! A setting that chooses one of the registered parts by its name.

use std::borrow::Cow;
use std::marker::PhantomData;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::{Value, json};

use super::{Part, PartSection};

/// One of the parts of the section `K`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PartName<K>(&'static Part, PhantomData<K>);

impl<K: PartSection> PartName<K> {
    fn find(name: &str) -> Option<Self> {
        Part::all(K::KIND).find(|part| part.name == name).map(|part| Self(part, PhantomData))
    }

    /// The built-in part of this name.
    ///
    /// # Panics
    /// If there is none.
    pub fn built_in(name: &str) -> Self {
        Self::find(name).expect("the built-in parts are always registered")
    }

    /// The name, as the file spells it.
    pub fn as_str(&self) -> &'static str {
        self.0.name
    }

    /// True if it is one of amble's own.
    pub fn is_built_in(&self) -> bool {
        self.0.is_built_in
    }

    pub(crate) fn part(self) -> &'static Part {
        self.0
    }
}

impl<K> Serialize for PartName<K> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.0.name)
    }
}

impl<'de, K: PartSection> Deserialize<'de> for PartName<K> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let name = String::deserialize(deserializer)?;
        Self::find(&name).ok_or_else(|| D::Error::custom(format!("nothing called \"{name}\" is registered")))
    }
}

fn choices<K: PartSection>() -> impl Iterator<Item = Value> {
    Part::all(K::KIND)
        .map(|part| json!({ "description": part.description, "type": "string", "const": part.name }))
}

impl<K: PartSection> JsonSchema for PartName<K> {
    fn inline_schema() -> bool {
        true
    }

    fn schema_name() -> Cow<'static, str> {
        format!("{:?}Name", K::KIND).into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({ "oneOf": choices::<K>().collect::<Vec<_>>() })
    }
}
