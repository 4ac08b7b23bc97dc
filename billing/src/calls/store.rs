//! Makes and locks calls.

use std::ops::{Deref, DerefMut};

use sqlx::PgExecutor;

use super::cached_progress::CachedProgress;
use super::read::{Loaded, load};
use super::{Call, HoldTrace, Labels, Partial, Request, Terms, Whole, Windows, heartbeats};
use crate::cards::Card;
use crate::{CallId, Result, Time, Tx, accounts, saved_cards, suspensions};

/// A call under its row lock, with the time at which the lock was won.
pub struct Locked<W = Whole> {
    pub now: Time,
    /// Whether the whole database has caught up with Stripe. One call can be [trusted](Self::trust) before that.
    pub is_caught_up: bool,
    pub(super) is_watched: bool,
    pub(super) call: Call<W>,
    pub(crate) stored: Call<W>,
    pub(super) stored_progress: CachedProgress,
}

/// Creates the call unless `id` exists already, and locks it.
pub async fn create(tx: &mut Tx, id: CallId, terms: &Terms, card: &Card) -> Result<Locked> {
    create_labelled(tx, id, terms, card, &Labels::default()).await
}

/// The caller has locked the reference, and found that this request repeats no call.
pub async fn create_labelled(tx: &mut Tx, id: CallId, terms: &Terms, card: &Card, labels: &Labels) -> Result<Locked> {
    terms.check()?;
    if insert(tx, id, terms, card, None).await? {
        suspensions::refuse(&mut **tx, terms.guest.iter().chain([&terms.host])).await?;
        saved_cards::lock_for_use(tx, card).await?;
        labels.put_on(tx, id).await?;
    }
    lock(tx, id).await
}

/// Creates a call that the database has lost. If a later call has taken its reference, that call keeps the reference.
pub async fn recreate(tx: &mut Tx, id: CallId, trace: &HoldTrace) -> Result<Locked> {
    trace.labels.lock(tx).await?;
    let is_replaced = trace.labels.holder(tx).await?.is_some_and(|holder| holder.id > id);
    if insert(tx, id, &trace.terms, &trace.card, Some(trace.created_at)).await? {
        let reference = trace.labels.reference.clone().filter(|_| !is_replaced);
        Labels { reference, ..trace.labels.clone() }.put_on(tx, id).await?;
    }
    let mut call = lock(tx, id).await?;
    for at in heartbeats::take_early(tx, id).await? {
        // It has not started yet. Its heartbeats wait until it is restored from its holds, and trusted.
        call.is_in_doubt = true;
        call.take(Request::Heartbeat, at)?;
    }
    Ok(call)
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

/// Locks those of `ids` that are free. A call that is in doubt, or has remembered requests, needs all of its windows
/// and is left out.
pub async fn lock_available(tx: &mut Tx, ids: &[CallId]) -> Result<Vec<Locked<Partial>>> {
    let locked = sqlx::query_scalar!("SELECT id FROM calls WHERE id = ANY($1) FOR NO KEY UPDATE SKIP LOCKED", ids as _);
    let locked = locked.fetch_all(&mut **tx).await?;
    let loaded = load::<Partial>(&mut **tx, &locked).await?.into_iter();
    Ok(loaded.filter(|one| !one.call.is_in_doubt && !one.call.has_remembered()).map(Locked::new).collect())
}

/// Records that the call lacks nothing which Stripe showed in `doubt`. Returns false if another doubt has begun since.
pub async fn trust(db: impl PgExecutor<'_>, id: CallId, doubt: &str) -> Result<bool> {
    let trusted = sqlx::query!("UPDATE calls SET checked_in = $2 WHERE id = $1 AND $2 = doubt()", id as _, doubt);
    Ok(trusted.execute(db).await?.rows_affected() == 1)
}

impl<W: Windows> Locked<W> {
    /// The first lock after a doubt applies the requests that the call has remembered, before any deadline is looked at.
    fn new(Loaded { mut call, is_caught_up, is_watched, progress }: Loaded<W>) -> Self {
        let stored = call.clone();
        if !call.is_in_doubt {
            call.replay();
        }
        Self { now: call.read_at, is_caught_up, is_watched, stored_progress: progress, stored, call }
    }
}

impl Locked {
    /// [`trust`], which also applies the requests that the call has remembered.
    pub async fn trust(&mut self, tx: &mut Tx, doubt: &str) -> Result<()> {
        if trust(&mut **tx, self.id, doubt).await? {
            self.call.replay();
        }
        Ok(())
    }

    /// For a rule that is written for partial calls. It keeps its windows.
    pub fn into_partial(self) -> Locked<Partial> {
        let Self { now, is_caught_up, is_watched, call, stored, stored_progress } = self;
        Locked { now, is_caught_up, is_watched, call: call.retyped(), stored: stored.retyped(), stored_progress }
    }
}

impl<W> Deref for Locked<W> {
    type Target = Call<W>;

    fn deref(&self) -> &Call<W> {
        &self.call
    }
}

impl<W> DerefMut for Locked<W> {
    fn deref_mut(&mut self) -> &mut Call<W> {
        &mut self.call
    }
}
