//! Names of earlier releases. Each is exported from the module that had it.
#![allow(deprecated)]

use crate::calls::{self, Call, Locked, Step, Window, heartbeats};
use crate::payments::{self, Payment};
use crate::{CallId, Result, Time, Tx};

/// Returns whole calls.
#[deprecated(note = "use `calls::lock_available`")]
pub async fn lock_recent(tx: &mut Tx, ids: &[CallId]) -> Result<Vec<Locked>> {
    let mut whole = Vec::new();
    for partial in calls::lock_available(tx, ids).await? {
        whole.push(calls::lock(tx, partial.id).await?);
    }
    Ok(whole)
}

impl Locked {
    #[deprecated(note = "a `Locked` has all of its windows")]
    pub async fn complete(&mut self, _: &mut Tx) -> Result<()> {
        Ok(())
    }

    #[deprecated(note = "call `steps` before changing the call")]
    pub fn saved_steps(&self) -> Vec<Step> {
        self.stored.steps()
    }
}

#[deprecated(note = "see `record_plain`")]
#[derive(Default)]
pub struct Sorted {
    pub live: Vec<CallId>,
    /// Each of these needs the call's rules, under its lock.
    pub left: Vec<CallId>,
}

/// Records none, and leaves every unfinished call to the caller.
#[deprecated(note = "use `record_quiet`, and `Call::take` for the calls that it leaves")]
pub async fn record_plain(tx: &mut Tx, ids: &[CallId], _: Time) -> Result<Sorted> {
    let finished = heartbeats::finished(&mut **tx, ids).await?;
    Ok(Sorted { live: Vec::new(), left: ids.iter().copied().filter(|id| finished.get(id) == Some(&false)).collect() })
}

#[deprecated(note = "use `payments::book_captures`")]
pub async fn book_capture(tx: &mut Tx, call: &Call, window: &Window) -> Result<Payment> {
    Ok(payments::book_captures(tx, &[(call, window)]).await?.pop().ok_or(sqlx::Error::RowNotFound)?)
}
