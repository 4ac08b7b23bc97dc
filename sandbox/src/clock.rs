//! Moves billing time. The `clock` row is the record; the simulator reads this copy of it.

use std::sync::{Mutex, PoisonError};

use chrono::{DateTime, SubsecRound, TimeDelta, Utc};
use sqlx::PgPool;

pub struct Clock {
    db: PgPool,
    setting: Mutex<Setting>,
}

#[derive(Clone, Copy)]
enum Setting {
    Running { shift: TimeDelta },
    Frozen(DateTime<Utc>),
}

impl Clock {
    /// Carries on from the stored time. Only `start_at` can set it back.
    pub async fn open(db: PgPool, frozen: bool, start_at: Option<DateTime<Utc>>) -> sqlx::Result<Self> {
        let stored: DateTime<Utc> = sqlx::query_scalar("SELECT billing_now()").fetch_one(&db).await?;
        let clock = Self { db, setting: Mutex::new(Setting::Frozen(start_at.unwrap_or(stored))) };
        if frozen {
            clock.freeze(TimeDelta::zero()).await?
        } else {
            clock.thaw().await?
        }
        Ok(clock)
    }

    pub fn now(&self) -> DateTime<Utc> {
        match self.setting() {
            Setting::Running { shift } => Utc::now() + shift,
            Setting::Frozen(at) => at,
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
        let (shift, frozen_at) = match setting {
            Setting::Running { shift } => (shift, None),
            Setting::Frozen(at) => (TimeDelta::zero(), Some(at)),
        };
        // Stripe's side moves first, so that no job reaches it from the future.
        let before = std::mem::replace(&mut *self.setting.lock().unwrap_or_else(PoisonError::into_inner), setting);
        let update = "UPDATE clock SET shift = $1 * interval '1 microsecond', frozen_at = $2 RETURNING pg_notify('holdfast_jobs', '')";
        let stored = sqlx::query(update).bind(shift.num_microseconds()).bind(frozen_at).execute(&self.db).await;
        if stored.is_err() {
            *self.setting.lock().unwrap_or_else(PoisonError::into_inner) = before;
        }
        stored.map(drop)
    }

    fn setting(&self) -> Setting {
        *self.setting.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
