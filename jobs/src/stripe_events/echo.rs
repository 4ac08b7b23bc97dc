//! Events that only repeat what one of a call's own jobs has learned from Stripe. They are most events, and are not stored.

use std::time::Duration;

use billing::calls::{self, WindowStatus};
use gateway::webhook::Hint;
use outbox::Batcher;
use sqlx::PgPool;

use super::topic::Topic;

/// The event of a hold often arrives before the job that placed the hold has committed. It waits about a second for that.
const PAUSES_MS: [u64; 9] = [0, 0, 10, 20, 40, 80, 160, 320, 640];
const BATCH_DELAY: Duration = Duration::from_millis(8);
const BATCH_SIZE_MAX: usize = 128;

/// Looks up the windows of many PaymentIntents in one statement.
#[derive(Clone)]
pub(crate) struct Echoes(Batcher<String, Option<WindowStatus>>);

impl Echoes {
    pub fn start(db: &PgPool) -> Self {
        Self(Batcher::resting(BATCH_DELAY, BATCH_SIZE_MAX, db, window_statuses))
    }

    pub(super) async fn is_echo(&self, hint: &Hint) -> bool {
        hint.metadata.contains_key("call_id")
            && match Topic::of(hint) {
                Some(Topic::Hold { intent }) => self.is_recorded_soon(intent).await,
                topic => topic.is_none(),
            }
    }

    async fn is_recorded_soon(&self, intent: &str) -> bool {
        for pause in PAUSES_MS.map(Duration::from_millis) {
            if !pause.is_zero() {
                tokio::time::sleep(pause).await;
            }
            // If the batch has failed, the event is stored like any other.
            let Some(status) = self.0.submit(intent.to_owned()).await else { return false };
            if let Some(status) = status {
                return matches!(status, WindowStatus::Held | WindowStatus::Captured | WindowStatus::Released);
            }
        }
        false
    }
}

async fn window_statuses(db: PgPool, intents: Vec<String>) -> billing::Result<Vec<Option<Option<WindowStatus>>>> {
    Ok(calls::window_statuses(&db, &intents).await?.into_iter().map(Some).collect())
}
