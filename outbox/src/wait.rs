//! What a job can wait for, besides its time.

use foundation::{Result, Tx};

use crate::WAKE_CHANNEL;

#[derive(Clone, Copy, Debug, Eq, PartialEq, sqlx::Type)]
#[sqlx(type_name = "job_wait", rename_all = "snake_case")]
pub enum Wait {
    /// The database has to catch up with Stripe, and perhaps an admin has to let money leave again.
    Recovery,
}

impl Wait {
    /// Shown as the job's result while it waits.
    pub(crate) fn explanation(self) -> &'static str {
        match self {
            Self::Recovery => "waits until the database has caught up with Stripe",
        }
    }

    /// Makes every job due that waits for this.
    pub async fn end(self, tx: &mut Tx) -> Result<()> {
        let woken = sqlx::query!(
            "UPDATE jobs SET run_at = least(run_at, billing_now()), result = NULL, waits_for = NULL
             WHERE id IN (SELECT id FROM jobs WHERE state = 'scheduled' AND lease_until IS NULL AND waits_for = $1
                          FOR UPDATE SKIP LOCKED)
             RETURNING pg_notify($2, queue::text)::text AS woken",
            self as _,
            WAKE_CHANNEL,
        );
        Ok(woken.fetch_all(&mut **tx).await.map(drop)?)
    }
}
