use billing::{Time, Tx, clock, findings, reconciliation};
use chrono::TimeDelta;
use gateway::{Range, StripeError};
use serde::{Deserialize, Serialize};
use sqlx::PgExecutor;

use super::gaps::{self, Gap};
use super::unbooked;
use crate::{Context, Job, Outcome, Queue};

/// Pages in one run. Then the job queues up again, which keeps each run short.
const PAGES: usize = 12;
/// Allows for clocks that differ, and for a list that lags.
const OVERLAP: TimeDelta = TimeDelta::hours(1);
/// Time for the repairs of the same reconciliation to close a gap.
const SECOND_LOOK_AFTER: TimeDelta = TimeDelta::minutes(10);

/// Books the platform's new balance transactions, and then compares the totals. It follows each reconciliation.
#[derive(Deserialize, Serialize)]
pub struct BookBalance {}

#[derive(Default, Deserialize, Serialize)]
struct Progress {
    /// When the last complete pass began.
    until: Option<Time>,
    /// When the pass under way began, and the last transaction that it has seen.
    pass: Option<(Time, String)>,
    /// What the totals differed by, and since when.
    gaps: Vec<(Gap, Time)>,
}

impl Job for BookBalance {
    type Context = Context;

    const KIND: &'static str = "book_balance";
    const QUEUE: Queue = Queue::Payments;

    fn subject(&self) -> String {
        "all".into()
    }

    async fn run(self, context: &Context) -> anyhow::Result<Outcome> {
        crate::payments::learn_default_currency(context).await?;
        let mut progress = Progress::load(&context.db).await?;
        for _ in 0..PAGES {
            if progress.book_page(context).await? {
                return progress.compare(context).await;
            }
        }
        Ok(Outcome::done().again_at(clock::now(&context.db).await?))
    }
}

/// Books all that is new, in the foreground. The database must have caught up.
pub async fn book_now(context: &Context) -> anyhow::Result<()> {
    let mut progress = Progress { pass: None, ..Progress::load(&context.db).await? };
    while !progress.book_page(context).await? {}
    Ok(())
}

/// A new or upgraded deployment fills in its past without waiting for a reconciliation.
pub(crate) async fn begin_unless_begun(tx: &mut Tx) -> billing::Result<()> {
    if !has_begun(&mut **tx).await? {
        BookBalance {}.enqueue(tx).await?;
    }
    Ok(())
}

/// Whether fees and top-ups of a time that was lost may still have to be booked, under their own dates.
pub(crate) async fn is_behind_a_loss(db: &sqlx::PgPool) -> billing::Result<bool> {
    Ok(billing::deployment::loss::until(db).await? > Progress::load(db).await?.until)
}

pub(super) async fn has_begun(db: impl PgExecutor<'_>) -> billing::Result<bool> {
    Ok(Progress::load(db).await?.until.is_some())
}

impl Progress {
    async fn load(db: impl PgExecutor<'_>) -> billing::Result<Self> {
        let stored = reconciliation::places(db).await?.balance_progress;
        Ok(stored.and_then(|stored| serde_json::from_value(stored).ok()).unwrap_or_default())
    }

    async fn save(&self, db: impl PgExecutor<'_>) -> anyhow::Result<()> {
        Ok(reconciliation::save_balance_progress(db, serde_json::to_value(self)?).await?)
    }

    /// Returns whether that was the last.
    async fn book_page(&mut self, context: &Context) -> anyhow::Result<bool> {
        let (began_at, after) = match self.pass.take() {
            Some((began_at, after)) => (began_at, Some(after)),
            None => (clock::now(&context.db).await?, None),
        };
        let since = self.until.map_or(0, |until| (until - OVERLAP).timestamp());
        let page = context.stripe.list_balance_transactions(Range { since, after: after.as_deref() }).await?;
        for transaction in &page.items {
            match unbooked::book(context, transaction).await {
                Err(error) if matches!(error.downcast_ref(), Some(StripeError::Refused(_) | StripeError::Setup(_))) => {
                    let mut tx = context.db.begin().await?;
                    let description =
                        format!("is not booked: {error}. Once that is mended, run a full reconciliation.");
                    findings::record(&mut tx, &transaction.id, &description).await?;
                    tx.commit().await?;
                }
                booked => booked?,
            }
        }
        self.pass = page.next.map(|after| (began_at, after));
        self.until = if self.pass.is_none() { Some(began_at) } else { self.until };
        self.save(&context.db).await?;
        Ok(self.pass.is_none())
    }

    /// Only a gap that stays the same is a finding: a repair or a late webhook may yet close it.
    async fn compare(mut self, context: &Context) -> anyhow::Result<Outcome> {
        let ((found, _), now) = (gaps::lasting(context).await?, clock::now(&context.db).await?);
        let earlier = std::mem::take(&mut self.gaps);
        let closed = earlier
            .iter()
            .map(|(gap, _)| gap.subject())
            .filter(|subject| found.iter().all(|gap| gap.subject() != *subject));

        let (mut tx, mut is_undecided) = (context.db.begin().await?, false);
        findings::clear(&mut tx, &closed.collect::<Vec<_>>()).await?;
        for gap in found {
            let since = earlier.iter().find(|(known, _)| known.may_equal(&gap)).map_or(now, |(_, since)| *since);
            if now - since >= SECOND_LOOK_AFTER {
                findings::record(&mut tx, &gap.subject(), &format!("{gap}. `holdfast audit` lists what else differs."))
                    .await?;
            } else {
                is_undecided = true;
            }
            self.gaps.push((gap, since));
        }
        self.save(&mut *tx).await?;
        Ok(if is_undecided { Outcome::commit(tx).again_at(now + SECOND_LOOK_AFTER) } else { Outcome::commit(tx) })
    }
}
