//! Reads calls, and writes back what their rules changed.

use std::ops::{Deref, DerefMut};

use sqlx::types::Json;
use sqlx::{PgConnection, PgPool};

use super::{Call, CallStatus, CardSwap, Change, HoldTrace, Step, Terms, Window};
use crate::cards::Card;
use crate::{AccountId, CallId, Error, Money, Page, Paged, Result, Time, Tx, accounts};

/// A call under its row lock, with the time at which the lock was won.
pub struct Locked {
    pub now: Time,
    /// Otherwise the row may be from a backup: see [`crate::deployment`].
    pub is_caught_up: bool,
    call: Call,
    stored: Call,
}

/// Creates the call unless `id` exists already, and locks it.
pub async fn create(tx: &mut Tx, id: CallId, terms: &Terms, card: &Card) -> Result<Locked> {
    terms.check()?;
    insert(tx, id, terms, card, None).await
}

/// The same for a call that the database has lost.
pub async fn recreate(tx: &mut Tx, id: CallId, trace: &HoldTrace) -> Result<Locked> {
    insert(tx, id, &trace.terms, &trace.card, Some(trace.created_at)).await
}

async fn insert(tx: &mut Tx, id: CallId, terms: &Terms, card: &Card, created_at: Option<Time>) -> Result<Locked> {
    accounts::mention(&mut **tx, terms.guest.iter().chain([&terms.host])).await?;
    sqlx::query!(
        "INSERT INTO calls (id, host_id, guest_id, guest_name, currency, rate, fee_bps, window_minutes, max_minutes,
                            heartbeat_timeout_seconds, auto_start, payment_method_id, customer_id, created_at)
         VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, coalesce($14, billing_now())) ON CONFLICT DO NOTHING",
        id as _,
        terms.host as _,
        terms.guest as _,
        terms.guest_name,
        terms.rate.currency.code(),
        terms.rate.minor,
        terms.fee.get(),
        terms.window_minutes,
        terms.max_minutes,
        terms.heartbeat_timeout_seconds,
        terms.auto_start,
        card.payment_method,
        card.customer,
        created_at,
    )
    .execute(&mut **tx)
    .await?;
    lock(tx, id).await
}

pub async fn lock(tx: &mut Tx, id: CallId) -> Result<Locked> {
    // Read in a second statement, whose snapshot and time are from after the wait for the lock.
    sqlx::query!("SELECT FROM calls WHERE id = $1 FOR NO KEY UPDATE", id as _).execute(&mut **tx).await?;
    let (call, now, is_caught_up) = load(tx, id).await?;
    Ok(Locked { now, is_caught_up, stored: call.clone(), call })
}

pub async fn find(db: &PgPool, id: CallId) -> Result<Call> {
    Ok(load(&mut *db.acquire().await?, id).await?.0)
}

pub async fn try_find(db: &PgPool, id: CallId) -> Result<Option<Call>> {
    match find(db, id).await {
        Err(Error::NotFound(_)) => Ok(None),
        found => found.map(Some),
    }
}

/// When the oldest call that is not finished was made.
pub async fn oldest_live(db: &PgPool) -> Result<Option<Time>> {
    let oldest = sqlx::query_scalar!(
        "SELECT min(created_at) FROM calls WHERE status IN ('pending', 'waiting', 'active', 'ending')"
    );
    Ok(oldest.fetch_one(db).await?)
}

/// Calls, newest first: those of `party`, or everyone's.
pub async fn list(
    db: &PgPool,
    party: Option<&AccountId>,
    status: Option<CallStatus>,
    page: Page,
) -> Result<Paged<Call>> {
    let mut connection = db.acquire().await?;
    let found = sqlx::query!(
        r#"WITH matching AS NOT MATERIALIZED (
               SELECT id FROM calls
               WHERE ($1::text IS NULL OR host_id = $1 OR guest_id = $1) AND ($2::call_status IS NULL OR status = $2))
           SELECT (SELECT count(*) FROM matching) AS "total!",
                  array(SELECT id FROM matching ORDER BY id DESC LIMIT $3 OFFSET $4) AS "ids!: Vec<CallId>""#,
        party as _,
        status as _,
        page.limit,
        page.offset,
    )
    .fetch_one(&mut *connection)
    .await?;
    let mut rows = Vec::new();
    for id in found.ids {
        rows.push(load(&mut connection, id).await?.0);
    }
    Ok(Paged { rows, total: found.total })
}

/// One statement, so that a reader without the lock still sees the call and its windows agree.
async fn load(db: &mut PgConnection, id: CallId) -> Result<(Call, Time, bool)> {
    let row = sqlx::query!(
        r#"SELECT host_id, guest_id, guest_name, currency, rate, fee_bps, window_minutes, max_minutes,
                  heartbeat_timeout_seconds, auto_start, payment_method_id, customer_id, card_version, status,
                  end_reason, created_at, started_at, heartbeat_at, ended_at, billing_now() AS "now!",
                  is_caught_up() AS "is_caught_up!", end_is_assumed, barred_cards, card_swaps AS "card_swaps: Json<Vec<CardSwap>>",
                  (SELECT json_agg(w ORDER BY number) FROM call_windows w WHERE call_id = id) AS "windows: Json<Vec<Window>>",
                  refunds.*
           FROM calls, (SELECT sum(amount) FILTER (WHERE status IN ('pending', 'succeeded'))::bigint AS refunded,
                               bool_or(status = 'requested' AND keeps IS NOT NULL) AS awaits_refund
                        FROM reversals WHERE call_id = $1 AND kind = 'refund') AS refunds
           WHERE id = $1"#,
        id as _,
    )
    .fetch_optional(db)
    .await?
    .ok_or(CallId::NOT_FOUND)?;
    let call = Call {
        id,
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
        ended_at: row.ended_at,
        end_is_assumed: row.end_is_assumed,
        windows: row.windows.map(|windows| windows.0).unwrap_or_default(),
        refunded_minor: row.refunded.unwrap_or(0),
        awaits_refund: row.awaits_refund.unwrap_or(false),
        changes: Vec::new(),
    };
    Ok((call, row.now, row.is_caught_up))
}

impl Locked {
    /// The steps of the call as it was last saved.
    pub fn saved_steps(&self) -> Vec<Step> {
        self.stored.steps()
    }

    /// Writes what differs from the stored call, and hands over what happened.
    pub async fn save(&mut self, tx: &mut Tx) -> Result<Vec<Change>> {
        let changes = std::mem::take(&mut self.call.changes);
        let stored_windows = std::mem::replace(&mut self.stored.windows, self.call.windows.clone());
        for (index, window) in self.call.windows.iter().enumerate() {
            if stored_windows.get(index) != Some(window) {
                save_window(tx, self.call.id, window).await?;
            }
        }
        if self.call != self.stored {
            save_call(tx, &self.call).await?;
            self.stored = self.call.clone();
        }
        Ok(changes)
    }
}

async fn save_call(tx: &mut Tx, call: &Call) -> Result<()> {
    sqlx::query!(
        "UPDATE calls SET payment_method_id = $2, customer_id = $3, card_version = $4, status = $5, end_reason = $6,
                          started_at = $7, heartbeat_at = $8, ended_at = $9, card_swaps = $10, end_is_assumed = $11,
                          barred_cards = $12
         WHERE id = $1",
        call.id as _,
        call.card.payment_method,
        call.card.customer,
        call.card_version,
        call.status as _,
        call.end_reason as _,
        call.started_at,
        call.heartbeat_at,
        call.ended_at,
        Json(&call.card_swaps) as _,
        call.end_is_assumed,
        &call.barred_cards,
    )
    .execute(&mut **tx)
    .await?;
    Ok(())
}

async fn save_window(tx: &mut Tx, call: CallId, window: &Window) -> Result<()> {
    sqlx::query!(
        "INSERT INTO call_windows (call_id, number, status, payment_method_id, customer_id, card_version,
             key_generation, requested_at, stripe_intent_id, declines, declined_at, declined_card_version,
             decline_code, held_at, settle_minutes, captured, fee, settled_at, payment_id)
         VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15, $16, $17, $18, $19)
         ON CONFLICT (call_id, number) DO UPDATE
         SET status = $3, payment_method_id = $4, customer_id = $5, card_version = $6, key_generation = $7,
             requested_at = $8, stripe_intent_id = $9, declines = $10, declined_at = $11, declined_card_version = $12,
             decline_code = $13, held_at = $14, settle_minutes = $15, captured = $16, fee = $17, settled_at = $18,
             payment_id = $19",
        call as _,
        window.number,
        window.status as _,
        window.card.payment_method,
        window.card.customer,
        window.card_version,
        window.key_generation,
        window.requested_at,
        window.intent,
        window.declines,
        window.declined_at,
        window.declined_card_version,
        window.decline_code,
        window.held_at,
        window.settle_minutes,
        window.captured_minor,
        window.fee_minor,
        window.settled_at,
        window.payment_id as _,
    )
    .execute(&mut **tx)
    .await?;
    Ok(())
}

impl Deref for Locked {
    type Target = Call;

    fn deref(&self) -> &Call {
        &self.call
    }
}

impl DerefMut for Locked {
    fn deref_mut(&mut self) -> &mut Call {
        &mut self.call
    }
}
