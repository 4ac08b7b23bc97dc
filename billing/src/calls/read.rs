//! Reads calls, one or many in one statement, so that a reader without the lock still sees a call and its windows agree.

use std::collections::HashMap;
use std::marker::PhantomData;

use sqlx::types::Json;
use sqlx::{PgExecutor, PgPool};

use super::cached_progress::CachedProgress;
use super::{Call, CardSwap, Labels, Metadata, Partial, Pause, Request, Terms, Whole, Window, Windows};
use crate::cards::Card;
use crate::{CallId, Money, Result, Time};

pub(super) struct Loaded<W> {
    pub call: Call<W>,
    pub is_caught_up: bool,
    pub is_watched: bool,
    pub progress: CachedProgress,
}

pub async fn find(db: &PgPool, id: CallId) -> Result<Call> {
    load_one(db, id).await
}

/// [`find`] for a transaction too.
pub async fn load_one(db: impl PgExecutor<'_>, id: CallId) -> Result<Call> {
    load::<Whole>(db, &[id]).await?.pop().map(|loaded| loaded.call).ok_or(CallId::NOT_FOUND)
}

pub async fn try_find(db: &PgPool, id: CallId) -> Result<Option<Call>> {
    Ok(load(db, &[id]).await?.pop().map(|loaded| loaded.call))
}

/// What a call that has ended makes due for one window.
pub(crate) async fn due_for(db: impl PgExecutor<'_>, id: CallId, window: i32) -> Result<Option<i64>> {
    Ok(load::<Partial>(db, &[id]).await?.pop().and_then(|loaded| loaded.call.due_for(window)))
}

/// Those that exist, in the order of `ids`.
pub async fn find_all(db: &PgPool, ids: &[CallId]) -> Result<Vec<Call>> {
    Ok(load(db, ids).await?.into_iter().map(|loaded| loaded.call).collect())
}

/// When the oldest call that is not finished was made.
pub async fn oldest_live(db: &PgPool) -> Result<Option<Time>> {
    let oldest = sqlx::query_scalar!(
        "SELECT min(created_at) FROM calls WHERE status IN ('pending', 'waiting', 'active', 'ending')"
    );
    Ok(oldest.fetch_one(db).await?)
}

pub(super) async fn load<W: Windows>(db: impl PgExecutor<'_>, ids: &[CallId]) -> Result<Vec<Loaded<W>>> {
    // A limit that PostgreSQL does not know makes its kept plan look ten times cheaper. Without one, a
    // connection that has seen the statistics change plans this again for every read.
    let rows = sqlx::query!(
        r#"SELECT id, host_id, guest_id, guest_name, currency, rate, fee_bps, window_minutes, max_minutes,
               heartbeat_timeout_seconds, auto_start, free_minutes, max_pause_seconds, on_session, tax, reference, request_digest, metadata AS "metadata: Json<Metadata>",
               payment_method_id, customer_id, card_version, barred_cards, card_swaps AS "card_swaps: Json<Vec<CardSwap>>",
               status, end_reason, created_at, started_at, heartbeat_at, ended_at, finished_at, end_is_assumed, is_watched,
               captured_through, quiet_until, pauses AS "pauses: Json<Vec<Pause>>",
               (SELECT billing_now()) AS "now!", (SELECT is_caught_up()) AS "is_caught_up!",
                  coalesce(checked_in = (SELECT doubt()), false) AS "is_checked!", remembered AS "remembered: Json<Vec<(Time, Request)>>",
               (SELECT json_agg(w ORDER BY number) FROM call_windows w WHERE call_id = id
                AND number >= CASE WHEN (SELECT $2::bool) THEN captured_through ELSE 0 END) AS "windows: Json<Vec<Window>>",
               refunds.*
           FROM calls, LATERAL (
               SELECT sum(amount) FILTER (WHERE status IN ('pending', 'succeeded'))::bigint AS refunded,
                      sum(amount) FILTER (WHERE status = 'requested' AND keeps IS NOT NULL)::bigint AS owed,
                      bool_or(status = 'requested' AND keeps IS NOT NULL AND retry_at IS NULL) AS awaits_refund
               FROM reversals WHERE call_id = calls.id AND kind = 'refund') AS refunds
           WHERE id = ANY((SELECT $1::text[])::text[]) LIMIT $3"#,
        ids as _,
        !W::ARE_ALL_READ,
        i64::MAX,
    );
    let loaded = rows.fetch_all(db).await?.into_iter().map(|row| Loaded {
        is_caught_up: row.is_caught_up,
        is_watched: row.is_watched,
        progress: CachedProgress { captured_through: row.captured_through, quiet_until: row.quiet_until },
        call: Call {
            id: row.id,
            terms: Terms {
                host: row.host_id,
                guest: row.guest_id,
                guest_name: row.guest_name,
                rate: Money::new(row.rate, row.currency),
                fee: row.fee_bps,
                window_minutes: row.window_minutes,
                max_minutes: row.max_minutes,
                heartbeat_timeout_seconds: row.heartbeat_timeout_seconds,
                auto_start: row.auto_start,
                free_minutes: row.free_minutes,
                max_pause_seconds: row.max_pause_seconds,
                on_session: row.on_session,
                tax: row.tax,
            },
            labels: Labels {
                reference: row.reference,
                request_digest: row.request_digest,
                metadata: row.metadata.map(|metadata| metadata.0),
            },
            card: Card { payment_method: row.payment_method_id, customer: row.customer_id },
            card_version: row.card_version,
            card_swaps: row.card_swaps.0,
            barred_cards: row.barred_cards,
            status: row.status,
            end_reason: row.end_reason,
            created_at: row.created_at,
            started_at: row.started_at,
            heartbeat_at: row.heartbeat_at,
            pauses: row.pauses.0,
            ended_at: row.ended_at,
            finished_at: row.finished_at,
            end_is_assumed: row.end_is_assumed,
            windows: row.windows.map(|windows| windows.0).unwrap_or_default(),
            refunded_minor: row.refunded.unwrap_or(0),
            owed_minor: row.owed.unwrap_or(0),
            awaits_refund: row.awaits_refund.unwrap_or(false),
            read_at: row.now,
            is_in_doubt: !(row.is_caught_up || row.is_checked),
            remembered: row.remembered.0,
            changes: Vec::new(),
            windows_read: PhantomData,
        },
    });
    let mut loaded: HashMap<CallId, Loaded<W>> = loaded.map(|loaded| (loaded.call.id, loaded)).collect();
    Ok(ids.iter().filter_map(|id| loaded.remove(id)).collect())
}
