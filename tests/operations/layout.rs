//! Arrows point one way: between the crates, and between the rooms of `api`.

use std::path::{Path, PathBuf};
use std::process::Command;

use crate::harness::*;

const CRATES: &[(&str, &str)] = &[
    ("api", "billing foundation gateway jobs"),
    ("jobs", "billing documents foundation gateway messages outbox"),
    ("messages", "billing foundation outbox"),
    ("worker", "outbox"),
    ("billing", "foundation"),
    ("documents", "foundation"),
    ("gateway", "foundation"),
    ("outbox", "foundation"),
    ("foundation", ""),
    ("sandbox", ""),
];

/// Libraries that only these crates may name.
const LIBRARIES: &[(&str, &str)] = &[("async-stripe", "gateway"), ("apalis", "worker"), ("poem", "api sandbox")];

const ROOMS: &[(&str, &str)] = &[("routes", "edge wire"), ("console", "edge wire"), ("edge", "wire"), ("wire", "")];

fn allows(table: &[(&str, &str)], from: &str, to: &str) -> bool {
    table.iter().any(|(name, allowed)| *name == from && allowed.split(' ').any(|allowed| allowed == to))
}

fn is_wrong_dependency(of: &str, on: &str) -> bool {
    match on.strip_prefix("holdfast-") {
        Some(ours) => !allows(CRATES, of, ours),
        None => LIBRARIES.iter().any(|(library, _)| on.starts_with(library) && !allows(LIBRARIES, library, of)),
    }
}

/// The paths in a file under `api/src` that leave its room the wrong way. `crate::{…}` and a
/// `super` that reaches the root could hide any, so they count too.
fn wrong_imports(file: &Path, source: &str) -> Vec<String> {
    let room = file.iter().next().unwrap().to_str().unwrap();
    let depth = file.iter().count() - usize::from(file.ends_with("mod.rs"));
    let named = source
        .split("crate::")
        .skip(1)
        .map(|rest| rest.split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap());
    let wrong = named.filter(|named| *named != room && (named.is_empty() || !allows(ROOMS, room, named)));
    let climb = "super::".repeat(depth);
    wrong.map(|named| format!("crate::{named}")).chain(source.contains(&climb).then_some(climb)).collect()
}

fn sources(folder: &str) -> Vec<(PathBuf, String)> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join(folder);
    let (mut open, mut files) = (vec![root.clone()], Vec::new());
    while let Some(path) = open.pop() {
        match std::fs::read_dir(&path) {
            Ok(entries) => open.extend(entries.map(|entry| entry.unwrap().path())),
            Err(_) => files.push((path.strip_prefix(&root).unwrap().into(), std::fs::read_to_string(&path).unwrap())),
        }
    }
    files
}

#[test]
fn crates_depend_on_each_other_one_way() {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["metadata", "--no-deps", "--offline", "--format-version=1"]).current_dir(env!("CARGO_MANIFEST_DIR"));
    let workspace: Value = serde_json::from_slice(&cargo.output().unwrap().stdout).unwrap();
    let packages = workspace["packages"].as_array().unwrap();
    assert_eq!(packages.len(), CRATES.len() + 1, "a new crate needs its row");
    for package in packages {
        let Some(name) = package["name"].as_str().unwrap().strip_prefix("holdfast-") else { continue };
        for dependency in rows(&package["dependencies"], "name") {
            assert!(!is_wrong_dependency(name, &dependency), "{name} must not depend on {dependency}");
        }
    }
}

#[test]
fn the_rooms_of_the_api_import_each_other_one_way() {
    for (file, source) in sources("api/src").into_iter().filter(|(file, _)| file != Path::new("lib.rs")) {
        assert!(ROOMS.iter().any(|(room, _)| file.starts_with(room)), "{file:?} is in no room");
        assert_eq!(wrong_imports(&file, &source), [""; 0], "in {file:?}");
    }
}

#[test]
fn jobs_hold_no_sql() {
    for (file, source) in sources("jobs/src") {
        assert!(
            !["sqlx::query", "raw_sql", "build_query"].iter().any(|word| source.contains(word)),
            "{file:?} has SQL"
        );
    }
}

#[test]
fn an_arrow_that_points_the_wrong_way_is_seen() {
    for (of, on) in [
        ("worker", "holdfast-billing"),
        ("outbox", "holdfast-jobs"),
        ("api", "holdfast-sandbox"),
        ("jobs", "async-stripe-core"),
    ] {
        assert!(is_wrong_dependency(of, on), "{of} on {on}");
    }
    for (file, source) in [
        ("console/jobs.rs", "use crate::routes::payouts;"),
        ("edge/stages.rs", "let _ = crate::console::routes();"),
        ("wire/page.rs", "use crate::{edge::App};"),
        ("routes/mod.rs", "use super::console;"),
        ("routes/calls/create.rs", "use super::super::super::console;"),
    ] {
        assert_eq!(wrong_imports(Path::new(file), source).len(), 1, "{source} in {file}");
    }
}
