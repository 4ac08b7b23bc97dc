//! A seeded mix of operations and faults against real processes, checked by a model of its own.
//!
//! The seed fixes what is tried and in which round. How that interleaves is up to the machine.

mod chaos;
mod check;
mod model;
mod operations;
mod proxy;

use std::time::Duration;

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use self::chaos::Fleet;
use self::operations::Platform;
use self::proxy::Sabotage;
use crate::harness::*;

/// Operations that run at once.
const ROUND: u32 = 6;

fn setting(name: &str, default: u32) -> u32 {
    std::env::var(name).map_or(default, |value| value.parse().unwrap())
}

/// Returns every difference between the model, Stripe and Holdfast.
async fn simulate(seed: u32, operations: u32, faults: u32, sabotage: Option<Sabotage>) -> Vec<String> {
    println!("simulating with HOLDFAST_SEED={seed}");
    let setup =
        Setup::new().no_worker().set("LOG_LEVEL", "info").set("RATE_LIMIT_USER", "0").set("RATE_LIMIT_ANONYMOUS", "0");
    let mut app = setup.start().await;
    app.expects_damage = sabotage.is_some();
    let mut random = StdRng::seed_from_u64(seed.into());
    let mut fleet = Fleet::start(&app, proxy::start(&app, sabotage).await).await;
    let platform = Platform::open(&app, fleet.api_url.clone()).await;

    let (rounds, mut struck) = (operations.div_ceil(ROUND), 0);
    for round in 1..=rounds {
        if sabotage == Some(Sabotage::RandomKeys) {
            app.fault("/transfers", "lost_response", 1).await;
        }
        let work =
            futures::future::join_all((0..ROUND).map(|_| platform.operate(StdRng::seed_from_u64(random.random()))));
        let strikes = async {
            while struck < faults * round / rounds {
                tokio::time::sleep(Duration::from_millis(random.random_range(0..80))).await;
                fleet.strike(&app, struck, &mut random).await;
                struck += 1;
            }
        };
        tokio::join!(work, strikes);
        if fleet.recover(&app).await {
            platform.pass(26 * 3600).await;
            fleet.end_outage(&app).await;
        }
        platform.pass(random.random_range(1..150)).await;
        // Otherwise the next round races what has just fallen due, and rarely finds a hold to release.
        match (faults, random.random()) {
            (0, _) => app.settle().await,
            (_, true) => tokio::time::sleep(Duration::from_millis(250)).await,
            (_, false) => {}
        }
    }

    fleet.calm(&app).await;
    if sabotage == Some(Sabotage::NoRelease) {
        platform.call_and_hang_up(&mut random).await;
    }
    // Every call reaches its maximum, every stored failure expires, and every payout arrives.
    for _ in 0..7 {
        app.settle().await;
        platform.pass(days(1) + 1).await;
    }
    app.settle().await;
    app.reconcile().await;
    let differences = check::differences(&app, &platform).await;
    let released = app.number("SELECT count(*) FROM call_windows WHERE status = 'released'").await;
    println!(
        "seed {seed}: {} operations, {struck} faults, {} differences; {}, {released} holds released",
        rounds * ROUND,
        differences.len(),
        platform.model().summary()
    );
    differences
}

#[tokio::test]
async fn every_cent_moves_exactly_once() {
    let seed = setting("HOLDFAST_SEED", 1);
    let differences =
        simulate(seed, setting("HOLDFAST_OPERATIONS", 180), setting("HOLDFAST_FAULTS", chaos::KINDS), None).await;
    assert!(differences.is_empty(), "HOLDFAST_SEED={seed}:\n{}", differences.join("\n"));
}

#[tokio::test]
async fn the_checker_goes_red_when_idempotency_keys_are_random() {
    let differences = simulate(2, 60, 0, Some(Sabotage::RandomKeys)).await;
    assert!(differences.iter().any(|difference| difference.starts_with("transfers of payout")), "{differences:?}");
}

#[tokio::test]
async fn the_checker_goes_red_when_holds_are_not_released() {
    let differences = simulate(3, 30, 0, Some(Sabotage::NoRelease)).await;
    assert!(differences.iter().any(|difference| difference.starts_with("holds left open")), "{differences:?}");
}
