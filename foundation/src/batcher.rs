//! Lets requests that arrive together share a statement or a commit. A lone request goes at once, unless its batcher is resting.

use std::time::Duration;

use tokio::sync::{mpsc, oneshot};

use crate::Result;

/// Runs one batch at a time, of whatever has piled up during the last.
pub struct Batcher<In, Out>(mpsc::Sender<(In, oneshot::Sender<Out>)>);

impl<In: Send + 'static, Out: Send + 'static> Batcher<In, Out> {
    /// `run` answers its inputs in their order. It answers `None` for one that it skips.
    pub fn start<With, Run>(most: usize, with: &With, run: fn(With, Vec<In>) -> Run) -> Self
    where
        With: Clone + Send + 'static,
        Run: Future<Output = Result<Vec<Option<Out>>>> + Send + 'static,
    {
        Self::resting(Duration::ZERO, most, with, run)
    }

    /// For work that can wait. After a batch that was not full it rests, so that the next one is larger.
    pub fn resting<With, Run>(rest: Duration, most: usize, with: &With, run: fn(With, Vec<In>) -> Run) -> Self
    where
        With: Clone + Send + 'static,
        Run: Future<Output = Result<Vec<Option<Out>>>> + Send + 'static,
    {
        let (with, (sender, mut requests)) = (with.clone(), mpsc::channel::<(In, oneshot::Sender<Out>)>(most));
        tokio::spawn(async move {
            let mut batch = Vec::new();
            while requests.recv_many(&mut batch, most).await > 0 {
                let is_full = batch.len() == most;
                let (inputs, replies): (_, Vec<_>) = batch.drain(..).filter(|(_, reply)| !reply.is_closed()).unzip();
                // On a task of its own, so that a panic ends this batch only.
                match tokio::spawn(run(with.clone(), inputs)).await {
                    Ok(Ok(answers)) => replies.into_iter().zip(answers).for_each(|(reply, answer)| {
                        let _ = answer.map(|answer| reply.send(answer));
                    }),
                    Ok(Err(error)) => tracing::info!(%error, size = replies.len(), "a batch failed, and goes singly"),
                    Err(error) => tracing::error!(%error, size = replies.len(), "a batch panicked, and goes singly"),
                }
                if !rest.is_zero() && !is_full {
                    tokio::time::sleep(rest).await;
                }
            }
        });
        Self(sender)
    }

    /// `None` means that the batch failed or skipped this input. The caller then does the work alone, and gets any error itself.
    pub async fn submit(&self, input: In) -> Option<Out> {
        let (reply, answer) = oneshot::channel();
        self.0.send((input, reply)).await.ok()?;
        answer.await.ok()
    }
}

impl<In, Out> Clone for Batcher<In, Out> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Answers even numbers with the size of their batch.
    async fn sizes((): (), numbers: Vec<u8>) -> Result<Vec<Option<usize>>> {
        assert!(!numbers.contains(&13));
        Ok(numbers.iter().map(|number| (number % 2 == 0).then_some(numbers.len())).collect())
    }

    #[tokio::test]
    async fn those_that_come_together_go_together_and_a_panic_ends_one_batch() {
        let batcher = Batcher::start(8, &(), sizes);

        assert_eq!(tokio::join!(batcher.submit(2), batcher.submit(3), batcher.submit(4)), (Some(3), None, Some(3)));
        assert_eq!(tokio::join!(batcher.submit(2), batcher.submit(13)), (None, None));
        assert_eq!(batcher.submit(2).await, Some(1));
    }

    #[tokio::test]
    async fn a_backlog_is_worked_off_without_rest() {
        let batcher = Batcher::resting(Duration::from_secs(86_400), 2, &(), sizes);
        let backlog = async { tokio::join!(batcher.submit(2), batcher.submit(4), batcher.submit(6)) };

        assert_eq!(tokio::time::timeout(Duration::from_secs(60), backlog).await, Ok((Some(2), Some(2), Some(1))));
    }
}
