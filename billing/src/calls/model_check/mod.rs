//! A call with its payments and refunds, in memory, under every order of requests, answers, delays and failures.
//!
//! From each state that a run reaches, the due steps can be performed, the call finishes, and its payer has paid
//! what the money rules say.

mod payer;
mod stopwatch;
mod world;

use proptest::prelude::*;
use proptest::test_runner::{RngSeed, TestRunner};

use self::world::{Answer, Operation, World};
use super::Terms;
use super::tests::new_call;

const RATE: i64 = 333;
const RUN_LENGTH: u32 = 25;

fn check(terms: &Terms, operations: &[Operation]) -> Result<(), String> {
    let mut world = World::new(new_call(RATE, terms.window_minutes, |own| *own = terms.clone()));
    operations.iter().try_for_each(|operation| {
        world.apply(*operation)?;
        world.clone().finish()
    })
}

fn terms() -> impl Strategy<Value = Terms> {
    let lengths = (1..=3, 0..=2, 1..=7);
    let limits = (prop::option::of(45..200), prop::option::weighted(0.8, 20..200), prop::bool::weighted(0.85));
    (lengths, limits).prop_map(|((window, free_minutes, max_minutes), (timeout, max_pause_seconds, auto_start))| {
        Terms {
            free_minutes,
            max_minutes,
            heartbeat_timeout_seconds: timeout,
            max_pause_seconds,
            auto_start,
            ..new_call(RATE, window, |_| {}).terms
        }
    })
}

fn operation() -> impl Strategy<Value = Operation> {
    use Operation::*;
    let seconds = || prop_oneof![4 => 1..70_i64, 4 => (1..4_i64).prop_map(|halves| halves * 30), 2 => 55..62_i64];
    let delay = || prop_oneof![3 => Just(0_i64), 1 => 1..40_i64];
    let (which, minor) = (|| 0..4_usize, || 1..2 * RATE);
    prop_oneof![
        20 => seconds().prop_map(Work),
        8 => seconds().prop_map(Outage),
        1 => Just(Outage(29 * 3600)),
        14 => which().prop_map(Ask),
        14 => (which(), prop::sample::select(Answer::ALL)).prop_map(|(which, answer)| Reply(which, answer)),
        3 => Just(Start),
        10 => Just(Heartbeat),
        5 => delay().prop_map(Pause),
        6 => Just(Resume),
        2 => Just(SwapCard),
        2 => delay().prop_map(End),
        1 => Just(Stop),
        3 => (0..300_i64).prop_map(TrueEnd),
        2 => which().prop_map(CaptureInDashboard),
        4 => (which(), minor()).prop_map(|(which, minor)| AdminRefund(which, minor)),
        2 => (which(), minor()).prop_map(|(which, minor)| Dispute(which, minor)),
        6 => (which(), any::<bool>()).prop_map(|(which, is_accepted)| SendRefund(which, is_accepted)),
        3 => which().prop_map(UndoReversal),
    ]
}

/// `HOLDFAST_OPERATIONS` sets its length, and `HOLDFAST_SEED` another seed. A failure is shrunk.
#[test]
fn random_orders() {
    let setting = |name, default| std::env::var(name).map_or(default, |value| value.parse::<u32>().unwrap());
    let mut runner = TestRunner::new(ProptestConfig {
        cases: setting("HOLDFAST_OPERATIONS", 50_000) / RUN_LENGTH,
        rng_seed: RngSeed::Fixed(setting("HOLDFAST_SEED", 1).into()),
        failure_persistence: None,
        max_shrink_iters: 20_000,
        ..ProptestConfig::default()
    });
    let runs = (terms(), prop::collection::vec(operation(), 0..=2 * RUN_LENGTH as usize));
    let outcome = runner.run(&runs, |(terms, operations)| check(&terms, &operations).map_err(TestCaseError::fail));
    outcome.unwrap_or_else(|failure| panic!("{failure}"));
}

/// From just before the second hold, and from just before the first boundary.
#[test]
fn every_order_of_four() {
    use Operation::*;
    const CHOICES: [Operation; 13] = [
        Outage(2),
        Outage(90),
        Ask(0),
        Reply(0, Answer::Done),
        Reply(0, Answer::Lost),
        Reply(0, Answer::Refused),
        Pause(3),
        Resume,
        End(3),
        TrueEnd(70),
        CaptureInDashboard(0),
        AdminRefund(0, 100),
        SendRefund(0, false),
    ];
    fn explore(world: &World, path: &mut Vec<Operation>) {
        for operation in CHOICES {
            let mut next = world.clone();
            path.push(operation);
            next.apply(operation)
                .and_then(|()| next.clone().finish())
                .unwrap_or_else(|why| panic!("{why} after {path:?}"));
            if path.len() < 4 {
                explore(&next, path);
            }
            path.pop();
        }
    }
    for start in [59, 119] {
        let mut world =
            World::new(new_call(RATE, 2, |terms| (terms.max_minutes, terms.max_pause_seconds) = (5, Some(60))));
        world.apply(Work(start)).unwrap();
        explore(&world, &mut Vec::new());
    }
}
