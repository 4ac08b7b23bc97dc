//! Counting the different cards that fail for one account, or for one address without a token.
//!
//! A sender has one row, which holds fewer cards than the limit and goes a day after the last of them.

use std::collections::BTreeMap;
use std::net::IpAddr;

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};
use sqlx::PgExecutor;
use sqlx::types::Json;

use crate::{AccountId, PaymentId, Result, Time, Tx, clock};

const DAY: TimeDelta = TimeDelta::days(1);
/// How long it is known who asked for an intent. That is longer than a checkout stays open.
pub const WATCHED_FOR: TimeDelta = TimeDelta::days(8);

/// Who asks for intents, as words that a finding can use.
#[derive(Clone, Debug, Deserialize, Serialize, sqlx::Type)]
#[sqlx(transparent)]
pub struct Sender(String);

impl Sender {
    pub fn account(account: &AccountId) -> Self {
        Self(format!("account {account}"))
    }

    pub fn address(address: IpAddr) -> Self {
        Self(format!("address {address}"))
    }

    pub fn is_address(&self) -> bool {
        self.0.starts_with("address ")
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// For how many more seconds it gets no new intent.
    pub async fn barred_seconds(&self, db: impl PgExecutor<'_>) -> Result<Option<i64>> {
        let left = sqlx::query_scalar!(
            r#"SELECT ceil(extract(epoch FROM expires_at - billing_now()))::bigint AS "left!" FROM failed_cards
               WHERE sender = $1 AND is_barred AND expires_at > billing_now()"#,
            self.0
        );
        Ok(left.fetch_optional(db).await?)
    }

    /// Before its secret is handed out. `payment` is a checkout's.
    pub async fn watch(&self, db: impl PgExecutor<'_>, intent: &str, payment: Option<PaymentId>) -> Result<()> {
        let watched = sqlx::query!(
            "INSERT INTO watched_intents (stripe_id, sender, payment_id) VALUES ($1, $2, $3) ON CONFLICT DO NOTHING",
            intent,
            self.0,
            payment as _,
        );
        Ok(watched.execute(db).await.map(drop)?)
    }

    pub async fn of_intent(db: impl PgExecutor<'_>, intent: &str) -> Result<Option<Self>> {
        let sender = sqlx::query_scalar!("SELECT sender FROM watched_intents WHERE stripe_id = $1", intent);
        Ok(sender.fetch_optional(db).await?.map(Self))
    }

    /// Up to 100 of its intents.
    pub async fn intents(&self, db: impl PgExecutor<'_>) -> Result<Vec<(String, Option<PaymentId>)>> {
        let rows = sqlx::query!(
            r#"SELECT stripe_id, payment_id AS "payment: PaymentId" FROM watched_intents WHERE sender = $1 LIMIT 100"#,
            self.0
        );
        Ok(rows.fetch_all(db).await?.into_iter().map(|row| (row.stripe_id, row.payment)).collect())
    }

    /// Takes each card's fingerprint and when it failed. Returns whether the sender is barred.
    pub async fn count(&self, tx: &mut Tx, failed: Vec<(String, Time)>, limit: usize) -> Result<bool> {
        let now = clock::now(&mut **tx).await?;
        let known = sqlx::query!(
            r#"INSERT INTO failed_cards AS known (sender, expires_at) VALUES ($1, $2)
               ON CONFLICT (sender) DO UPDATE SET is_barred = known.is_barred AND known.expires_at > $2
               RETURNING is_barred, cards AS "cards: Json<BTreeMap<String, Time>>""#,
            self.0,
            now,
        );
        let known = known.fetch_one(&mut **tx).await?;
        if known.is_barred {
            return Ok(true);
        }
        let mut cards = known.cards.0;
        for (card, at) in failed {
            cards.entry(card).and_modify(|last| *last = at.max(*last)).or_insert(at);
        }
        cards.retain(|_, at| *at > now - DAY);
        let is_barred = cards.len() >= limit;
        if is_barred {
            cards.clear();
        }
        let counted = sqlx::query!(
            "UPDATE failed_cards SET cards = $2, is_barred = $3, expires_at = $4 WHERE sender = $1",
            self.0,
            Json(cards) as _,
            is_barred,
            now + DAY,
        );
        counted.execute(&mut **tx).await?;
        Ok(is_barred)
    }
}

/// No card can be tried on it any more.
pub async fn unwatch(db: impl PgExecutor<'_>, intent: &str) -> Result<()> {
    Ok(sqlx::query!("DELETE FROM watched_intents WHERE stripe_id = $1", intent).execute(db).await.map(drop)?)
}
