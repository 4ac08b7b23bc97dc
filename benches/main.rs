//! Measures Holdfast beside its peers, on real processes with fsync on. `scripts/bench` runs it.
#![allow(clippy::float_arithmetic, clippy::unwrap_used)]

mod audits;
mod back_office;
mod calls;
#[allow(dead_code, unused_imports, unused_macros)]
#[path = "../tests/harness/mod.rs"]
mod harness;
mod heartbeats;
mod lists;
mod queue;
mod storage;
mod streams;
mod windows;

use std::time::Instant;

use nix::sys::resource::{Resource, getrlimit, setrlimit};

use harness::*;

const GROUPS: &[&str] = &[
    "windows",
    "bare-windows",
    "heartbeats",
    "ledger",
    "long-calls",
    "answers",
    "jobs",
    "pickup",
    "scaling",
    "lateness",
    "heartbeat-lateness",
    "streams",
    "lists",
    "reads",
    "back-office",
    "audits",
];

pub struct Figure {
    measure: &'static str,
    result: String,
    target: &'static str,
    /// Absent for a figure that only informs.
    met: Option<bool>,
}

fn figure(measure: &'static str, result: String, target: &'static str, met: bool) -> Figure {
    Figure { measure, result, target, met: (!target.is_empty()).then_some(met) }
}

/// Workers are started by each measure, so that each is a process of its own.
fn setup(setup: Setup) -> Setup {
    setup.own_cluster().no_worker().set("LOG_LEVEL", "info").set("STRIPE_RATE_LIMIT", "0").set("RATE_LIMIT_USER", "0")
}

/// The audit of a test would take longer than the measure.
async fn start(with: Setup) -> TestApp {
    let mut app = setup(with).start().await;
    app.expects_damage = true;
    app
}

/// Polls gently, so that the polling is not what is measured.
async fn until_zero(app: &TestApp, count: &str) {
    while app.number(count).await > 0 {
        tokio::time::sleep(std::time::Duration::from_millis(20)).await;
    }
}

fn percentile(mut values: Vec<f64>, percent: usize) -> f64 {
    values.sort_by(f64::total_cmp);
    values[(values.len() * percent).div_ceil(100).max(1) - 1]
}

async fn seconds(work: impl Future) -> f64 {
    let began = Instant::now();
    work.await;
    began.elapsed().as_secs_f64()
}

#[tokio::main]
async fn main() {
    // A stream is an open file on this side too.
    let (_, most) = getrlimit(Resource::RLIMIT_NOFILE).unwrap();
    setrlimit(Resource::RLIMIT_NOFILE, most.min(1 << 20), most).unwrap();
    let args: Vec<String> = std::env::args().skip(1).filter(|arg| arg != "--bench").collect();
    let (flags, names): (Vec<&str>, Vec<&str>) = args.iter().map(String::as_str).partition(|arg| *arg == "--json");
    assert!(names.iter().all(|name| GROUPS.contains(name)), "usage: scripts/bench [--json] [{}]", GROUPS.join("|"));
    let groups = if names.is_empty() { GROUPS.into() } else { names };

    let (mut figures, mut pgbench) = (Vec::new(), None);
    for (index, group) in groups.iter().enumerate() {
        eprintln!("[{}/{}] {group}", index + 1, groups.len());
        if pgbench.is_none() && GROUPS[..4].contains(group) {
            let rate = *pgbench.insert(storage::pgbench().await);
            figures.push(figure("pgbench, 16 clients", format!("{rate:.0}/s"), "", true));
        }
        let measured = match *group {
            "ledger" => storage::ledger(pgbench.unwrap()).await,
            "windows" => windows::whole(pgbench.unwrap()).await,
            "bare-windows" => windows::bare(pgbench.unwrap()).await,
            "heartbeats" => heartbeats::throughput(pgbench.unwrap()).await,
            "long-calls" => windows::long_calls().await,
            "answers" => calls::answers().await,
            "audits" => audits::under_load().await,
            "jobs" => queue::throughput().await,
            "pickup" => queue::pickup().await,
            "scaling" => windows::scaling().await,
            "streams" => streams::listeners().await,
            "back-office" => back_office::reads().await,
            "lists" => lists::against_age().await,
            "reads" => storage::reads().await,
            "lateness" => calls::lateness(false).await,
            _ => calls::lateness(true).await,
        };
        measured.iter().for_each(|figure| eprintln!("      {}: {}", figure.measure, figure.result));
        figures.extend(measured);
    }

    if flags.is_empty() {
        println!("| Measure | Result | Target | Met |\n| --- | --- | --- | --- |");
        for Figure { measure, result, target, met } in figures {
            println!("| {measure} | {result} | {target} | {} |", met.map_or("", |met| if met { "yes" } else { "no" }));
        }
    } else {
        let rows = figures
            .iter()
            .map(|row| json!({ "measure": row.measure, "result": row.result, "target": row.target, "met": row.met }));
        println!("{:#}", rows.collect::<Value>());
    }
}
