//! A restore at rest, after which everything must read as it did before.

mod losses;
mod reading;

use std::collections::{BTreeMap, BTreeSet};

use self::losses::{Change, LOSSES};
use self::reading::{RECENT_SECONDS, Reading, Span};
use super::chaos::Fleet;
use super::model::Model;
use super::platform::{Platform, time};
use crate::harness::*;

/// By then every call is over, however it was paused.
const CALLS_END_WITHIN: u32 = minutes(35);

impl Platform<'_> {
    /// No fault has struck since the backup. `then` is the model as of that.
    pub async fn restore_at_rest(&self, fleet: &mut Fleet, backup: &Backup, then: &Model) {
        self.pass(CALLS_END_WITHIN).await;
        // Stripe's own fees are dated by the reconciliation that books them, so that must be on their day.
        self.come_to_rest().await;
        // Past a full hour, which is midnight somewhere: what is booked again must go into a day that is closed.
        let now = self.model().now;
        let midnight = now / 3600 * 3600 + 3600;
        self.pass((midnight - now + 60) as u32).await;
        let span = Span { backup: then.now, midnight };
        let (before, traces) = (Reading::take(self, &span, None).await, self.traces(then.now - RECENT_SECONDS).await);

        self.model().end_calm();
        let (last_transfer, lost) = (self.last_transfer().await, self.lose(fleet, backup, then).await);
        let recovery = self.app.run(&["recover"]);
        if !recovery.status.success() {
            let printed = String::from_utf8([recovery.stdout, recovery.stderr].concat()).unwrap();
            self.model().differences.push(format!("holdfast recover failed: {printed}"));
        }
        fleet.restart_api(self.app).await;
        // Before any worker goes on with a call whose end left no trace.
        self.repeat_ends(&lost).await;
        fleet.replace_workers(self.app);
        self.finish_restore(then, &lost, last_transfer).await;
        self.come_to_rest().await;
        let after = Reading::take(self, &span, Some(&before)).await;

        let found = compare(&before, &after, then, &lost, &traces);
        self.model().records_compared += before.records.len();
        self.model().differences.extend(found);
    }

    async fn traces(&self, since: i64) -> BTreeMap<String, String> {
        let recent =
            async |list| self.app.stripe.all(&format!("{list}?created[gte]={}", time(since).timestamp())).await;
        let (refunds, mut traces) = (recent("refunds").await, BTreeMap::<String, String>::new());
        for intent in &recent("payment_intents").await {
            let own = refunds.iter().filter(|refund| refund["payment_intent"] == intent["id"]).chain([intent]);
            let values = own.flat_map(|object| object["metadata"].as_object().unwrap().values());
            traces.entry(text(&intent["metadata"]["call_id"])).or_default().extend(values.map(text));
        }
        traces
    }

    async fn come_to_rest(&self) {
        self.reconcile().await;
        self.resolve_payouts().await;
        self.app.settle().await;
    }
}

fn compare(
    before: &Reading,
    after: &Reading,
    then: &Model,
    lost: &Model,
    traces: &BTreeMap<String, String>,
) -> Vec<String> {
    let mut found = Vec::new();
    for key @ (kind, name) in before.records.keys().chain(after.records.keys()).collect::<BTreeSet<_>>() {
        let [was, is] = [before, after].map(|reading| reading.records.get(key).unwrap_or(&Value::Null));
        let mut fields = Vec::new();
        differing(String::new(), was, is, &mut fields);
        let record = if was.is_null() { is } else { was };
        let changes = fields.iter().map(|(field, before, after)| Change {
            kind,
            record,
            field,
            before,
            after,
            then,
            lost,
            traces,
        });
        let unexplained: Vec<String> = changes
            .filter(|change| !LOSSES.iter().any(|(_, explains)| explains(change)))
            .map(|Change { field, before, after, .. }| format!("{field} was {before} and is {after}"))
            .collect();
        if !unexplained.is_empty() {
            let trace = traces.get(name).map(|trace| format!("; Stripe has {trace}")).unwrap_or_default();
            found.push(format!("a restore changed {kind}: {name}: {}{trace}", unexplained.join(", ")));
        }
    }
    found
}

/// Collects each field that differs, by its path. A whole record that came or went has an empty one.
fn differing<'a>(path: String, before: &'a Value, after: &'a Value, found: &mut Vec<(String, &'a Value, &'a Value)>) {
    match (before, after) {
        (Value::Object(was), Value::Object(is)) => {
            for name in was.keys().chain(is.keys()).collect::<BTreeSet<_>>() {
                differing(format!("{path}/{name}"), &before[name], &after[name], found);
            }
        }
        (Value::Array(was), Value::Array(is)) => {
            for index in 0..was.len().max(is.len()) {
                differing(format!("{path}/{index}"), &before[index], &after[index], found);
            }
        }
        _ if before != after => found.push((path, before, after)),
        _ => {}
    }
}
