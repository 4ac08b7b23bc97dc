//! What a run must have put to the test. A rule that was never applied proves nothing.

use std::collections::BTreeMap;

use super::plan::{OPERATIONS, Operation};

/// From this many operations on, a run must reach everything.
const LONG_RUN: u32 = 2004;
/// From this many on, it must reach [`CERTAIN`].
const SHORT_RUN: u32 = 216;

/// Nothing can keep these from taking effect.
const CERTAIN: [Operation; 3] = [Operation::Call, Operation::HangUp, Operation::Sell];

/// A feature is a term that a call or a sale was made on, or an event that befell it. Each term must meet each other
/// term, and each event.
const CALL_TERMS: [&str; 4] = ["tax", "free minutes", "heartbeats", "a pause"];
const CALL_EVENTS: [&str; 5] = ["a true end", "an overcharge", "a Dashboard capture", "an admin's refund", "a restore"];
const SALE_TERMS: [&str; 4] = ["tax", "a partner", "escrow", "conversion"];
const SALE_EVENTS: [&str; 6] =
    ["an admin's refund", "a Dashboard refund", "a failed refund", "a dispute", "a late fee", "a restore"];

/// The pairs of events that bear on each other, and what becomes of payouts.
const OTHERS: [&str; 12] = [
    "calls with a true end and an admin's refund",
    "calls with a failed refund and an overcharge",
    "calls with a Dashboard capture and an overcharge",
    "sales with a Dashboard refund and a dispute",
    "sales with a Dashboard refund and an admin's refund",
    "sales with a dispute won in part and conversion",
    "offers released by themselves",
    "payouts reversed in part",
    "payouts reversed in whole",
    "payouts resolved",
    "payouts returned",
    "payouts stopped",
];

/// How often each operation took effect, each rule applied, and each pair of features met.
#[derive(Clone, Default)]
pub struct Reach(BTreeMap<String, usize>);

fn pair(of: &str, one: &str, other: &str) -> String {
    format!("{of} with {} and {}", one.min(other), one.max(other))
}

/// Each of `terms` with each later one, and with each of `events`.
fn pairs(of: &str, terms: &[&str], events: &[&str]) -> Vec<String> {
    let with = |index: usize| terms[index + 1..].iter().chain(events).map(move |other| pair(of, terms[index], other));
    (0..terms.len()).flat_map(with).collect()
}

impl Reach {
    pub fn count(&mut self, what: &str) {
        *self.0.entry(what.into()).or_default() += 1;
    }

    /// Takes each feature, and whether this call or sale has it.
    pub fn count_pairs(&mut self, of: &str, features: &[(&str, bool)]) {
        let present: Vec<&str> = features.iter().filter(|(_, has)| *has).map(|(feature, _)| *feature).collect();
        pairs(of, &present, &[]).iter().for_each(|pair| self.count(pair));
    }

    pub fn has(&self, what: &str) -> bool {
        self.0.contains_key(what)
    }

    pub fn missed(&self, operations: u32) -> Vec<String> {
        let wanted = match operations {
            LONG_RUN.. => everything(),
            SHORT_RUN.. => CERTAIN.iter().map(|operation| format!("{operation:?}")).collect(),
            _ => Vec::new(),
        };
        wanted
            .into_iter()
            .filter(|what| !self.0.contains_key(what))
            .map(|what| format!("never reached: {what}"))
            .collect()
    }

    /// How often each rule applied.
    pub fn rules(&self) -> String {
        let is_rule = |what: &str| what.starts_with(char::is_lowercase) && !what.contains(" with ");
        let rules = self.0.iter().filter(|(what, _)| is_rule(what)).map(|(what, count)| format!("{count} {what}"));
        rules.collect::<Vec<_>>().join(", ")
    }

    /// The rules, and what was reached least.
    pub fn summary(&self) -> String {
        let mut all: Vec<_> =
            everything().into_iter().map(|what| (self.0.get(&what).copied().unwrap_or(0), what)).collect();
        all.sort();
        let rarest: Vec<_> = all.iter().take(25).map(|(count, what)| format!("{count} {what}")).collect();
        format!("{}; rarest: {}", self.rules(), rarest.join(", "))
    }
}

fn everything() -> Vec<String> {
    let operations = OPERATIONS.iter().map(|(operation, _)| format!("{operation:?}"));
    operations
        .chain(pairs("calls", &CALL_TERMS, &CALL_EVENTS))
        .chain(pairs("sales", &SALE_TERMS, &SALE_EVENTS))
        .chain(OTHERS.map(str::to_owned))
        .collect()
}
