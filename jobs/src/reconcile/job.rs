use billing::deployment::{self, Standing, loss};
use billing::{clock, reconciliation};

use super::act::{Actions, Booking};
use super::scan::Scan;
use crate::balance::{self, BookBalance};
use crate::guard::Reconcile;
use crate::{Context, Job, Outcome, Queue, recovery};

/// Pages in one run. Then the job queues up again, which keeps each run short.
const PAGES: usize = 12;

impl Job for Reconcile {
    type Context = Context;

    const KIND: &'static str = "reconcile";
    const QUEUE: Queue = Queue::Payments;
    const RUNS_IN_DOUBT: Option<&'static str> = Some("it ends the doubt");

    fn subject(&self) -> String {
        "all".into()
    }

    async fn run(self, context: &Context) -> anyhow::Result<Outcome> {
        if deployment::standing(&context.db).await? == Standing::Halted {
            return Ok(Outcome::done());
        }
        let under_way = reconciliation::places(&context.db).await?.scan;
        let doubt = deployment::doubt(&context.db).await?;
        let under_way = under_way.and_then(|scan| serde_json::from_value::<Scan>(scan).ok());
        let mut scan = match under_way.filter(|scan| scan.doubt == doubt) {
            Some(under_way) => under_way,
            None => self.begin(context).await?,
        };
        for _ in 0..PAGES {
            let actions = step(context, &mut scan, true).await?;
            if actions.has_lost {
                break;
            } else if scan.is_done() {
                let mut tx = context.db.begin().await?;
                BookBalance {}.enqueue(&mut tx).await?;
                return Ok(Outcome::commit(tx));
            }
        }
        Ok(Outcome::done().again_at(clock::now(&context.db).await?))
    }
}

impl Reconcile {
    /// A backup was made after the last scan that it knows of, so that says how far back to look.
    async fn begin(&self, context: &Context) -> anyhow::Result<Scan> {
        let covered_until = reconciliation::places(&context.db).await?.covered_until;
        loss::record_if_loaded(&context.db).await?;
        if self.full {
            reconciliation::forget_balance_passes(&context.db).await?;
        }
        Scan::begin(context, covered_until.filter(|_| !self.full)).await
    }
}

/// Catches up with Stripe in the foreground, and tells `report` of each booking. Workers may run meanwhile.
pub async fn recover(context: &Context, full: bool, mut report: impl FnMut(Booking)) -> anyhow::Result<()> {
    let mut tx = context.db.begin().await?;
    deployment::record_doubt(&mut tx).await?;
    let doubt = deployment::doubt(&mut *tx).await?.ok_or(billing::Error::Halted)?;
    tx.commit().await?;
    let mut scan = Reconcile { full }.begin(context).await?;
    scan.doubt = Some(doubt);
    while !scan.is_done() {
        step(context, &mut scan, false).await?.bookings.into_iter().for_each(&mut report);
    }
    balance::book_now(context).await
}

/// Acts on the next page. Its repairs and findings commit together with the place after it.
async fn step(context: &Context, scan: &mut Scan, keeps_place: bool) -> anyhow::Result<Actions> {
    let compared = scan.step(context, scan.doubt.is_some()).await?;
    let mut actions = Actions::on(context, compared, scan.doubt.as_deref()).await?;
    let caught_up = scan.doubt.as_deref().filter(|_| scan.is_done());
    if caught_up.is_some() {
        actions.bookings.extend(recovery::stop_uncovered(context).await?.into_iter().map(|payout| Booking {
            subject: payout.id.to_string(),
            outcome: Ok(format!(
                "the failure of this payout of {}, which the true balance does not cover",
                payout.money()
            )),
        }));
    }

    let mut tx = context.db.begin().await?;
    if let Some(doubt) = caught_up {
        recovery::finish(&mut tx, doubt).await?;
    }
    actions.write(&mut tx).await?;
    let is_done = scan.is_done() && !actions.has_lost;
    if keeps_place || is_done {
        let under_way = (!scan.is_done()).then(|| serde_json::to_value(&*scan)).transpose()?;
        reconciliation::save_scan(&mut *tx, under_way, is_done.then_some(scan.began_at)).await?;
    }
    tx.commit().await?;
    Ok(actions)
}
