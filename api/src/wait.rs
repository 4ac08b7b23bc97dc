//! Waiting for a job's outcome, without holding a connection meanwhile.

use std::time::Duration;

use tokio::time::{Instant, sleep};

use crate::error::Result;

const FIRST_PAUSE: Duration = Duration::from_millis(10);
const LONGEST_PAUSE: Duration = Duration::from_millis(250);

/// Reads until `is_done` or until time runs out, and returns the last reading either way.
pub async fn until<T, Read>(patience: Duration, read: impl Fn() -> Read, is_done: impl Fn(&T) -> bool) -> Result<T>
where
    Read: Future<Output = billing::Result<T>>,
{
    let (deadline, mut pause) = (Instant::now() + patience, FIRST_PAUSE);
    loop {
        let reading = read().await?;
        if is_done(&reading) || Instant::now() >= deadline {
            return Ok(reading);
        }
        sleep(pause).await;
        pause = (pause * 5 / 4).min(LONGEST_PAUSE);
    }
}
