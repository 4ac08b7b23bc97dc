//! Steering jobs and queues.

use jobs::outbox::{self, JobRecord};
use jobs::reconcile::findings;
use jobs::{Queue, actions};
use poem::Response;

use super::{Action, Preview, go_back, go_to};
use crate::console::Visit;
use crate::edge::{Operation, Result};

async fn job(visit: &Visit) -> Result<JobRecord> {
    Ok(visit.caller.view_of(outbox::find(&visit.app.db, visit.get("id").parse()?).await?))
}

pub struct Retry(JobRecord);

impl Action for Retry {
    async fn read(visit: &Visit) -> Result<Self> {
        job(visit).await.map(Self)
    }

    async fn preview(self, _: &Visit) -> Result<Preview> {
        Ok(Preview::new(
            "Retry",
            format!("Runs the job {} now, with all its attempts. No money moves twice.", self.0.key),
        ))
    }

    async fn perform(self, visit: &Visit, _: &Operation) -> Result<Response> {
        // A second submit finds the job under way or done, which its page shows.
        if self.0.may_retry() {
            actions::queue::retry(&visit.app, self.0.id).await?;
        }
        go_to(&self.0.id)
    }
}

pub struct RetryParked;

impl Action for RetryParked {
    async fn read(_: &Visit) -> Result<Self> {
        Ok(Self)
    }

    async fn preview(self, visit: &Visit) -> Result<Preview> {
        let parked: i64 = outbox::queues(&visit.app.db).await?.iter().map(|queue| queue.parked).sum();
        Ok(Preview::new(
            "Retry all parked jobs",
            format!("Runs every parked job now, {parked} in all. No money moves twice."),
        ))
    }

    async fn perform(self, visit: &Visit, _: &Operation) -> Result<Response> {
        actions::queue::retry_parked(&visit.app, None).await?;
        go_back("/admin/jobs")
    }
}

pub struct Cancel(JobRecord);

impl Action for Cancel {
    async fn read(visit: &Visit) -> Result<Self> {
        job(visit).await.map(Self)
    }

    async fn preview(self, _: &Visit) -> Result<Preview> {
        let effect = format!(
            "Cancels the job {}. A payout's transfer takes its payout with it. Any other duty starts again at the next reconciliation.",
            self.0.key
        );
        Ok(Preview::new("Cancel", effect))
    }

    async fn perform(self, visit: &Visit, _: &Operation) -> Result<Response> {
        go_to(&actions::queue::cancel(&visit.app, self.0.id).await?.id)
    }
}

pub struct Trigger(String);

impl Action for Trigger {
    async fn read(visit: &Visit) -> Result<Self> {
        Ok(Self(visit.get("id").into()))
    }

    async fn preview(self, _: &Visit) -> Result<Preview> {
        Ok(match self.0.as_str() {
            "process_payouts" => Preview::new(
                "Run payouts",
                "Pays the whole available balance of every account that has reached its threshold.",
            ),
            "reconcile" => {
                Preview::new("Reconcile with Stripe", "Compares the books with Stripe, and books whatever they lack.")
            }
            kind => Preview::new("Start", format!("Starts the job {kind} now.")),
        })
    }

    async fn perform(self, visit: &Visit, _: &Operation) -> Result<Response> {
        go_to(&actions::queue::trigger(&visit.app, &self.0, None).await?)
    }
}

pub struct Pause<const PAUSED: bool>(Queue);

impl<const PAUSED: bool> Action for Pause<PAUSED> {
    async fn read(visit: &Visit) -> Result<Self> {
        visit.parse("id").map(Self)
    }

    async fn preview(self, _: &Visit) -> Result<Preview> {
        let work = match self.0 {
            Queue::Billing => "Holds and captures",
            Queue::Payments => "Payouts, refunds, the booking of purchases and reconciliation",
            Queue::Documents => "Invoices and exports",
            Queue::Messages => "E-mail and webhooks",
        };
        Ok(match PAUSED {
            true => {
                Preview::new("Pause the queue", format!("{work} wait until the queue is resumed. Nothing is lost."))
            }
            false => Preview::new("Resume the queue", format!("{work} go on, starting with those that have waited.")),
        })
    }

    async fn perform(self, visit: &Visit, _: &Operation) -> Result<Response> {
        actions::queue::set_paused(&visit.app, self.0, PAUSED).await?;
        go_back("/admin/jobs")
    }
}

pub struct Dismiss(String);

impl Action for Dismiss {
    async fn read(visit: &Visit) -> Result<Self> {
        Ok(Self(visit.get("id").into()))
    }

    async fn preview(self, _: &Visit) -> Result<Preview> {
        Ok(Preview::new("Dismiss", format!("Hides the difference for {} until it changes. Nothing is booked.", self.0)))
    }

    async fn perform(self, visit: &Visit, _: &Operation) -> Result<Response> {
        findings::dismiss(&visit.app.db, &self.0).await?;
        go_back("/admin")
    }
}
