//! PaymentIntents, refunds and disputes.

use billing::calls::{self, Claim};
use billing::payments::{self, Payment, PaymentStatus};
use billing::{disputes, reversals};
use gateway::{Intent, IntentStatus, Reversal};

use super::{Bookkeeping, Verdict, book, lost, repair, report};
use crate::calls::ReleaseStrayHold;
use crate::disputes::reading;
use crate::payments::{SyncPayment, SyncReversals, status_of};
use crate::{Context, recovery};

async fn payment_of(context: &Context, intent: &Intent) -> billing::Result<Option<Payment>> {
    let by_metadata = intent.metadata.get("payment_id").and_then(|id| id.parse().ok());
    match payments::with_intent(&context.db, &intent.id).await?.or(by_metadata) {
        Some(id) => payments::try_find(&context.db, id).await,
        None => Ok(None),
    }
}

pub async fn is_paid_here(context: &Context, intent: &Intent) -> billing::Result<bool> {
    let payment = payment_of(context, intent).await?;
    Ok(payment
        .is_some_and(|payment| payment.paid_at.is_some() && payment.stripe_intent_id.as_ref() == Some(&intent.id)))
}

pub async fn intent(context: &Context, listed: Intent, in_doubt: bool) -> Verdict {
    if compare(context, &listed, in_doubt).await?.is_none() {
        return Ok(None);
    }
    // It may have moved on since the page was read.
    compare(context, &context.stripe.intent(&listed.id).await?, in_doubt).await
}

async fn compare(context: &Context, intent: &Intent, in_doubt: bool) -> Verdict {
    let there = format!("is {:?} at Stripe with {} {} received", intent.status, intent.received_minor, intent.currency);
    let Some(payment) = payment_of(context, intent).await? else {
        if let Some(what) =
            recovery::lost_payment(context, intent).or(recovery::lost_hold(context, intent, in_doubt).await?)
        {
            return lost(what);
        }
        return match calls::claim_on(&context.db, &intent.id, &intent.metadata).await? {
            Claim::Stray if !intent.is_final() => {
                repair(format!("{there}, and no live call wants it"), ReleaseStrayHold { intent: intent.id.clone() })
            }
            Claim::Stray if intent.received_minor > 0 => report(format!("{there}, and is no window's hold")),
            Claim::InUse if intent.status == IntentStatus::Held || intent.received_minor > 0 => {
                // While the window is open here, its own job learns the rest.
                let is_tracked =
                    calls::is_in_play(&context.db, &intent.id).await? || is_paid_here(context, intent).await?;
                if is_tracked {
                    Ok(None)
                } else {
                    report(format!("{there}, but its window is settled with nothing captured"))
                }
            }
            _ => Ok(None),
        };
    };
    let description = format!("{there}, but payment {} of {} is {:?}", payment.id, payment.money(), payment.status);
    let is_attached = payment.stripe_intent_id.as_ref() == Some(&intent.id);
    let agrees = match (&intent.status, payment.status) {
        (IntentStatus::Succeeded, _) => {
            is_attached && payment.paid_at.is_some() && intent.received_minor == payment.amount
        }
        // A duplicate whose secret nobody was given.
        _ if !is_attached => true,
        (IntentStatus::Open, status) => matches!(status, PaymentStatus::Created | PaymentStatus::Failed),
        (IntentStatus::Declined(_), status) => status == PaymentStatus::Failed,
        (IntentStatus::Processing | IntentStatus::Held, status) => status == PaymentStatus::Processing,
        (IntentStatus::Canceled | IntentStatus::Lapsed, status) => status == PaymentStatus::Canceled,
    };
    match (agrees, payment.is_decided()) {
        (true, _) => Ok(None),
        (false, true) => report(description),
        (false, false) => {
            book(description, Bookkeeping::Payment(SyncPayment { payment: payment.id, intent: intent.id.clone() }))
        }
    }
}

pub async fn reversal(context: &Context, at_stripe: Reversal) -> Verdict {
    let Some(payment) = payments::with_intent(&context.db, at_stripe.intent.as_deref().unwrap_or_default()).await?
    else {
        return Ok(None);
    };
    let known = reversals::of(&context.db, payment).await?;
    let is_asked_for = |ours: &reversals::Reversal| at_stripe.metadata.get("refund_id") == Some(&ours.id.to_string());
    let is_new = !known.iter().any(is_asked_for);
    let ours = known.into_iter().find(|ours| ours.stripe_id.as_ref() == Some(&at_stripe.id));
    if let Some(what) = recovery::lost_refund(context, payment, &at_stripe).filter(|_| is_new && ours.is_none()) {
        return lost(what);
    }
    let (status, amount) = (status_of(at_stripe.funds), at_stripe.amount_minor);
    let description = format!(
        "is {status:?} for {amount} at Stripe, but payment {payment} has it as {:?}",
        ours.as_ref().map(|ours| (ours.status, ours.amount))
    );
    match ours {
        Some(ours) if at_stripe.is_partly_returned && !(ours.stands() && ours.amount == amount) => {
            book(description, Bookkeeping::Reversals(SyncReversals { payment }))
        }
        Some(ours) if ours.stands() && ours.amount != amount && !at_stripe.is_dispute => report(description),
        // Where we are ahead, the page is older than our news.
        Some(ours) if ours.status > status => Ok(None),
        Some(ours) if ours.status == status && ours.is_open == at_stripe.is_open => match &at_stripe.case {
            // Evidence changes a dispute, and moves no money.
            Some(case) if disputes::lacks_reading(&context.db, ours.id, reading(case)).await? => {
                let description = format!("is {} at Stripe, but payment {payment} has an older reading", case.status);
                book(description, Bookkeeping::Reversals(SyncReversals { payment }))
            }
            _ => Ok(None),
        },
        _ => book(description, Bookkeeping::Reversals(SyncReversals { payment })),
    }
}
