//! Makes and locks calls.

use std::ops::{Deref, DerefMut};

use super::marks::Marks;
use super::read::{Loaded, Windows, load, load_with};
use super::{Call, HoldTrace, Labels, Step, Terms};
use crate::cards::Card;
use crate::{CallId, Result, Time, Tx, accounts, wallet};

/// A call under its row lock, with the time at which the lock was won.
pub struct Locked {
    pub now: Time,
    /// Whether the whole database has. One call can be [trusted](Self::trust) before that.
    pub is_caught_up: bool,
    pub(super) is_watched: bool,
    pub(super) call: Call,
    pub(super) stored: Call,
    pub(super) stored_marks: Marks,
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
    load(&mut **tx, &[id]).await?.pop().map(Locked::new).ok_or(CallId::NOT_FOUND)
}

/// Those of `ids` that nobody else has locked and no doubt has touched, each without the windows that its schedule is done with.
/// Its totals are wrong until it is [completed](Locked::complete).
pub async fn lock_recent(tx: &mut Tx, ids: &[CallId]) -> Result<Vec<Locked>> {
    let locked = sqlx::query_scalar!("SELECT id FROM calls WHERE id = ANY($1) FOR NO KEY UPDATE SKIP LOCKED", ids as _);
    let locked = locked.fetch_all(&mut **tx).await?;
    let loaded = load_with(&mut **tx, &locked, Windows::Recent).await?.into_iter();
    Ok(loaded.filter(|one| !one.call.is_in_doubt && !one.call.has_remembered()).map(Locked::new).collect())
}

impl Locked {
    /// Whoever first locks a call after its doubt applies what it has remembered, before any deadline is looked at.
    fn new(Loaded { mut call, is_caught_up, is_watched, marks }: Loaded) -> Self {
        let stored = call.clone();
        if !call.is_in_doubt {
            call.replay();
        }
        Self { now: call.read_at, is_caught_up, is_watched, stored_marks: marks, stored, call }
    }

    /// The call now lacks nothing that Stripe showed of it in `doubt`. That counts unless another doubt has begun.
    pub async fn trust(&mut self, tx: &mut Tx, doubt: &str) -> Result<()> {
        let trusted =
            sqlx::query!("UPDATE calls SET checked_in = $2 WHERE id = $1 AND $2 = doubt()", self.id as _, doubt);
        if trusted.execute(&mut **tx).await?.rows_affected() == 1 {
            self.call.replay();
        }
        Ok(())
    }

    /// The steps of the call as it was last saved.
    pub fn saved_steps(&self) -> Vec<Step> {
        self.stored.steps()
    }

    /// Reads the windows that [`lock_recent`] left out.
    pub async fn complete(&mut self, tx: &mut Tx) -> Result<()> {
        if let Some(first) = self.windows.first().map(|window| window.number).filter(|first| *first > 1) {
            let mut earlier = super::load_one(&mut **tx, self.id).await?.windows;
            earlier.retain(|window| window.number < first);
            self.stored.windows.splice(..0, earlier.clone());
            self.call.windows.splice(..0, earlier);
        }
        Ok(())
    }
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
