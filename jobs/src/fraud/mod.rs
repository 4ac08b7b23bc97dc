//! The jobs that act on [fraud](billing::fraud), and what other features ask before they take or send money.

mod cancel_intents;
pub(crate) mod cards;
mod count_failed_cards;
pub(crate) mod decide;
mod enforce_suspension;
pub(crate) mod last_look;
mod read_signal;
mod record_saved_card;
mod refund_fraud;

use billing::calls::{self, EndReason, Request};
use billing::fraud::stops;
use billing::{CallId, PaymentId, Result, Time};

pub use cancel_intents::CancelIntents;
pub use count_failed_cards::CountFailedCards;
pub use enforce_suspension::EnforceSuspension;
pub(crate) use enforce_suspension::enforce_suspension;
pub use read_signal::ReadSignal;
pub(crate) use read_signal::read_signal;
pub use record_saved_card::RecordSavedCard;
pub use refund_fraud::RefundFraud;

use crate::calls::advance;
use crate::payments::ExpirePayment;
use crate::{Context, Job};

/// Ends each as of `at`, in a transaction of its own. Doing so again is harmless.
async fn stop_calls(context: &Context, ids: Vec<CallId>, at: Time, reason: EndReason) -> Result<()> {
    for id in ids {
        let mut tx = context.db.begin().await?;
        let mut call = calls::lock(&mut tx, id).await?;
        call.take(Request::Stop(reason), at)?;
        advance(&mut tx, &mut call).await?;
        tx.commit().await?;
    }
    Ok(())
}

/// They end as they would after a decline, which tells their guest nothing.
pub(crate) async fn stop_calls_on(context: &Context, fingerprint: &str, at: Time) -> Result<()> {
    stop_calls(context, stops::calls_on(&context.db, fingerprint).await?, at, EndReason::PaymentFailed).await
}

async fn cancel_checkout(context: &Context, payment: PaymentId) -> Result<()> {
    let mut tx = context.db.begin().await?;
    if stops::expire(&mut tx, payment).await? {
        ExpirePayment { payment }.enqueue(&mut tx).await?;
    }
    Ok(tx.commit().await?)
}
