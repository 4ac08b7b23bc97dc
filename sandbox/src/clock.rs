//! Moves billing time. Holdfast reads it from the `clock` row, and the simulator from here.
//!
//! It is kept in a file too, because restoring a backup brings back an old row, and time does not go back.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use chrono::{DateTime, SubsecRound, TimeDelta, Utc};
use serde::{Deserialize, Serialize};
use sqlx::PgPool;

use crate::DataDir;

pub struct Clock {
    db: PgPool,
    file: PathBuf,
    setting: Mutex<Setting>,
    writing: tokio::sync::Mutex<()>,
}

#[derive(Clone, Copy, Deserialize, Serialize)]
enum Setting {
    Running { shift: TimeDelta },
    Frozen(DateTime<Utc>),
}

impl Setting {
    fn now(self) -> DateTime<Utc> {
        match self {
            Self::Running { shift } => Utc::now() + shift,
            Self::Frozen(at) => at,
        }
    }
}

impl Clock {
    /// Carries on from the stored time. Only `start_at` can set it back.
    pub async fn open(dir: &DataDir, db: PgPool, frozen: bool, start_at: Option<DateTime<Utc>>) -> sqlx::Result<Self> {
        let file = dir.join("clock.json");
        let kept = std::fs::read(&file).ok().and_then(|json| serde_json::from_slice(&json).ok()).map(Setting::now);
        let stored = in_database(&db).await?.max(kept.unwrap_or_default());
        let setting = Mutex::new(Setting::Frozen(start_at.unwrap_or(stored)));
        let clock = Self { db, file, setting, writing: tokio::sync::Mutex::default() };
        if frozen {
            clock.freeze(TimeDelta::zero()).await?
        } else {
            clock.thaw().await?
        }
        // The migrations ran before the clock was set back.
        sqlx::query("UPDATE fraud_watch SET since = least(since, billing_now())").execute(&clock.db).await?;
        Ok(clock)
    }

    pub fn now(&self) -> DateTime<Utc> {
        self.setting().now()
    }

    /// Puts the row right whenever a restore has set it back.
    pub async fn keep(self: Arc<Self>) {
        loop {
            tokio::time::sleep(Duration::from_millis(250)).await;
            let (_writing, now) = (self.writing.lock().await, self.now());
            if in_database(&self.db).await.is_ok_and(|stored| stored < now - TimeDelta::milliseconds(500)) {
                let _ = self.store(self.setting()).await;
            }
        }
    }

    pub fn is_frozen(&self) -> bool {
        matches!(self.setting(), Setting::Frozen(_))
    }

    pub async fn advance(&self, by: TimeDelta) -> sqlx::Result<()> {
        self.set(match self.setting() {
            Setting::Running { shift } => Setting::Running { shift: shift + by },
            Setting::Frozen(at) => Setting::Frozen(at + by),
        })
        .await
    }

    /// Stops the clock at the next whole second, less `back`.
    pub async fn freeze(&self, back: TimeDelta) -> sqlx::Result<()> {
        self.set(Setting::Frozen((self.now() + TimeDelta::microseconds(999_999)).trunc_subsecs(0) - back)).await
    }

    pub async fn thaw(&self) -> sqlx::Result<()> {
        self.set(Setting::Running { shift: self.now() - Utc::now() }).await
    }

    async fn set(&self, setting: Setting) -> sqlx::Result<()> {
        let _writing = self.writing.lock().await;
        // Stripe's side moves first, so that no job reaches it from the future.
        let before = std::mem::replace(&mut *self.setting.lock().unwrap_or_else(PoisonError::into_inner), setting);
        let stored = self.store(setting).await;
        if stored.is_err() {
            *self.setting.lock().unwrap_or_else(PoisonError::into_inner) = before;
        }
        stored
    }

    async fn store(&self, setting: Setting) -> sqlx::Result<()> {
        let (shift, frozen_at) = match setting {
            Setting::Running { shift } => (shift, None),
            Setting::Frozen(at) => (TimeDelta::zero(), Some(at)),
        };
        let update = "UPDATE clock SET shift = $1 * interval '1 microsecond', frozen_at = $2 RETURNING pg_notify('holdfast_jobs', '')";
        sqlx::query(update).bind(shift.num_microseconds()).bind(frozen_at).execute(&self.db).await?;
        if let Err(error) = std::fs::write(&self.file, serde_json::to_vec(&setting).unwrap_or_default()) {
            tracing::warn!(%error, "could not keep the clock in its file");
        }
        Ok(())
    }

    fn setting(&self) -> Setting {
        *self.setting.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

async fn in_database(db: &PgPool) -> sqlx::Result<DateTime<Utc>> {
    sqlx::query_scalar("SELECT billing_now()").fetch_one(db).await
}
