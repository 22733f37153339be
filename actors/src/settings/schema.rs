//! Checking values against the JSON Schema of a settings type, in words that say what to write instead.

use std::path::Path;

use config::{Map, Value, ValueKind};
use schemars::JsonSchema;
use schemars::generate::SchemaSettings;
use serde_json::Value as Json;

use super::InvalidSetting;

/// The limit on a number whose type states no range: coordinates and angles.
const LARGEST: f64 = 1e7;

/// What a settings type accepts.
#[derive(Clone, Debug)]
pub struct Schema(Json);

impl Schema {
    /// The schema of `T`.
    pub fn of<T: JsonSchema>() -> Self {
        let settings = SchemaSettings::draft07().with(|settings| settings.inline_subschemas = true);
        let mut json = settings.into_generator().into_root_schema_for::<T>().to_value();
        add_usual_names(&mut json);
        Self(json)
    }

    /// The schema as JSON, for editors.
    pub fn json(&self) -> &Json {
        &self.0
    }

    /// True if the first part of the dotted `key` is known.
    pub fn has_section(&self, key: &str) -> bool {
        SchemaNode::new(&self.0).member(key.split('.').next().unwrap_or(key)).is_some()
    }

    /// Every key that holds a value, with `NAME` for a name of the user's choosing and `[]` for a list's tables.
    pub(super) fn keys(&self) -> Vec<(String, SchemaNode<'_>)> {
        let mut keys = Vec::new();
        SchemaNode::new(&self.0).collect_keys("", &mut keys);
        keys
    }

    /// The keys that hold one number.
    #[cfg(test)]
    pub(crate) fn numeric_keys(&self) -> Vec<String> {
        self.keys()
            .into_iter()
            .filter(|(_, rule)| matches!(rule.kind(), "number" | "integer"))
            .map(|(key, _)| key)
            .collect()
    }

    pub(super) fn check(
        &self,
        table: &mut Map<String, Value>,
        origin: &str,
        folder: &Path,
    ) -> Vec<InvalidSetting> {
        let mut checker = SchemaChecker { schema: self, origin, folder, mistakes: Vec::new() };
        checker.table(SchemaNode::new(&self.0), table, "");
        checker.mistakes
    }
}

/// Lets each key that is marked with a `usualName` be written so too. Its released name stays the one that is stored.
fn add_usual_names(json: &mut Json) {
    let Json::Object(members) = json else { return };
    members.values_mut().for_each(add_usual_names);
    let Some(Json::Object(keys)) = members.get_mut("properties") else { return };
    for (released, mut schema) in std::mem::take(keys) {
        if let Some(Json::String(usual)) = schema.as_object_mut().and_then(|it| it.shift_remove("usualName"))
        {
            let mut under_its_usual_name = schema.clone();
            under_its_usual_name["storedAs"] = released.as_str().into();
            schema["description"] = format!("Another name for `{usual}`.").into();
            keys.insert(usual, under_its_usual_name);
        }
        keys.insert(released, schema);
    }
}

/// The part of a schema that governs one value.
#[derive(Clone, Copy)]
pub(super) struct SchemaNode<'a> {
    /// Holds the description and the default.
    pub outer: &'a Json,
    /// The schema with any "or null" peeled off. It may still be one of several forms.
    json: &'a Json,
}

impl<'a> SchemaNode<'a> {
    fn new(outer: &'a Json) -> Self {
        let optional =
            outer["anyOf"].as_array().is_some_and(|forms| forms.len() == 2 && forms[1]["type"] == "null");
        Self { outer, json: if optional { &outer["anyOf"][0] } else { outer } }
    }

    fn forms(self) -> impl Iterator<Item = Self> {
        self.json["anyOf"]
            .as_array()
            .into_iter()
            .flatten()
            .map(Self::new)
            .filter(|form| form.kind() != "null")
    }

    fn kind(self) -> &'a str {
        self.json["type"].get(0).unwrap_or(&self.json["type"]).as_str().unwrap_or("string")
    }

    fn members(self) -> impl Iterator<Item = (&'a str, SchemaNode<'a>)> {
        self.json["properties"]
            .as_object()
            .into_iter()
            .flatten()
            .map(|(name, json)| (name.as_str(), Self::new(json)))
    }

    fn any_name(self) -> Option<Self> {
        self.json["additionalProperties"].is_object().then(|| Self::new(&self.json["additionalProperties"]))
    }

    fn member(self, name: &str) -> Option<Self> {
        self.json["properties"].get(name).map(Self::new).or_else(|| self.any_name())
    }

    fn item(self) -> Self {
        Self::new(&self.json["items"])
    }

    fn choices(self) -> Vec<&'a str> {
        let listed = self.json["enum"].as_array().into_iter().flatten();
        let described = self.json["oneOf"].as_array().into_iter().flatten().map(|choice| &choice["const"]);
        listed.chain(described).filter_map(Json::as_str).collect()
    }

    fn range(self) -> (f64, f64) {
        (self.json["minimum"].as_f64().unwrap_or(-LARGEST), self.json["maximum"].as_f64().unwrap_or(LARGEST))
    }

    fn lengths(self) -> (u64, u64) {
        (self.json["minItems"].as_u64().unwrap_or(0), self.json["maxItems"].as_u64().unwrap_or(u64::MAX))
    }

    /// What it accepts, in words.
    pub fn expected(self) -> String {
        if self.forms().next().is_some() {
            return self.forms().map(Self::expected).collect::<Vec<_>>().join(", or ");
        }
        let (low, high) = self.range();
        match (self.kind(), self.choices().as_slice()) {
            (_, [only]) => format!("\"{only}\""),
            (_, choices @ [_, ..]) => format!("one of \"{}\"", choices.join("\", \"")),
            ("number", _) => format!("a number from {low} to {high}"),
            ("integer", _) => format!("a whole number from {low} to {high}"),
            ("boolean", _) => "true or false".into(),
            ("object", _) => "a table".into(),
            ("array", _) => format!("a list of {}", self.counted_items()),
            _ => "text in quotes".into(),
        }
    }

    fn counted_items(self) -> String {
        let items = match self.item().kind() {
            "array" => format!("lists of {}", self.item().counted_items()),
            "object" => "tables".into(),
            _ => "numbers".into(),
        };
        match self.lengths() {
            (0, u64::MAX) => items,
            (fewest, u64::MAX) => format!("{fewest} or more {items}"),
            (0, most) => format!("up to {most} {items}"),
            (fewest, most) if fewest == most => format!("{fewest} {items}"),
            (fewest, most) => format!("{fewest} to {most} {items}"),
        }
    }

    fn accepts(self, value: &ValueKind) -> bool {
        let in_range = |number: f64| (self.range().0..=self.range().1).contains(&number);
        match (self.kind(), value) {
            ("number" | "integer", ValueKind::I64(whole)) => in_range(*whole as f64),
            ("number" | "integer", ValueKind::U64(whole)) => in_range(*whole as f64),
            ("number", ValueKind::Float(number)) => in_range(*number),
            ("integer", ValueKind::Float(number)) => number.fract() == 0.0 && in_range(*number),
            ("boolean", ValueKind::Boolean(_)) | ("object", ValueKind::Table(_)) => true,
            ("string", ValueKind::String(text)) => {
                self.choices().is_empty() || self.choices().contains(&text.as_str())
            }
            ("array", ValueKind::Array(items)) => {
                (self.lengths().0..=self.lengths().1).contains(&(items.len() as u64))
            }
            _ => false,
        }
    }

    fn collect_keys(self, path: &str, keys: &mut Vec<(String, Self)>) {
        for (name, rule) in self.members().chain(self.any_name().map(|rule| ("NAME", rule))) {
            let key = join(path, name);
            if rule.kind() == "object" {
                rule.collect_keys(&key, keys);
            } else {
                keys.push((key.clone(), rule));
                rule.item().collect_keys(&format!("{key}[]"), keys);
            }
        }
    }
}

/// No more mistakes than this are looked for, and no more characters than this are quoted.
const MOST_MISTAKES: usize = 50;
const LONGEST_QUOTE: usize = 80;

struct SchemaChecker<'a> {
    schema: &'a Schema,
    origin: &'a str,
    folder: &'a Path,
    mistakes: Vec<InvalidSetting>,
}

impl SchemaChecker<'_> {
    fn table(&mut self, rule: SchemaNode<'_>, table: &mut Map<String, Value>, path: &str) {
        super::layer::lower_the_case(table, |name| rule.members().any(|(known, _)| known == name));
        for (name, value) in table.iter_mut() {
            if self.mistakes.len() >= MOST_MISTAKES {
                return;
            }
            let shown: String = name.chars().take(LONGEST_QUOTE).collect();
            match rule.member(name) {
                Some(member) => self.value(member, value, &join(path, name)),
                None => self.blame(value, &join(path, &shown), self.unknown_key(rule, &shown, path)),
            }
        }
        for (usual, stored) in
            rule.members().filter_map(|(name, it)| Some((name, it.outer["storedAs"].as_str()?)))
        {
            if let Some(other) =
                table.shift_remove(usual).and_then(|value| table.insert(stored.into(), value))
            {
                self.blame(&other, &join(path, stored), format!("`{usual}` is the same setting; remove one"));
            }
        }
    }

    fn value(&mut self, rule: SchemaNode<'_>, value: &mut Value, key: &str) {
        let rule = rule.forms().find(|form| form.accepts(&value.kind)).unwrap_or(rule);
        if rule.forms().next().is_some() || !rule.accepts(&value.kind) {
            return self.blame(
                value,
                key,
                format!("expected {}, not {}", rule.expected(), describe(&value.kind)),
            );
        }
        let mut missing = Vec::new();
        match &mut value.kind {
            ValueKind::Table(table) => {
                self.table(rule, table, key);
                let required =
                    rule.json["required"].as_array().into_iter().flatten().filter_map(Json::as_str);
                missing.extend(required.filter(|name| !table.contains_key(*name)));
            }
            ValueKind::Array(items) => {
                for (index, item) in items.iter_mut().enumerate() {
                    self.value(rule.item(), item, &format!("{key}[{index}]"));
                }
            }
            ValueKind::String(text)
                if rule.json["format"] == "path" && !text.is_empty() && !text.contains("://") =>
            {
                *text = self.folder.join(&text).to_string_lossy().into_owned();
            }
            _ => {}
        }
        missing.into_iter().for_each(|name| self.blame(value, key, format!("the key `{name}` is missing")));
    }

    /// Suggests the likest key beside it, unless one in another section is much liker.
    fn unknown_key(&self, rule: SchemaNode<'_>, name: &str, path: &str) -> String {
        let beside = rule.members().map(|(known, _)| (likeness(name, known) + 0.15, join(path, known)));
        let anywhere = self.schema.keys().into_iter().map(|(key, _)| key);
        let anywhere = anywhere.map(|key| (likeness(name, key.rsplit('.').next().unwrap_or(&key)), key));
        let best = beside.chain(anywhere).reduce(|best, next| if next.0 > best.0 { next } else { best });
        format!("unknown key; the nearest known key is `{}`", best.unwrap_or_default().1)
    }

    fn blame(&mut self, value: &Value, key: &str, problem: String) {
        let origin = value.origin().unwrap_or(self.origin).to_owned();
        self.mistakes.push(InvalidSetting { origin, key: key.to_owned(), problem });
    }
}

fn join(path: &str, name: &str) -> String {
    if path.is_empty() { name.to_owned() } else { format!("{path}.{name}") }
}

/// From 0 to 1. A word that is part of the other counts as close: `speed` for `max_speed`.
pub(crate) fn likeness(typed: &str, known: &str) -> f64 {
    let typed = typed.to_lowercase();
    let part = typed.len() > 3 && known.len() > 3 && (known.contains(&typed) || typed.contains(known));
    let spelling = strsim::normalized_damerau_levenshtein(&typed, known);
    if part { spelling.midpoint(1.0) } else { spelling }
}

/// The one of `known` that is most like `typed`.
pub fn nearest<'a>(typed: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    known.into_iter().max_by(|a, b| likeness(typed, a).total_cmp(&likeness(typed, b)))
}

fn describe(value: &ValueKind) -> String {
    match value {
        ValueKind::String(text) => format!("\"{text:.LONGEST_QUOTE$}\""),
        ValueKind::Array(items) => format!("a list of {}", items.len()),
        ValueKind::Table(_) => "a table".into(),
        ValueKind::Nil => "null".into(),
        other => other.to_string(),
    }
}
