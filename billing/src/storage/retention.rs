//! Working records that are deleted once they have served.

use sqlx::PgPool;

use crate::Result;

/// How long each kind of row is kept. Stripe's events stay for longer than it resends them.
const EXPIRED: &[&str] = &[
    "DELETE FROM idempotency_keys WHERE (caller, key) IN (SELECT caller, key FROM idempotency_keys
        WHERE created_at < (SELECT billing_now() - interval '48 hours') LIMIT $1)",
    "DELETE FROM unfinished_requests WHERE operation_id IN (SELECT operation_id FROM unfinished_requests
        WHERE created_at < (SELECT billing_now() - interval '24 hours') LIMIT $1)",
    "DELETE FROM admin_sessions WHERE digest IN (SELECT digest FROM admin_sessions WHERE expires_at < now() LIMIT $1)",
    "DELETE FROM card_setups WHERE id IN (SELECT id FROM card_setups
        WHERE created_at < (SELECT billing_now() - interval '72 hours') LIMIT $1)",
    "DELETE FROM early_heartbeats WHERE call_id IN (SELECT call_id FROM early_heartbeats WHERE (SELECT is_caught_up()) LIMIT $1)",
    "DELETE FROM failed_cards WHERE expires_at < billing_now() AND sender IN (SELECT sender FROM failed_cards
        WHERE expires_at < (SELECT billing_now()) LIMIT $1)",
    "DELETE FROM watched_intents WHERE stripe_id IN (SELECT stripe_id FROM watched_intents
        WHERE created_at < (SELECT billing_now() - interval '193 hours') LIMIT $1)",
    "DELETE FROM stripe_events WHERE id IN (SELECT id FROM stripe_events
        WHERE received_at < (SELECT billing_now() - interval '31 days') LIMIT $1)",
];

/// Deletes up to `batch` rows from each table, and returns whether any may have more.
pub async fn delete_expired(db: &PgPool, batch: i64) -> Result<bool> {
    let mut more = false;
    for statement in EXPIRED {
        more |= sqlx::query(*statement).bind(batch).execute(db).await?.rows_affected() == batch.unsigned_abs();
    }
    Ok(more)
}
