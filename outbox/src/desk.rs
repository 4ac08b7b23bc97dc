//! Where a worker takes its jobs, and hands them back.

use foundation::Result;
use sqlx::PgPool;
use tokio::sync::{mpsc, oneshot};

use crate::dispatch::claim;
use crate::finish::{finish, finish_plain};
use crate::{Claimed, JobId, Outcome, Verdict};

const BATCH: usize = 256;

/// Claims and completes jobs in batches, so that under load many share one statement and one commit.
pub struct Desk {
    db: PgPool,
    claims: Batcher<(), Claimed>,
    completions: Batcher<i32, ()>,
}

impl Desk {
    pub fn new(db: PgPool) -> Self {
        let claims = Batcher::start(db.clone(), |db, jobs: Vec<(JobId, ())>| async move {
            let ids: Vec<JobId> = jobs.into_iter().map(|(id, ())| id).collect();
            Ok(claim(&db, &ids).await?.into_iter().map(|job| (job.id, job)).collect())
        });
        Self {
            claims,
            completions: Batcher::start(db.clone(), |db, runs| async move { finish_plain(&db, runs).await }),
            db,
        }
    }

    /// A job that its batch skipped may only have been locked, so it is tried once more by itself.
    pub async fn claim(&self, id: JobId) -> Result<Option<Claimed>> {
        match self.claims.submit(id, ()).await {
            Some(job) => Ok(Some(job)),
            None => Ok(claim(&self.db, &[id]).await?.pop()),
        }
    }

    pub(crate) async fn finish(&self, job: &Claimed, outcome: Outcome) -> Result<Verdict> {
        let is_plain = outcome.tx.is_none() && outcome.result.is_none() && outcome.again_at.is_none();
        if is_plain && self.completions.submit(job.id, job.runs).await.is_some() {
            return Ok(Verdict::Succeeded);
        }
        finish(&self.db, job, outcome).await
    }
}

/// Runs one statement at a time, over whatever has piled up during the last.
struct Batcher<In, Out>(mpsc::Sender<(JobId, In, oneshot::Sender<Out>)>);

impl<In: Copy + Send + 'static, Out: Send + 'static> Batcher<In, Out> {
    fn start<Run>(db: PgPool, run: impl Fn(PgPool, Vec<(JobId, In)>) -> Run + Send + 'static) -> Self
    where
        Run: Future<Output = Result<Vec<(JobId, Out)>>> + Send,
    {
        let (sender, mut requests) = mpsc::channel::<(JobId, In, oneshot::Sender<Out>)>(BATCH);
        tokio::spawn(async move {
            let mut batch = Vec::new();
            while requests.recv_many(&mut batch, BATCH).await > 0 {
                // After an error each job tries by itself, and reports what it meets.
                let answers = run(db.clone(), batch.iter().map(|(id, input, _)| (*id, *input)).collect());
                for (answered, answer) in answers.await.unwrap_or_default() {
                    let asker = batch.iter().position(|(id, ..)| *id == answered).map(|index| batch.swap_remove(index));
                    drop(asker.map(|(.., reply)| reply.send(answer)));
                }
                batch.clear();
            }
        });
        Self(sender)
    }

    /// Returns nothing if the statement passed over this job.
    async fn submit(&self, id: JobId, input: In) -> Option<Out> {
        let (reply, answer) = oneshot::channel();
        self.0.send((id, input, reply)).await.ok()?;
        answer.await.ok()
    }
}
