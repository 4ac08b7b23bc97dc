//! Minutes that are being used with no hold behind them, whatever keeps that hold from being placed.

use std::collections::BTreeMap;

use sqlx::PgPool;

use super::{Call, WindowStatus, find_all};
use crate::{CallId, Money, Result};

const CALLS_MAX: i64 = 10_000;
const PAGE_SIZE: usize = 500;

#[derive(Default)]
pub struct Unheld {
    /// Oldest first, and at most 10,000.
    pub calls: Vec<CallId>,
    /// One total for each currency.
    pub amounts: Vec<Money>,
}

pub async fn unheld(db: &PgPool) -> Result<Unheld> {
    // A first sieve, which knows nothing of pauses and deadlines.
    let suspects = sqlx::query_scalar!(
        "SELECT id FROM calls WHERE status IN ('active', 'ending')
         AND coalesce(ended_at, (SELECT billing_now())) > started_at + interval '1 minute' * (free_minutes + window_minutes *
             (SELECT coalesce(max(number), 0) FROM call_windows WHERE call_id = calls.id AND status IN ('held', 'captured')))
         ORDER BY id LIMIT $1",
        CALLS_MAX,
    );
    let (mut calls, mut totals) = (Vec::new(), BTreeMap::new());
    for page in suspects.fetch_all(db).await?.chunks(PAGE_SIZE) {
        for mut call in find_all(db, page).await? {
            call.catch_up(call.read_at);
            let amount = call.unheld();
            if amount.minor > 0 {
                calls.push(call.id);
                totals.entry(amount.currency).or_insert(amount.with(0)).minor += amount.minor;
            }
        }
    }
    Ok(Unheld { calls, amounts: totals.into_values().collect() })
}

impl Call {
    fn unheld(&self) -> Money {
        let paid =
            self.windows.iter().rfind(|window| matches!(window.status, WindowStatus::Held | WindowStatus::Captured));
        let covered = paid.map_or(0, |window| window.number) * self.terms.window_minutes;
        self.terms.rate.times((self.minutes_until(self.ended_at.unwrap_or(self.read_at)) - covered).max(0))
    }
}
