//! A seeded mix of operations and faults against real processes, checked by a model of its own.
//!
//! The seed fixes what is tried and in which round. How that interleaves is up to the machine.

mod back_office;
mod calls;
mod chaos;
mod check;
mod comparison;
mod dashboard;
mod doubt;
mod drill;
mod failover;
mod fraud;
mod lists;
mod meddling;
mod model;
mod payouts;
mod plan;
mod platform;
mod proxy;
mod reach;
mod repairs;
mod restore;
mod run;
mod sales;
mod shares;

use self::plan::{Fault, Operation, Step, plan, shrink};
use self::proxy::Sabotage;
use self::run::{Report, play};

fn setting(name: &str, default: u32) -> u32 {
    std::env::var(name).map_or(default, |value| value.parse().unwrap())
}

/// The words before a difference's first id or amount.
fn kind(difference: &str) -> &str {
    difference.split(|c: char| c == ':' || c.is_ascii_digit()).next().unwrap()
}

#[tokio::test]
async fn every_cent_moves_exactly_once() {
    let (seed, operations) = (setting("HOLDFAST_SEED", 2), setting("HOLDFAST_OPERATIONS", 216));
    // The last of the faults has a short run of its own.
    let steps = plan(seed, operations, setting("HOLDFAST_FAULTS", plan::FAULTS.len() as u32 - 1));
    println!("simulating with HOLDFAST_SEED={seed}");

    let report = play(&steps, seed % 2, None).await;

    println!("seed {seed}: {}", report.summary);
    let Some(first) = report.differences.first() else {
        return assert_eq!(report.reach.missed(operations), [""; 0], "HOLDFAST_SEED={seed}");
    };
    println!("HOLDFAST_SEED={seed}:\n{}", report.differences.join("\n"));
    let tries = setting("HOLDFAST_SHRINK", 0);
    if tries > 0 {
        let fails = async |steps: &[Step]| {
            play(steps, seed % 2, None).await.differences.iter().any(|found| kind(found) == kind(first))
        };
        let steps = shrink(steps, tries, fails).await;
        println!(
            "these {} steps show it too:\n{}",
            steps.len(),
            steps.iter().map(|step| format!("  {step:?}\n")).collect::<String>()
        );
    }
    panic!("HOLDFAST_SEED={seed}: {first}");
}

#[tokio::test]
async fn no_stolen_cent_leaves_without_an_approval() {
    let (seed, operations) = (setting("HOLDFAST_SEED", 2), setting("HOLDFAST_OPERATIONS", 378));
    let steps = plan(seed, operations, setting("HOLDFAST_FAULTS", plan::FAULTS.len() as u32));

    let (differences, reach) = fraud::play(&steps).await;

    println!("seed {seed}, fraud: {} differences; {}", differences.len(), reach.rules());
    assert!(differences.is_empty(), "HOLDFAST_SEED={seed}:\n{}", differences.join("\n"));
    for rule in ["warnings", "decisions", "suspensions", "restores"] {
        assert!(reach.has(rule), "HOLDFAST_SEED={seed} never reached: {rule}");
    }
}

#[tokio::test]
async fn a_lagging_replica_is_promoted_and_the_old_primary_comes_back() {
    let seed = setting("HOLDFAST_SEED", 2);
    let mut steps = plan(seed, 66, 0);
    let ends: Vec<usize> = (0..steps.len()).filter(|index| matches!(steps[*index], Step::Pass(_))).collect();
    steps.insert(ends[8] + 1, Step::Strike(Fault::PromoteReplica, seed));
    steps.insert(ends[5] + 1, Step::Replicate);

    let Report { differences, summary, .. } = play(&steps, 0, None).await;

    assert!(differences.is_empty() && summary.contains("(1 restores"), "{summary}\n{}", differences.join("\n"));
}

async fn assert_goes_red(sabotage: Sabotage, operations: &[Operation], seconds: u32, difference: &str) {
    let rounds = (4..8)
        .flat_map(|seed| operations.iter().map(move |operation| [Step::Do(*operation, seed), Step::Pass(seconds)]));
    let Report { differences, summary, .. } = play(&rounds.flatten().collect::<Vec<_>>(), 0, Some(sabotage)).await;
    assert!(differences.iter().any(|found| found.starts_with(difference)), "{summary}: {differences:?}");
}

#[tokio::test]
async fn the_checker_goes_red_when_idempotency_keys_are_random() {
    assert_goes_red(Sabotage::RandomKeys, &[Operation::Advance], 1, "transfers of payout").await;
}

#[tokio::test]
async fn the_checker_goes_red_when_holds_are_not_released() {
    assert_goes_red(Sabotage::NoRelease, &[Operation::Call, Operation::HangUp], 0, "holds left open").await;
}

#[tokio::test]
async fn the_checker_goes_red_when_captures_are_late() {
    assert_goes_red(Sabotage::LateCaptures, &[Operation::Call], 300, "time of capture").await;
}
