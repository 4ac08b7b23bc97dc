//! Writes back what the rules have changed in locked calls.

use sqlx::types::Json;

use super::{Call, CallStatus, Change, Locked, Window, Windows, watch};
use crate::columns::Columns;
use crate::{CallId, Result, Tx};

impl<W: Windows> Locked<W> {
    /// Writes what differs from the stored call, and hands over what happened.
    pub async fn save(&mut self, tx: &mut Tx) -> Result<Vec<Change>> {
        let changes = self.take_changes();
        Self::save_all(tx, std::slice::from_mut(self)).await?;
        Ok(changes)
    }

    /// What has happened since the last time. The caller acts on it in this transaction.
    pub fn take_changes(&mut self) -> Vec<Change> {
        let known: Vec<Change> = self.stored.overcharges().collect();
        let mut changes: Vec<Change> = self.call.overcharges().filter(|one| !known.contains(one)).collect();
        changes.append(&mut self.call.changes);
        changes
    }

    /// The caller has [taken](Self::take_changes) their changes.
    pub async fn save_all(tx: &mut Tx, calls: &mut [Self]) -> Result<()> {
        let news: Vec<CallId> = calls.iter().filter(|locked| locked.needs_notify()).map(|locked| locked.id).collect();
        watch::notify(tx, &news).await?;
        let mut windows = Vec::new();
        for Self { call, stored, .. } in calls.iter_mut() {
            let before = std::mem::replace(&mut stored.windows, call.windows.clone());
            let changed = call.windows.iter().enumerate().filter(|(index, window)| before.get(*index) != Some(window));
            windows.extend(changed.map(|(_, window)| (call.id, window)));
        }
        save_windows(tx, &windows).await?;

        let mut changed = Vec::new();
        for Self { call, stored, stored_progress, .. } in calls {
            if std::mem::replace(stored_progress, call.cached_progress()) != *stored_progress || call != stored {
                stored.clone_from(call);
                changed.push(&*call);
            }
        }
        save_calls(tx, &changed).await
    }

    /// Whether anybody listens for this change: a stream, or a request that waits. Streams do not show heartbeats.
    fn needs_notify(&self) -> bool {
        let (call, stored) = (&self.call, &self.stored);
        let is_awaited = matches!(stored.status, CallStatus::Pending | CallStatus::Ending)
            && (call.status != stored.status || call.challenged_window().is_some());
        is_awaited || (self.is_watched && *call != Call { heartbeat_at: call.heartbeat_at, ..stored.clone() })
    }
}

async fn save_calls<W: Windows>(tx: &mut Tx, calls: &[&Call<W>]) -> Result<()> {
    if calls.is_empty() {
        return Ok(());
    }
    let progress = calls.column(|call| call.cached_progress());
    sqlx::query!(
        "UPDATE calls SET (payment_method_id, customer_id, card_version, status, end_reason, started_at, heartbeat_at, ended_at,
                           card_swaps, end_is_assumed, barred_cards, pauses, captured_through, quiet_until, finished_at, remembered) = (
             SELECT ($2::text[])[i], ($3::text[])[i], ($4::int[])[i], ($5::call_status[])[i], ($6::end_reason[])[i],
                    ($7::timestamptz[])[i], ($8::timestamptz[])[i], ($9::timestamptz[])[i], ($10::jsonb[])[i], ($11::bool[])[i],
                    ARRAY(SELECT jsonb_array_elements_text(($12::jsonb[])[i])), ($13::jsonb[])[i], ($14::int[])[i], ($15::timestamptz[])[i],
                    ($16::timestamptz[])[i], ($17::jsonb[])[i]
             FROM array_position($1, id::text) AS i)
         WHERE id = ANY((SELECT $1::text[])::text[])",
        calls.column(|call| call.id) as _,
        calls.column(|call| &call.card.payment_method) as _,
        calls.column(|call| &call.card.customer) as _,
        &calls.column(|call| call.card_version),
        calls.column(|call| call.status) as _,
        calls.column(|call| call.end_reason) as _,
        calls.column(|call| call.started_at) as _,
        calls.column(|call| call.heartbeat_at) as _,
        calls.column(|call| call.ended_at) as _,
        calls.column(|call| Json(&call.card_swaps)) as _,
        &calls.column(|call| call.end_is_assumed),
        calls.column(|call| Json(&call.barred_cards)) as _,
        calls.column(|call| Json(&call.pauses)) as _,
        &progress.column(|progress| progress.captured_through),
        progress.column(|progress| progress.quiet_until) as _, calls.column(|call| call.finished_at) as _, calls.column(|call| Json(&call.remembered)) as _,
    )
    .execute(&mut **tx)
    .await?;
    Ok(())
}

async fn save_windows(tx: &mut Tx, rows: &[(CallId, &Window)]) -> Result<()> {
    if rows.is_empty() {
        return Ok(());
    }
    let windows = rows.column(|(_, window)| *window);
    sqlx::query!(
        "INSERT INTO call_windows (call_id, number, status, payment_method_id, customer_id, card_version,
             key_generation, requested_at, stripe_intent_id, declines, declined_at, declined_card_version,
             decline_code, held_at, settle_minutes, captured, fee, settled_at, payment_id, is_attended, challenge_seen_at)
         SELECT * FROM unnest($1::text[], $2::int[], $3::window_status[], $4::text[], $5::text[], $6::int[],
             $7::int[], $8::timestamptz[], $9::text[], $10::int[], $11::timestamptz[], $12::int[],
             $13::text[], $14::timestamptz[], $15::int[], $16::bigint[], $17::bigint[], $18::timestamptz[], $19::text[],
             $20::bool[], $21::timestamptz[])
         ON CONFLICT (call_id, number) DO UPDATE
         SET status = excluded.status, payment_method_id = excluded.payment_method_id, customer_id = excluded.customer_id,
             card_version = excluded.card_version, key_generation = excluded.key_generation, requested_at = excluded.requested_at,
             stripe_intent_id = excluded.stripe_intent_id, declines = excluded.declines, declined_at = excluded.declined_at,
             declined_card_version = excluded.declined_card_version, decline_code = excluded.decline_code,
             held_at = excluded.held_at, settle_minutes = excluded.settle_minutes, captured = excluded.captured, fee = excluded.fee,
             settled_at = excluded.settled_at, payment_id = excluded.payment_id, is_attended = excluded.is_attended,
             challenge_seen_at = excluded.challenge_seen_at",
        rows.column(|(call, _)| call) as _,
        &windows.column(|window| window.number),
        windows.column(|window| window.status) as _,
        windows.column(|window| &window.card.payment_method) as _,
        windows.column(|window| &window.card.customer) as _,
        &windows.column(|window| window.card_version),
        &windows.column(|window| window.key_generation),
        &windows.column(|window| window.requested_at),
        windows.column(|window| window.intent.as_ref()) as _,
        &windows.column(|window| window.declines),
        windows.column(|window| window.declined_at) as _,
        windows.column(|window| window.declined_card_version) as _,
        windows.column(|window| window.decline_code.as_ref()) as _,
        windows.column(|window| window.held_at) as _,
        windows.column(|window| window.settle_minutes) as _,
        &windows.column(|window| window.captured_minor),
        &windows.column(|window| window.fee_minor),
        windows.column(|window| window.settled_at) as _,
        windows.column(|window| window.payment_id) as _,
        &windows.column(|window| window.is_attended),
        windows.column(|window| window.challenge_seen_at) as _,
    )
    .execute(&mut **tx)
    .await?;
    Ok(())
}
