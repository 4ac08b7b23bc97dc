use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::fs::File;

use billing::history::{HistoryRow, HistoryStatus};
use billing::payouts::{Payout, PayoutStatus};
use billing::{AccountId, Filter, Money, Time, Ulid, accounts, clock};
use chrono::TimeDelta;
use chrono_tz::Tz;
use documents::{Format, Layout, Total};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use sqlx::PgPool;

use super::tables::{HISTORY, PAYOUTS, TAXED_HISTORY, Tabular};
use crate::{Context, Job, Outcome, Queue, Retry};

const FOLDER: &str = "exports";

#[derive(Clone, Deserialize, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum List {
    History(Filter<HistoryStatus>),
    Payouts(Filter<PayoutStatus>),
}

/// Writes one of an account's lists to a file.
#[derive(Clone, Deserialize, Serialize)]
pub struct Export {
    /// Who asked. Only their own repeat joins the job.
    pub caller: AccountId,
    pub list: List,
    pub format: Format,
    pub zone: Tz,
}

#[derive(Deserialize, Serialize)]
pub struct Exported {
    pub path: String,
    pub rows: u64,
}

impl Exported {
    /// Stores what `write` puts in a file, which returns the number of its rows.
    pub(super) async fn store<Rows>(
        context: &Context,
        (name, extension): (&str, &str),
        write: impl FnOnce(File) -> Rows,
    ) -> anyhow::Result<Outcome>
    where
        Rows: Future<Output = anyhow::Result<u64>> + Send + 'static,
    {
        let (day, draft) = (clock::now(&context.db).await?.date_naive(), tempfile::NamedTempFile::new()?);
        let rows = in_the_background(write(draft.reopen()?)).await?;
        let path = format!("{FOLDER}/{day}/{}/{name}-{day}.{extension}", Ulid::generate());
        context.storage.upload(&path, draft.path()).await?;
        Ok(Outcome::done().with_result(&Self { path, rows }))
    }
}

/// On a thread of its own, since reading rows costs as much as writing them, and behind whatever else wants the processor.
async fn in_the_background(work: impl Future<Output = anyhow::Result<u64>> + Send + 'static) -> anyhow::Result<u64> {
    let (runtime, (done, outcome)) = (tokio::runtime::Handle::current(), tokio::sync::oneshot::channel());
    std::thread::Builder::new().name("export".into()).spawn(move || {
        // Elsewhere this would apply to the whole process.
        if cfg!(target_os = "linux") {
            let _ = rustix::process::nice(10);
        }
        let _ = done.send(runtime.block_on(work));
    })?;
    outcome.await?
}

/// An export's subject: only the very same request joins it.
pub(super) fn digest(export: &impl Serialize) -> String {
    hex::encode(Sha256::digest(serde_json::to_vec(export).unwrap_or_default()))
}

impl Job for Export {
    type Context = Context;

    const KIND: &'static str = "export";
    const QUEUE: Queue = Queue::Documents;
    const RETRY: Retry = Retry::BRIEF;

    fn subject(&self) -> String {
        digest(self)
    }

    async fn run(self, context: &Context) -> anyhow::Result<Outcome> {
        match &self.list {
            List::History(filter) => {
                let has_tax = billing::history::has_tax(&context.db, &filter.account).await?;
                self.write::<HistoryRow>(context, "history", if has_tax { &TAXED_HISTORY } else { &HISTORY }, filter)
                    .await
            }
            List::Payouts(filter) => self.write::<Payout>(context, "payouts", &PAYOUTS, filter).await,
        }
    }
}

impl Export {
    async fn write<Row: Tabular<Status: 'static> + 'static>(
        &self,
        context: &Context,
        list: &str,
        columns: &'static [documents::Column],
        filter: &Filter<Row::Status>,
    ) -> anyhow::Result<Outcome> {
        let now = clock::now(&context.db).await?;
        let name = accounts::profile(&context.db, &filter.account).await?.name;
        let day = |time: Time| time.with_timezone(&self.zone).format("%-d %B %Y");
        let from = filter.from.map_or("the start".into(), |from| day(from).to_string());
        let details = vec![
            name.map_or(filter.account.to_string(), |name| format!("{name} ({})", filter.account)),
            format!(
                "From {from} to {}. Times are in {}.",
                day(filter.until.map_or(now, |until| until - TimeDelta::seconds(1))),
                self.zone
            ),
            format!("Issued by {} on {}.", context.issuer.name, day(now)),
        ];
        let layout = Layout { title: Row::TITLE.into(), details, columns };
        let (db, filter, format, zone) = (context.db.clone(), filter.clone(), self.format, self.zone);
        let write = |file| async move {
            stream_rows::<Row>(&db, &filter, zone, columns.len(), format.writer(layout, file)?).await
        };
        Exported::store(context, (list, format.extension()), write).await
    }
}

async fn stream_rows<Row: Tabular>(
    db: &PgPool,
    filter: &Filter<Row::Status>,
    zone: Tz,
    width: usize,
    mut table: Box<dyn documents::TableWriter>,
) -> anyhow::Result<u64> {
    let (mut sums, mut count) = (BTreeMap::<_, i64>::new(), 0);
    let write = |row: Row| {
        row.write(zone, width, &mut *table)?;
        let (label, amount) = row.total();
        *sums.entry((amount.currency, Reverse(label))).or_default() += amount.minor;
        count += 1;
        anyhow::Ok(())
    };
    filter.each(db, write).await?;
    let totals = sums.into_iter().map(|((currency, Reverse(label)), minor)| Total {
        label: label.into(),
        amount: Money::new(minor, currency).major(),
        currency: currency.upper(),
    });
    table.finish(&totals.collect::<Vec<_>>())?;
    Ok(count)
}

/// Keeps today's and yesterday's.
pub(crate) async fn remove_old_exports(context: &Context, now: Time) -> anyhow::Result<()> {
    let yesterday = (now - TimeDelta::days(1)).date_naive();
    Ok(context.storage.remove_before(FOLDER, &yesterday.to_string()).await?)
}
