//! The parts' tables in the robot file, which join the schema and so get the checks that every other table does.

use std::any::TypeId;
use std::borrow::Cow;
use std::collections::BTreeMap;
use std::marker::PhantomData;

use config::{Value, ValueKind};
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::de::{DeserializeOwned, Error};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::json;
use toml::Table;

use super::{Part, PartKind, PartSection};

/// A part's settings: a struct with `#[serde(default)]`, whose doc comments and `#[schemars(range(..))]` attributes
/// give the robot file's messages. `()` is for a part that has none.
pub trait Settings: Default + Serialize + DeserializeOwned + JsonSchema + 'static {}

impl<S: Default + Serialize + DeserializeOwned + JsonSchema + 'static> Settings for S {}

/// The settings in a table that has passed its checks.
pub fn settings_from<S: Settings>(table: &Table) -> S {
    table.clone().try_into().unwrap_or_default()
}

/// What one part's table holds.
#[derive(Clone, Copy)]
pub struct TableSpec {
    schema: fn(&mut SchemaGenerator) -> Schema,
    /// Fills in the defaults, so that a recording holds every setting.
    complete: fn(Option<Value>) -> Result<Table, String>,
}

impl TableSpec {
    /// `None` for a part with no settings.
    pub(crate) fn of<S: Settings>() -> Option<Self> {
        let complete = |given: Option<Value>| {
            let settings =
                given.map(Value::try_deserialize::<S>).transpose().map_err(|error| error.to_string())?;
            Table::try_from(settings.unwrap_or_default()).map_err(|error| error.to_string())
        };
        (TypeId::of::<S>() != TypeId::of::<()>()).then_some(Self { schema: S::json_schema, complete })
    }

    pub(super) fn is_a_struct(self) -> bool {
        (self.complete)(None).is_ok()
    }
}

/// The tables of the parts in the section `K`, by their keys. It is flattened into that section's struct.
#[derive(Clone, Debug, PartialEq)]
pub struct PartTables<K>(BTreeMap<String, Table>, PhantomData<K>);

impl<K: PartSection> PartTables<K> {
    /// The keys that amble itself reads in a part's table, with their schemas.
    fn common_keys(part: &Part) -> Vec<(&'static str, serde_json::Value)> {
        let enabled = json!({ "description": "False leaves it out.", "type": "boolean", "default": true });
        let port = json!({ "description": "Its serial device, or `tcp://HOST:PORT`.", "type": "string", "format": "path" });
        let is_its_own = K::KIND == PartKind::Actor && !K::HAS_DEFAULTS;
        let keys = [(is_its_own, "enabled", enabled), (is_its_own && part.is_a_sensor, "port", port)];
        keys.into_iter().filter_map(|(has, key, schema)| has.then_some((key, schema))).collect()
    }

    /// A part that is chosen by the presence of its table has one though it has no settings. A built-in step has a key
    /// of `Step` instead.
    fn has_a_table(part: &Part) -> bool {
        K::table(part).is_some() || !(K::HAS_DEFAULTS || part.is_built_in)
    }

    fn complete(part: &Part, mut given: Option<Value>) -> Result<Table, String> {
        let mut table = Table::new();
        if let Some(Value { kind: ValueKind::Table(given), .. }) = &mut given {
            for (key, _) in Self::common_keys(part) {
                let value = given.shift_remove(key).map(Value::try_deserialize::<toml::Value>).transpose();
                table.extend(value.map_err(|error| error.to_string())?.map(|value| (key.to_owned(), value)));
            }
        }
        table.extend(K::table(part).map(|spec| (spec.complete)(given)).transpose()?.unwrap_or_default());
        Ok(table)
    }

    fn of(mut given: BTreeMap<String, Value>) -> Result<Self, String> {
        let mut tables = BTreeMap::new();
        for part in Part::all(K::KIND).filter(|part| Self::has_a_table(part)) {
            let (key, given) = (part.key(), given.remove(&part.key()));
            if given.is_some() || K::HAS_DEFAULTS {
                let table = Self::complete(part, given).map_err(|problem| format!("`{key}`: {problem}"))?;
                tables.insert(key, table);
            }
        }
        Ok(Self(tables, PhantomData))
    }

    /// The table of `part`, which is empty if it has none.
    pub(crate) fn of_part(&self, part: &Part) -> Table {
        self.0.get(&part.key()).cloned().unwrap_or_default()
    }

    /// The settings under `key`.
    pub(crate) fn settings<S: Settings>(&self, key: &str) -> S {
        self.0.get(key).map(settings_from).unwrap_or_default()
    }

    /// The parts that have a table which is not disabled, in the order of their registration.
    pub(crate) fn enabled(&self) -> impl Iterator<Item = (&'static Part, &Table)> {
        let is_enabled =
            |table: &Table| K::KIND != PartKind::Actor || table.get("enabled") != Some(&false.into());
        Part::all(K::KIND)
            .filter_map(|part| Some((part, self.0.get(&part.key())?)))
            .filter(move |(_, it)| is_enabled(it))
    }

    pub(crate) fn iter_mut(&mut self) -> impl Iterator<Item = (&String, &mut Table)> {
        self.0.iter_mut()
    }
}

impl<K: PartSection> Default for PartTables<K> {
    fn default() -> Self {
        Self::of(BTreeMap::new()).unwrap_or(Self(BTreeMap::new(), PhantomData))
    }
}

impl<K> Serialize for PartTables<K> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.serialize(serializer)
    }
}

impl<'de, K: PartSection> Deserialize<'de> for PartTables<K> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::of(BTreeMap::deserialize(deserializer)?).map_err(D::Error::custom)
    }
}

impl<K: PartSection> JsonSchema for PartTables<K> {
    fn inline_schema() -> bool {
        true
    }

    fn schema_name() -> Cow<'static, str> {
        format!("{:?}Tables", K::KIND).into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        let mut tables = serde_json::Map::new();
        for part in Part::all(K::KIND).filter(|part| Self::has_a_table(part)) {
            let own = K::table(part).map(|spec| (spec.schema)(generator).to_value());
            let mut table = own.unwrap_or_else(|| json!({ "type": "object" }));
            table["additionalProperties"] = false.into();
            for (key, schema) in Self::common_keys(part) {
                table["properties"][key] = schema;
            }
            tables.insert(part.key(), table);
        }
        json_schema!({ "type": "object", "properties": tables })
    }
}
