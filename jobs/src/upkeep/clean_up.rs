use billing::clock;
use serde::{Deserialize, Serialize};

use crate::documents::remove_old_exports;
use crate::{Context, Job, Outcome, Queue, Retry};

/// Rows deleted from a table in one statement, which keeps locks short.
const BATCH: i64 = 10_000;

/// How long each kind of row is kept. Parked jobs stay until an admin deals with them, and
/// Stripe's events for longer than it resends them.
const EXPIRED: &[&str] = &[
    "DELETE FROM jobs WHERE id IN (SELECT id FROM jobs WHERE state IN ('succeeded', 'canceled')
        AND finished_at < (SELECT billing_now() - interval '7 days') LIMIT $1)",
    "DELETE FROM idempotency_keys WHERE (caller, key) IN (SELECT caller, key FROM idempotency_keys
        WHERE created_at < (SELECT billing_now() - interval '48 hours') LIMIT $1)",
    "DELETE FROM unfinished_requests WHERE operation_id IN (SELECT operation_id FROM unfinished_requests
        WHERE created_at < (SELECT billing_now() - interval '24 hours') LIMIT $1)",
    "DELETE FROM admin_sessions WHERE digest IN (SELECT digest FROM admin_sessions WHERE expires_at < now() LIMIT $1)",
    "DELETE FROM card_setups WHERE id IN (SELECT id FROM card_setups
        WHERE created_at < (SELECT billing_now() - interval '72 hours') LIMIT $1)",
    "DELETE FROM stripe_events WHERE id IN (SELECT id FROM stripe_events
        WHERE received_at < (SELECT billing_now() - interval '31 days') LIMIT $1)",
];

/// Deletes old working records and exports. The ledger, payments, invoices and events are never deleted.
#[derive(Deserialize, Serialize)]
pub struct CleanUp {}

impl Job for CleanUp {
    type Context = Context;

    const KIND: &'static str = "clean_up";
    const QUEUE: Queue = Queue::Payments;
    const RETRY: Retry = Retry::MESSAGE;

    fn subject(&self) -> String {
        "all".into()
    }

    async fn run(self, context: &Context) -> anyhow::Result<Outcome> {
        let mut more = false;
        for statement in EXPIRED {
            more |=
                sqlx::query(*statement).bind(BATCH).execute(&context.db).await?.rows_affected() == BATCH.unsigned_abs();
        }
        let now = clock::now(&context.db).await?;
        if more {
            return Ok(Outcome::done().again_at(now));
        }
        remove_old_exports(context, now).await?;
        Ok(Outcome::done())
    }
}
