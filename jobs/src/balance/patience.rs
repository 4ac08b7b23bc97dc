//! How long a difference is given to go away. Money on its way is at Stripe some seconds before it is in our records.

use std::time::Duration;

use tokio::time::{Instant, sleep};

use crate::Context;

const PAUSE: Duration = Duration::from_secs(1);
/// With nothing new at Stripe for this long, nothing is taken to be on its way.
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
        let id = context.stripe.last_movement().await.ok().flatten().map(|last| last.id).unwrap_or_default();
        self.newest.take_if(|(known, _)| *known != id);
        let (_, moved_at) = self.newest.get_or_insert((id, Instant::now()));
        let goes_on = moved_at.elapsed() < QUIET && Instant::now() < self.deadline;
        if goes_on {
            sleep(PAUSE).await;
        }
        goes_on
    }
}
