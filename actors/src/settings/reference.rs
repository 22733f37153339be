//! The table of settings in the manual, made from the types so that it cannot go out of date.

use std::fmt::Write;

use super::Schema;

/// A Markdown table of every key in `schema` that is `wanted`.
pub fn reference(schema: &Schema, wanted: impl Fn(&str) -> bool) -> String {
    let mut table = String::from("| key | meaning | accepts | default |\n|---|---|---|---|\n");
    for (key, rule) in schema.keys().into_iter().filter(|(key, _)| wanted(key)) {
        let meaning = rule.outer["description"].as_str().unwrap_or_default().replace('\n', " ");
        let default = &rule.outer["default"];
        let default = if default.is_null() { String::new() } else { format!("`{default}`") };
        let _ = writeln!(table, "| `{key}` | {meaning} | {} | {default} |", rule.expected());
    }
    table
}
