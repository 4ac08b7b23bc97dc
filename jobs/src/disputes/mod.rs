//! Answering a dispute. Its money is followed by [`SyncReversals`].

mod evidence;
mod send_evidence;

use billing::disputes::{self, DisputeStatus, Reading};
use billing::{ReversalId, Time, Tx};
use foundation::Choices;
use gateway::Case;

pub use evidence::our_record;
pub use send_evidence::SendEvidence;

use crate::Job;
use crate::payments::SyncReversals;

pub(crate) fn reading(case: &Case) -> Reading<'_> {
    Reading {
        status: DisputeStatus::named(&case.status),
        reason: &case.reason,
        due_by: case.due_by.and_then(|time| Time::from_timestamp(time, 0)),
        submissions: case.submissions.try_into().unwrap_or(i32::MAX),
    }
}

pub(crate) async fn record_case(tx: &mut Tx, id: ReversalId, case: &Case) -> billing::Result<()> {
    disputes::record_reading(&mut **tx, id, reading(case)).await?;
    disputes::record_fee_network(&mut **tx, id, case.fee_network).await
}

/// An upgraded deployment learns its deadlines without waiting for news of them.
pub(crate) async fn read_unread(tx: &mut Tx) -> billing::Result<()> {
    for payment in disputes::unread(&mut **tx).await? {
        SyncReversals { payment }.enqueue(tx).await?;
    }
    Ok(())
}
