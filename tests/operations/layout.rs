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

/// The folders of `billing`, lowest first. Those on one level may use each other.
const BILLING_LEVELS: [&str; 6] =
    ["values", "storage", "ledger", "people", "calls payments payouts fraud deployment", "reports"];

/// The parts of `jobs` that know the features, and that no feature may know.
const ABOVE_FEATURES: &str = "actions balance deprecated reconcile recovery registry steer stripe_events upkeep";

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
    // A deprecated name is exported from the module that had it.
    let wrong = named
        .filter(|named| ![room, "deprecated"].contains(named) && (named.is_empty() || !allows(ROOMS, room, named)));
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

/// The modules that `source` names from its crate's root, outside comments.
fn modules_named(source: &str) -> Vec<String> {
    let code: String = source.lines().map(|line| line.split("//").next().unwrap()).collect::<Vec<_>>().join(" ");
    let paths = code.split("crate::").skip(1).flat_map(|rest| match rest.strip_prefix('{') {
        Some(group) => group.split(';').next().unwrap().split(',').collect(),
        None => vec![rest],
    });
    paths.map(|path| path.trim().chars().take_while(|c| c.is_alphanumeric() || *c == '_').collect()).collect()
}

fn top_of(file: &Path) -> &str {
    file.iter().next().unwrap().to_str().unwrap().trim_end_matches(".rs")
}

fn billing_level(folder: &str) -> Option<usize> {
    BILLING_LEVELS.iter().position(|level| level.split(' ').any(|name| name == folder))
}

/// The root exports the modules of each folder, so a name is looked up among those too.
fn modules_above(file: &Path, source: &str) -> Vec<String> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("billing/src");
    let has = |folder: &str, name: &str| {
        ["", ".rs"].iter().any(|end| root.join(folder).join(format!("{name}{end}")).exists())
    };
    let level = |name: &str| {
        billing_level(name)
            .or_else(|| BILLING_LEVELS.iter().position(|level| level.split(' ').any(|folder| has(folder, name))))
    };
    modules_named(source)
        .into_iter()
        .filter(|name| !name.is_empty() && level(name) > billing_level(top_of(file)))
        .collect()
}

#[test]
fn the_folders_of_billing_use_only_those_below_them() {
    for (file, source) in
        sources("billing/src").into_iter().filter(|(file, _)| !["lib", "deprecated"].contains(&top_of(file)))
    {
        assert!(billing_level(top_of(&file)).is_some(), "{file:?} is on no level");
        assert_eq!(modules_above(&file, &source), [""; 0], "in {file:?}");
    }
    let wrong = "use crate::{Money, clock, invoices}; crate::calls::find()";
    assert_eq!(modules_above(Path::new("people/cards.rs"), wrong), ["invoices", "calls"]);
}

#[test]
fn no_feature_of_jobs_knows_recovery_or_reconciliation() {
    let is_above = |name: &str| ABOVE_FEATURES.split(' ').any(|above| above == name);
    for (file, source) in sources("jobs/src") {
        let may_know = |name: &str| match top_of(&file) {
            "guard" => name.starts_with(char::is_uppercase),
            "recovery" => name != "reconcile",
            top => is_above(top) || ["lib", "batches"].contains(&top) || !is_above(name),
        };
        let wrong: Vec<String> = modules_named(&source).into_iter().filter(|name| !may_know(name)).collect();
        assert_eq!(wrong, [""; 0], "in {file:?}");
    }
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
    for (file, source) in
        sources("api/src").into_iter().filter(|(file, _)| !["lib", "deprecated"].contains(&top_of(file)))
    {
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
