//! The crates' arrows point one way, as `docs/architecture.md` draws them.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use toml::Table;

/// Each crate, and those of ours that it may use.
const LAYERS: [(&str, &[&str]); 7] = [
    ("checkpoint", &[]),
    ("runtime", &["checkpoint"]),
    ("nav", &["checkpoint"]),
    ("formats", &["nav"]),
    ("drivers", &["nav"]),
    ("actors", &["runtime", "nav", "formats", "drivers"]),
    ("sim", &["runtime", "nav", "formats", "drivers", "actors"]),
];
/// Only the binary may use these.
const AT_THE_EDGE: [&str; 5] = ["tokio", "zenoh", "axum", "hyper", "clap"];

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

fn manifest(folder: &str) -> Table {
    std::fs::read_to_string(root().join(folder).join("Cargo.toml"))
        .expect("a manifest")
        .parse()
        .expect("TOML")
}

fn dependencies(folder: &str) -> Vec<String> {
    let tables = manifest(folder).into_iter().filter(|(key, _)| key.ends_with("dependencies"));
    tables
        .flat_map(|(_, table)| table.as_table().cloned().unwrap_or_default())
        .map(|(name, _)| name)
        .collect()
}

/// The text of each Rust file beneath a folder.
fn sources(path: &Path) -> Vec<String> {
    match path.read_dir() {
        Ok(entries) => entries
            .flatten()
            .filter(|it| it.file_name() != "target")
            .flat_map(|it| sources(&it.path()))
            .collect(),
        Err(_) if path.extension().is_some_and(|it| it == "rs") => {
            vec![std::fs::read_to_string(path).expect("text")]
        }
        Err(_) => Vec::new(),
    }
}

fn source(path: &Path) -> String {
    sources(path).concat()
}

#[test]
fn each_crate_uses_only_those_beneath_it() {
    assert_eq!(manifest("")["workspace"]["members"].as_array().unwrap().len(), LAYERS.len());
    for (name, allowed) in LAYERS {
        for used in dependencies(name) {
            assert!(
                used.strip_prefix("amble-").is_none_or(|ours| allowed.contains(&ours)),
                "{name} uses {used}"
            );
            assert!(!AT_THE_EDGE.iter().any(|edge| used.starts_with(edge)), "{name} uses {used}");
        }
    }
}

#[test]
fn within_a_crate_no_modules_use_each_other_in_a_ring() {
    for name in LAYERS.map(|(name, _)| name).into_iter().chain([""]) {
        let mut uses = BTreeMap::new();
        for entry in root().join(name).join("src").read_dir().unwrap().flatten() {
            let module = entry.path().file_stem().unwrap().to_string_lossy().into_owned();
            let files = sources(&entry.path());
            let code: String = files.iter().filter_map(|file| file.split("\nmod tests {").next()).collect();
            let paths = code.split("crate::").skip(1);
            let used = paths.filter_map(|rest| rest.split([':', ';']).next());
            let used: BTreeSet<_> =
                used.filter(|it| *it != module && *it != "testing").map(String::from).collect();
            uses.insert(module, used);
        }
        while let Some(lowest) = uses.keys().find(|it| uses[*it].iter().all(|used| !uses.contains_key(used)))
        {
            uses.remove(&lowest.clone());
        }
        assert!(uses.is_empty(), "in `{name}`, these are in a ring or above one: {uses:#?}");
    }
}

#[test]
fn the_mathematics_has_no_threads_clocks_or_files() {
    let code = source(&root().join("nav/src"));
    for forbidden in ["thread::", "Instant", "SystemTime", "File::"] {
        assert!(!code.contains(forbidden), "{forbidden}");
    }
}

#[test]
fn every_dependency_is_used() {
    let crates =
        LAYERS.map(|(name, _)| (name, vec![name])).into_iter().chain([("", vec!["src", "tests", "benches"])]);
    for (name, folders) in crates {
        let code: String = folders.into_iter().map(|folder| source(&root().join(folder))).collect();
        for used in dependencies(name) {
            assert!(code.contains(&format!("{}::", used.replace('-', "_"))), "`{name}` does not use {used}");
        }
    }
}
