use billing::adjustments::Adjustment;
use billing::{AccountId, AdjustmentId, Result, Time};
use messages::events::data::AdjustmentData;
use messages::events::{NewEvent, emit};

use crate::Context;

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
