//! What a run does, as a list of steps that a seed decides and that can be shortened.

use std::iter::repeat_n;

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

/// Operations that run at once.
const ROUND: u32 = 6;
/// Rounds with faults, and then rounds without, in which all must happen on time.
const STORM: u32 = 16;
const CALM: u32 = 5;
/// One calm in this many lasts twice as long, and is then lost in a restore at rest.
const COMPARED_EVERY: u32 = 4;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Operation {
    Call,
    HangUp,
    CorrectEnd,
    Heartbeats,
    PauseCalls,
    AnswerChallenges,
    SwapCard,
    DeclineCard,
    Sell,
    FollowUp,
    Dispute,
    RefundInDashboard,
    CaptureInDashboard,
    FailRefund,
    RefundPart,
    Adjust,
    AnswerDispute,
    SellSteadily,
    PayOutSteadily,
    PayOut,
    Advance,
    RepeatAdvance,
    PayOutAll,
    FailAtBank,
    Pause,
    Hold,
    Relink,
    ReverseTransfer,
    DeleteAccount,
    CancelPayout,
    CancelJob,
    /// Stripe charges a fee of its own, and changes a rate.
    StripesDay,
}

/// Each with its weight.
pub const OPERATIONS: &[(Operation, u32)] = &[
    (Operation::Call, 44),
    (Operation::HangUp, 18),
    (Operation::CorrectEnd, 14),
    (Operation::CaptureInDashboard, 16),
    (Operation::Heartbeats, 16),
    (Operation::PauseCalls, 20),
    (Operation::AnswerChallenges, 12),
    (Operation::SwapCard, 9),
    (Operation::DeclineCard, 4),
    (Operation::Sell, 32),
    (Operation::FollowUp, 16),
    (Operation::Dispute, 16),
    (Operation::RefundInDashboard, 12),
    (Operation::FailRefund, 12),
    (Operation::RefundPart, 20),
    (Operation::Adjust, 4),
    (Operation::AnswerDispute, 9),
    (Operation::SellSteadily, 5),
    (Operation::PayOutSteadily, 9),
    (Operation::PayOut, 12),
    (Operation::Advance, 8),
    (Operation::RepeatAdvance, 7),
    (Operation::PayOutAll, 5),
    (Operation::FailAtBank, 3),
    (Operation::Pause, 3),
    (Operation::Hold, 3),
    (Operation::Relink, 3),
    (Operation::ReverseTransfer, 6),
    (Operation::DeleteAccount, 3),
    (Operation::CancelPayout, 2),
    (Operation::CancelJob, 4),
    (Operation::StripesDay, 5),
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    KillWorker,
    FreezeWorker,
    KillApi,
    FlushRedis,
    RestartRedis,
    RestartPostgres,
    /// A replica is promoted, and the old primary stays up as its replica.
    RedisFailover,
    /// Every open connection goes silent.
    PostgresFailover,
    Stripe(&'static str),
    /// Errors that are the platform's own, and a passing one on a capture.
    Refusals,
    /// Stripe refuses a few refunds for good.
    RefusedRefunds,
    /// Until the next calm, balance transactions come minutes after their charges.
    LateFees,
    /// The platform lacks the funds for a few Transfers.
    Shortage,
    Webhooks(&'static str),
    /// No worker runs for some rounds, and then for this many seconds more.
    Outage(u32),
    /// To the last backup.
    Restore,
    /// One that lags, while the old primary comes back.
    PromoteReplica,
}

/// They come in turn, so a run with this many has one of each.
pub const FAULTS: &[Fault] = &[
    Fault::KillWorker,
    Fault::Stripe("lost_response"),
    Fault::Outage(26 * 3600),
    Fault::LateFees,
    Fault::Refusals,
    Fault::FreezeWorker,
    Fault::Stripe("error_before"),
    Fault::KillApi,
    Fault::Stripe("error_after"),
    Fault::FlushRedis,
    Fault::Stripe("error_stored"),
    Fault::Webhooks("drop"),
    Fault::Restore,
    Fault::Stripe("rate_limit"),
    Fault::PostgresFailover,
    Fault::RedisFailover,
    Fault::Shortage,
    Fault::RestartRedis,
    Fault::RefusedRefunds,
    Fault::Stripe("slow"),
    Fault::RestartPostgres,
    Fault::LateFees,
    Fault::Webhooks("duplicate"),
    Fault::Webhooks("shuffle"),
    Fault::Outage(20 * 60),
    Fault::PromoteReplica,
];

/// The number beside an operation or a fault seeds its own choices.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Step {
    Do(Operation, u32),
    Strike(Fault, u32),
    /// Runs the operations and faults since the last such step all at once, and then moves the clock.
    Pass(u32),
    Backup,
    /// A replica catches up, and lags from then on.
    Replicate,
    /// Ends every fault.
    Calm,
    /// At the start of a calm, for the restore at its end.
    BackupAtRest,
    RestoreAtRest,
}

#[derive(Clone, Copy, PartialEq)]
enum Weather {
    Storm,
    Calm,
    ComparedCalm,
}

/// Of each round in turn.
fn weather() -> impl Iterator<Item = Weather> {
    (0..).flat_map(|cycle| {
        let (calm, rounds) =
            if cycle % COMPARED_EVERY == 0 { (Weather::ComparedCalm, 2 * CALM) } else { (Weather::Calm, CALM) };
        repeat_n(Weather::Storm, STORM as usize).chain(repeat_n(calm, rounds as usize))
    })
}

pub fn plan(seed: u32, operations: u32, faults: u32) -> Vec<Step> {
    let mut random = StdRng::seed_from_u64(seed.into());
    let rounds: Vec<Weather> = weather().take(operations.div_ceil(ROUND) as usize).collect();
    let stormy = rounds.iter().filter(|weather| **weather == Weather::Storm).count();
    let (mut steps, mut struck, mut storms_so_far, mut last) = (Vec::new(), 0, 0, Weather::Storm);
    for weather in rounds {
        match (std::mem::replace(&mut last, weather), weather) {
            (Weather::Storm, Weather::Calm) => steps.push(Step::Calm),
            (Weather::Storm, Weather::ComparedCalm) => steps.extend([Step::Calm, Step::BackupAtRest]),
            (Weather::ComparedCalm, Weather::Storm) => steps.push(Step::RestoreAtRest),
            _ => {}
        }
        let mut last_round = steps.iter().rev().skip(1).take_while(|step| !matches!(step, Step::Pass(_)));
        let is_outage = last_round.any(|step| matches!(step, Step::Strike(Fault::Outage(_), _)));
        storms_so_far += usize::from(weather == Weather::Storm);
        while struck < faults as usize * storms_so_far / stormy {
            let fault = FAULTS[struck % FAULTS.len()];
            if fault == Fault::Restore {
                insert_back(&mut steps, Step::Backup, random.random_range(1..=30));
            } else if fault == Fault::PromoteReplica {
                insert_back(&mut steps, Step::Replicate, random.random_range(1..=4));
            }
            steps.push(Step::Strike(fault, random.random()));
            struck += 1;
        }
        for index in 0..ROUND {
            // Chance alone would rarely find a payout that can still be cancelled.
            let operation = if is_outage && index == 0 { Operation::CancelPayout } else { operation(&mut random) };
            steps.push(Step::Do(operation, random.random()));
        }
        steps.push(Step::Pass(random.random_range(1..150)));
    }
    steps
}

/// Whether one comes before the next calm.
pub fn has_failover(steps: &[Step]) -> bool {
    let mut storm = steps.iter().take_while(|step| **step != Step::Calm);
    storm.any(|step| matches!(step, Step::Strike(Fault::PostgresFailover | Fault::RedisFailover, _)))
}

/// Whether a restore at rest comes within a storm and its calm.
pub fn is_comparison_near(steps: &[Step]) -> bool {
    let rounds = steps.split_inclusive(|step| matches!(step, Step::Pass(_)));
    rounds.take((STORM + 2 * CALM) as usize + 1).any(|round| round.contains(&Step::RestoreAtRest))
}

fn operation(random: &mut StdRng) -> Operation {
    let mut lot = random.random_range(0..OPERATIONS.iter().map(|(_, weight)| weight).sum::<u32>());
    OPERATIONS.iter().find(|(_, weight)| lot.checked_sub(*weight).map(|left| lot = left).is_none()).unwrap().0
}

/// That many rounds back, but after the last loss.
fn insert_back(steps: &mut Vec<Step>, step: Step, rounds: usize) {
    let is_loss = |earlier: &Step| {
        matches!(earlier, Step::Strike(Fault::Restore | Fault::PromoteReplica, _))
            || (step, *earlier) == (Step::Replicate, Step::RestoreAtRest)
    };
    let since_loss = steps.iter().enumerate().rev().take_while(|(_, earlier)| !is_loss(earlier));
    let ends = since_loss.filter(|(_, earlier)| matches!(earlier, Step::Pass(_))).take(rounds + 1);
    steps.insert(ends.last().map_or(steps.len(), |(index, _)| index + 1), step);
}

/// Leaves out ever smaller runs of steps for as long as the rest still `fails`, in at most `tries` runs.
pub async fn shrink(mut steps: Vec<Step>, mut tries: u32, mut fails: impl AsyncFnMut(&[Step]) -> bool) -> Vec<Step> {
    let mut length = steps.len();
    while length > 1 && tries > 0 {
        length = length.min(steps.len()).div_ceil(2).max(1);
        // From the back, since what follows a failure's cause is the likeliest to be needless.
        let mut end = steps.len();
        while end > 0 && tries > 0 {
            let start = end.saturating_sub(length);
            let shorter = [&steps[..start], &steps[end..]].concat();
            tries -= 1;
            if fails(&shorter).await {
                steps = shorter;
            }
            end = start;
        }
    }
    steps
}

#[tokio::test]
async fn a_failing_run_shrinks_to_the_steps_that_cause_it() {
    let steps = plan(1, 600, 36);
    let cause = [steps[40], steps[41], steps[500]];
    let fails = async |steps: &[Step]| {
        let mut rest = steps.iter();
        cause.iter().all(|needed| rest.any(|step| step == needed))
    };

    assert_eq!(shrink(steps.clone(), 100, fails).await, cause);
    assert!(shrink(steps, 3, fails).await.len() > cause.len(), "it stops when its tries are used up");
}
