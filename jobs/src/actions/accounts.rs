use billing::adjustments::Adjustment;
use billing::{AccountId, AdjustmentId, Result, Time, erasure};
use messages::events::data::{AdjustmentData, ErasureData};
use messages::events::{NewEvent, emit};

use crate::erasure::FinishErasure;
use crate::{Context, Job, JobId};

/// Returns when it was booked. Only the ledger changes, so this needs no job.
pub async fn adjust(context: &Context, id: AdjustmentId, admin: &AccountId, adjustment: &Adjustment) -> Result<Time> {
    adjustment.check(admin)?;
    let mut tx = context.db.begin().await?;
    let (booked_at, is_new) = adjustment.book(&mut tx, id).await?;
    if is_new {
        emit(&mut tx, NewEvent::AccountAdjusted(AdjustmentData::of(id, adjustment))).await?;
    }
    tx.commit().await?;
    Ok(booked_at)
}

/// Returns the job that does what lies outside the database.
pub async fn erase(context: &Context, account: &AccountId) -> Result<JobId> {
    let mut tx = context.db.begin().await?;
    if erasure::erase(&mut tx, account).await? {
        emit(&mut tx, NewEvent::AccountErased(ErasureData { id: account.clone(), account_id: account.clone() }))
            .await?;
    }
    let job = FinishErasure { account: account.clone() }.enqueue(&mut tx).await?;
    tx.commit().await?;
    Ok(job)
}
