//! An upgrade under load, there and back and there again. `scripts/upgrade-drill` runs it.
//!
//! The previous release is the binary under test, and so also runs the sandbox. No fault strikes, so all must be on time.

use std::cell::Cell;
use std::time::{Duration, Instant};

use futures::future::join_all;

use super::plan::{Step, plan};
use super::platform::Platform;
use super::run::{Run, start};
use super::setting;
use crate::harness::*;

const NEXT: &str = env!("CARGO_BIN_EXE_holdfast");
/// At least so many in each stage.
const ROUNDS: usize = 4;
const PROBES: [&str; 4] = ["/v1/calls", "/v1/admin/disputes", "/v1/events", "/v1/invoices"];
const REMOVE_BALLAST: &str = "SET LOCAL session_replication_role = replica;
    DELETE FROM events WHERE position < 0; DELETE FROM invoices WHERE series = 'OLD'; DELETE FROM call_windows WHERE call_id < '01';
    DELETE FROM calls WHERE currency = 'chf'; DELETE FROM payments WHERE currency = 'chf';
    DELETE FROM ledger_entries WHERE currency = 'chf'; DELETE FROM ledger_totals WHERE currency = 'chf'";

/// Runs rounds of operations, and reads without a break, for as long as `work` takes. Returns the longest read.
async fn stage<'a>(
    platform: &Platform<'_>,
    rounds: &mut impl Iterator<Item = &'a [Step]>,
    name: &str,
    work: impl Future<Output = ()>,
) -> Duration {
    let (began, is_worked, is_over) = (Instant::now(), Cell::new(false), Cell::new(false));
    let operate = async {
        let (mut count, mut longest_job_wait) = (0, Duration::ZERO);
        while count < ROUNDS || !is_worked.get() {
            let Some((Step::Pass(seconds), steps)) = rounds.next().unwrap().split_last() else { unreachable!() };
            join_all(steps.iter().filter_map(|step| match *step {
                Step::Do(operation, seed) => Some(platform.operate(operation, seed)),
                _ => None,
            }))
            .await;
            let fell_due = Instant::now();
            platform.pass(*seconds).await;
            (count, longest_job_wait) = (count + 1, longest_job_wait.max(fell_due.elapsed()));
        }
        is_over.set(true);
        longest_job_wait
    };
    let read = join_all(PROBES.map(async |path| {
        let mut longest = Duration::ZERO;
        while !is_over.get() {
            let asked = Instant::now();
            platform.get(&platform.app.admin, &format!("{path}?per_page=1")).await.ok();
            longest = longest.max(asked.elapsed());
            tokio::time::sleep(Duration::from_millis(50)).await;
        }
        longest
    }));
    let work = async { is_worked.set((work.await, true).1) };

    let (jobs, reads, ()) = tokio::join!(operate, read, work);

    let (read, request) = (reads.into_iter().max().unwrap(), platform.longest_request.take());
    println!(
        "{name}: {:.0?}; longest read {read:.0?}, request {request:.0?}, round of due jobs {jobs:.0?}",
        began.elapsed()
    );
    read
}

async fn migrate_behind_a_dump(app: &TestApp) {
    let mut dump = app.start_dump();
    let is_reading = "SELECT count(*) FROM pg_stat_activity WHERE application_name = 'pg_dump' AND query LIKE 'COPY%'";
    eventually("the dump has its locks", async || dump.has_ended() || app.number(is_reading).await > 0).await;
    assert!(!dump.has_ended(), "the dump was over before the migration: raise HOLDFAST_ROWS");
    let migrated = tokio::process::Command::from(app.command_of(NEXT.as_ref(), &["migrate"])).output().await.unwrap();
    print!("{}{}", String::from_utf8_lossy(&migrated.stderr), String::from_utf8_lossy(&migrated.stdout));
    assert!(migrated.status.success());
}

#[tokio::test]
#[ignore = "scripts/upgrade-drill builds the previous release, and runs it"]
async fn the_upgrade_drill() {
    let (app, previous) = (start(0).await, holdfast(&[]).get_program().to_owned());
    let mut run = Run::open(&app, None, false).await;
    let Run { fleet, platform, .. } = &mut run;
    fleet.use_default_settings(&app).await;
    let rows = setting("HOLDFAST_ROWS", 1_000_000);
    app.execute(&include_str!("ballast.sql").replace("ROWS", &rows.to_string())).await.unwrap();
    app.execute("VACUUM ANALYZE").await.unwrap();
    let steps = plan(setting("HOLDFAST_SEED", 2), 60_000, 0);
    let rounds = &mut steps.split_inclusive(|step| matches!(step, Step::Pass(_)));

    stage(platform, rounds, "the previous release", async {}).await;
    let stall = stage(platform, rounds, "migrating", migrate_behind_a_dump(&app)).await;
    for (name, binary) in
        [("upgrading", NEXT.as_ref()), ("rolling back", &*previous), ("upgrading again", NEXT.as_ref())]
    {
        stage(platform, rounds, &format!("{name}, one worker"), fleet.replace_worker(&app, binary)).await;
        stage(platform, rounds, &format!("{name}, the API"), fleet.replace_api(&app, binary)).await;
        stage(platform, rounds, &format!("{name}, the other worker"), fleet.replace_worker(&app, binary)).await;
    }

    let failed = platform.failed_requests.take();
    app.execute(REMOVE_BALLAST).await.unwrap();
    app.execute("VACUUM ANALYZE").await.unwrap();
    let (model, mut differences, _) = run.finish().await;
    let audit = app.command_of(NEXT.as_ref(), &["audit"]).output().unwrap();
    differences.extend((!audit.status.success()).then(|| format!("{audit:?}")));
    println!("{rows} rows; {}; {} failed requests, {} differences", model.summary(), failed.len(), differences.len());
    assert_eq!([failed, differences].concat(), [""; 0]);
    assert!(stall < Duration::from_secs(1), "a read took {stall:?} beside the migration");
}
