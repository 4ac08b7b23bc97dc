//! Makes and locks calls, and writes back what their rules changed.

use std::ops::{Deref, DerefMut};

use sqlx::types::Json;

use super::read::{Loaded, load};
use super::{Call, Change, HoldTrace, Labels, Step, Terms, Window};
use crate::cards::Card;
use crate::{CallId, Result, Time, Tx, accounts, wallet};

/// A call under its row lock, with the time at which the lock was won.
pub struct Locked {
    pub now: Time,
    /// Otherwise the row may be from a backup: see [`crate::deployment`].
    pub is_caught_up: bool,
    is_watched: bool,
    call: Call,
    stored: Call,
}

/// Creates the call unless `id` exists already, and locks it.
pub async fn create(tx: &mut Tx, id: CallId, terms: &Terms, card: &Card) -> Result<Locked> {
    create_labelled(tx, id, terms, card, &Labels::default()).await
}

/// The caller has locked the reference, and found that this request repeats no call.
pub async fn create_labelled(tx: &mut Tx, id: CallId, terms: &Terms, card: &Card, labels: &Labels) -> Result<Locked> {
    terms.check()?;
    if insert(tx, id, terms, card, None).await? {
        wallet::lock_for_use(tx, card).await?;
        labels.put_on(tx, id).await?;
    }
    lock(tx, id).await
}

/// The same for a call that the database has lost. A later call that has taken its reference keeps that.
pub async fn recreate(tx: &mut Tx, id: CallId, trace: &HoldTrace) -> Result<Locked> {
    trace.labels.lock(tx).await?;
    let is_replaced = trace.labels.holder(tx).await?.is_some_and(|holder| holder.id > id);
    if insert(tx, id, &trace.terms, &trace.card, Some(trace.created_at)).await? {
        let reference = trace.labels.reference.clone().filter(|_| !is_replaced);
        Labels { reference, ..trace.labels.clone() }.put_on(tx, id).await?;
    }
    lock(tx, id).await
}

/// Returns whether it is new.
async fn insert(tx: &mut Tx, id: CallId, terms: &Terms, card: &Card, created_at: Option<Time>) -> Result<bool> {
    accounts::mention(&mut **tx, terms.guest.iter().chain([&terms.host])).await?;
    let inserted = sqlx::query!(
"INSERT INTO calls (id, host_id, guest_id, guest_name, currency, rate, fee_bps, window_minutes, max_minutes,
                            heartbeat_timeout_seconds, auto_start, payment_method_id, customer_id, created_at,
                            free_minutes, max_pause_seconds, on_session, tax)
         VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, coalesce($14, billing_now()), $15, $16, $17, $18) ON CONFLICT DO NOTHING",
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
terms.free_minutes,
terms.max_pause_seconds,
terms.on_session,
        terms.tax as _,
);
    Ok(inserted.execute(&mut **tx).await?.rows_affected() == 1)
}

pub async fn lock(tx: &mut Tx, id: CallId) -> Result<Locked> {
    // Read in a second statement, whose snapshot and time are from after the wait for the lock.
    sqlx::query!("SELECT FROM calls WHERE id = $1 FOR NO KEY UPDATE", id as _).execute(&mut **tx).await?;
    let Loaded { call, is_caught_up, is_watched } = load(&mut **tx, &[id]).await?.pop().ok_or(CallId::NOT_FOUND)?;
    Ok(Locked { now: call.read_at, is_caught_up, is_watched, stored: call.clone(), call })
}

impl Locked {
    /// The steps of the call as it was last saved.
    pub fn saved_steps(&self) -> Vec<Step> {
        self.stored.steps()
    }

    /// Writes what differs from the stored call, and hands over what happened.
    pub async fn save(&mut self, tx: &mut Tx) -> Result<Vec<Change>> {
        let changes = std::mem::take(&mut self.call.changes);
        // Nobody is shown a heartbeat.
        if self.is_watched && self.call != (Call { heartbeat_at: self.call.heartbeat_at, ..self.stored.clone() }) {
            super::watch::notify(tx, self.call.id).await?;
        }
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
                          barred_cards = $12, pauses = $13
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
        Json(&call.pauses) as _,
    )
    .execute(&mut **tx)
    .await?;
    Ok(())
}

async fn save_window(tx: &mut Tx, call: CallId, window: &Window) -> Result<()> {
    sqlx::query!(
        "INSERT INTO call_windows (call_id, number, status, payment_method_id, customer_id, card_version,
             key_generation, requested_at, stripe_intent_id, declines, declined_at, declined_card_version,
             decline_code, held_at, settle_minutes, captured, fee, settled_at, payment_id, is_attended, challenge_seen_at)
         VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15, $16, $17, $18, $19, $20, $21)
         ON CONFLICT (call_id, number) DO UPDATE
         SET status = $3, payment_method_id = $4, customer_id = $5, card_version = $6, key_generation = $7,
             requested_at = $8, stripe_intent_id = $9, declines = $10, declined_at = $11, declined_card_version = $12,
             decline_code = $13, held_at = $14, settle_minutes = $15, captured = $16, fee = $17, settled_at = $18,
             payment_id = $19,
             is_attended = $20, challenge_seen_at = $21",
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
window.is_attended,
window.challenge_seen_at,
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
