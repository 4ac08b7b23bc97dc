//! Whether a PaymentIntent seen at Stripe is wanted by a call.

use std::collections::HashMap;

use sqlx::PgPool;

use super::WindowStatus;
use crate::{CallId, IdempotencyKey, Result};

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Claim {
    /// It was not made for a call of ours.
    Foreign,
    InUse,
    /// Its window has a request under way, which may turn out to be this one.
    Undecided,
    /// It is ours, and nothing will ever capture or release it.
    Stray,
}

pub async fn claim_on(db: &PgPool, intent: &str, metadata: &HashMap<String, String>) -> Result<Claim> {
    let Some(id) = metadata.get("call_id").and_then(|id| id.parse::<CallId>().ok()) else {
        return Ok(Claim::Foreign);
    };
    let Some(call) = super::try_find(db, id).await? else { return Ok(Claim::Foreign) };
    let number = metadata.get("window_number").and_then(|number| number.parse().ok());
    let Some(window) = number.and_then(|number| call.window(number)) else {
        return Ok(Claim::Stray);
    };
    let is_current = window.intent.as_deref() == Some(intent);
    let key = metadata.get("holdfast_key").and_then(|key| key.parse().ok());
    let is_superseded = matches!(key, Some(IdempotencyKey::Hold(key)) if key.generation < window.key_generation);
    Ok(match window.status {
        WindowStatus::Declined if call.is_finished() => Claim::Stray,
        _ if is_current => Claim::InUse,
        WindowStatus::Pending if window.intent.is_none() && !is_superseded => Claim::Undecided,
        _ => Claim::Stray,
    })
}

/// Whether `intent` is a window's hold whose settlement is not recorded yet.
pub async fn is_held(db: &PgPool, intent: &str) -> Result<bool> {
    let held =
        sqlx::query_scalar!("SELECT 1 FROM call_windows WHERE stripe_intent_id = $1 AND status = 'held'", intent);
    Ok(held.fetch_optional(db).await?.is_some())
}

/// For each of `intents`, the status of the window that has it, if any does.
pub async fn window_statuses(db: &PgPool, intents: &[String]) -> Result<Vec<Option<WindowStatus>>> {
    let recorded = sqlx::query_scalar!(
        "SELECT (SELECT status FROM call_windows WHERE stripe_intent_id = intent)
         FROM unnest((SELECT $1::text[])) WITH ORDINALITY AS given (intent, place) ORDER BY place",
        intents,
    );
    Ok(recorded.fetch_all(db).await?)
}

/// Whether the jobs of its window have yet to learn the last of `intent`.
pub async fn is_in_play(db: &PgPool, intent: &str) -> Result<bool> {
    let open = sqlx::query_scalar!(
        "SELECT 1 FROM call_windows WHERE stripe_intent_id = $1 AND status IN ('pending', 'held')",
        intent
    );
    Ok(open.fetch_optional(db).await?.is_some())
}

/// The call and the window whose hold this is, if it waits for 3-D Secure.
pub async fn awaiting_challenge(db: &PgPool, intent: &str) -> Result<Option<(CallId, i32)>> {
    let window = sqlx::query!(
        "SELECT call_id, number FROM call_windows WHERE stripe_intent_id = $1 AND challenge_seen_at IS NOT NULL",
        intent
    );
    Ok(window.fetch_optional(db).await?.map(|window| (window.call_id, window.number)))
}
