//! Whether a call was read with all of its windows.
//!
//! The schedule needs no window that was captured earlier, so routine work skips those and costs the same however long
//! the call is. Such a call has every rule, and no totals.

use std::fmt::Debug;
use std::marker::PhantomData;

use super::Call;
use crate::{Result, Tx};

pub trait Windows: Copy + Debug + Eq + Send + Sync + 'static {
    const ARE_ALL_READ: bool;
}

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct Whole;

/// It may lack its early windows.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct Partial;

impl Windows for Whole {
    const ARE_ALL_READ: bool = true;
}

impl Windows for Partial {
    const ARE_ALL_READ: bool = false;
}

impl<W: Windows> Call<W> {
    /// A copy with the windows that it lacks.
    pub async fn whole(&self, tx: &mut Tx) -> Result<Call> {
        let mut whole: Call = self.clone().retyped();
        if let Some(first) = self.windows.first().map(|window| window.number).filter(|first| *first > 1) {
            let earlier = super::load_one(&mut **tx, self.id).await?.windows;
            whole.windows.splice(..0, earlier.into_iter().filter(|window| window.number < first));
        }
        Ok(whole)
    }

    pub(super) fn retyped<Other: Windows>(self) -> Call<Other> {
        Call {
            windows_read: PhantomData,
            id: self.id,
            terms: self.terms,
            labels: self.labels,
            card: self.card,
            card_version: self.card_version,
            card_swaps: self.card_swaps,
            barred_cards: self.barred_cards,
            status: self.status,
            end_reason: self.end_reason,
            created_at: self.created_at,
            started_at: self.started_at,
            heartbeat_at: self.heartbeat_at,
            pauses: self.pauses,
            ended_at: self.ended_at,
            finished_at: self.finished_at,
            end_is_assumed: self.end_is_assumed,
            windows: self.windows,
            refunded_minor: self.refunded_minor,
            owed_minor: self.owed_minor,
            awaits_refund: self.awaits_refund,
            read_at: self.read_at,
            is_in_doubt: self.is_in_doubt,
            remembered: self.remembered,
            changes: self.changes,
        }
    }
}
