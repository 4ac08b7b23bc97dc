use billing::clock;
use serde::{Deserialize, Serialize};

use super::scan::Scan;
use super::{Comparison, Difference, findings};
use crate::{Context, Job, Outcome, Queue, outbox};

/// Pages in one run. Then the job queues up again, which keeps each run short.
const PAGES: usize = 8;

/// Mends what is safe to mend, and reports the rest.
#[derive(Default, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Reconcile {
    /// Read all of Stripe, and not only what is new or can still change.
    #[serde(default)]
    pub full: bool,
}

impl Job for Reconcile {
    const KIND: &'static str = "reconcile";
    const QUEUE: Queue = Queue::Payments;

    fn subject(&self) -> String {
        "all".into()
    }

    async fn run(self, context: &Context) -> anyhow::Result<Outcome> {
        let state = sqlx::query!("SELECT covered_until, scan FROM reconciliation").fetch_one(&context.db).await?;
        let mut scan = match state.scan.and_then(|scan| serde_json::from_value(scan).ok()) {
            Some(under_way) => under_way,
            None => Scan::begin(context, state.covered_until.filter(|_| !self.full)).await?,
        };
        for _ in 0..PAGES {
            let compared = scan.step(context).await?;
            commit(context, &scan, compared).await?;
            if scan.is_done() {
                return Ok(Outcome::done());
            }
        }
        Ok(Outcome::done().again_at(clock::now(&context.db).await?))
    }
}

/// A page's repairs and findings commit together with the place after it.
async fn commit(context: &Context, scan: &Scan, compared: Vec<Comparison>) -> anyhow::Result<()> {
    let mut tx = context.db.begin().await?;
    let (mut repairs, mut sound) = (Vec::new(), Vec::new());
    for Comparison { subject, difference } in compared {
        match difference {
            Some(Difference { description, repair: None }) => findings::record(&mut tx, &subject, &description).await?,
            Some(Difference { description, repair: Some(job) }) => {
                tracing::info!(subject, description, "repairing");
                metrics::counter!("holdfast_reconciliation_repairs_total").increment(1);
                repairs.push(job);
            }
            None => sound.push(subject),
        }
    }
    findings::clear(&mut tx, &sound).await?;
    sqlx::query!(
        "UPDATE reconciliation SET scan = $1, covered_until = coalesce($2, covered_until)",
        (!scan.is_done()).then(|| serde_json::to_value(scan)).transpose()?,
        scan.is_done().then_some(scan.began_at),
    )
    .execute(&mut *tx)
    .await?;
    outbox::enqueue_all(&mut tx, repairs).await?;
    Ok(tx.commit().await?)
}
