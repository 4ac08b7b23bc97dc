//! How long a difference is given to go away. Money on its way is at Stripe some seconds before it is in our records.

use std::time::Duration;

use chrono::Utc;
use tokio::time::{Instant, sleep};

use super::NEWS_TAKES;
use crate::Context;

const PAUSE: Duration = Duration::from_secs(1);
/// With nothing new at Stripe for this long, and nothing young, nothing is taken to be on its way.
const QUIET: Duration = Duration::from_secs(3);

pub(crate) struct Patience {
    deadline: Instant,
    /// Stripe's newest balance transaction, and since when it is that.
    newest: Option<(String, Instant)>,
}

impl Patience {
    pub fn up_to(wait_max: Duration) -> Self {
        Self { deadline: Instant::now() + wait_max, newest: None }
    }

    /// Pauses and returns true, if another look may show something else.
    pub async fn wait(&mut self, context: &Context) -> bool {
        // A key that cannot read the balance is reported by the comparison itself.
        let last = context.stripe.last_movement().await.ok().flatten();
        let age_seconds = last.as_ref().map_or(u64::MAX, |last| Utc::now().timestamp().abs_diff(last.created));
        let goes_on = self.goes_on(last.map(|last| last.id).unwrap_or_default(), age_seconds, Instant::now());
        if goes_on {
            sleep(PAUSE).await;
        }
        goes_on
    }

    fn goes_on(&mut self, newest: String, age_seconds: u64, now: Instant) -> bool {
        self.newest.take_if(|(known, _)| *known != newest);
        let (_, moved_at) = self.newest.get_or_insert((newest, now));
        (age_seconds < NEWS_TAKES.as_secs() || now - *moved_at < QUIET) && now < self.deadline
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_lasts_while_the_newest_transaction_changes_or_is_young() {
        let began = Instant::now();
        let mut patience = Patience { deadline: began + NEWS_TAKES, newest: None };
        let looks = [(0, "a", 99), (3, "a", 99), (4, "b", 99), (20, "b", 29), (21, "b", 30), (30, "c", 0)];
        let goes_on = looks.map(|(at, id, age)| patience.goes_on(id.into(), age, began + Duration::from_secs(at)));
        assert_eq!(goes_on, [true, false, true, true, false, false]);
    }
}
