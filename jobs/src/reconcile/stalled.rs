//! Our own open business: unpaid payments, and anything that should have a job and has none.

use billing::deployment::loss;
use billing::fraud::fraudulent::{self, Due};
use billing::fraud::signals;
use billing::purchases::offers;
use billing::reconciliation::{self, OpenWork};
use billing::reversals::Purpose;
use billing::{
    OfferId, PaymentId, ReversalId, Time, calls, disputes, erasure, invoices, payments, payouts, reversals,
    saved_cards, suspensions,
};
use gateway::Listing;
use outbox::NewJob;

use super::{Bookkeeping, Difference, Remedy, Verdict, book, repair, report};
use crate::calls::{ReleaseStrayHold, ReviewCall, job_for};
use crate::cards::DetachCard;
use crate::disputes::SendEvidence;
use crate::documents::{CorrectCreditNote, IssueInvoice, IssueInvoices};
use crate::erasure::FinishErasure;
use crate::fraud::{EnforceSuspension, ReadSignal, RefundFraud};
use crate::offers::{CloseOffer, ReleaseOffer};
use crate::payments::{BookStripeFee, ExpirePayment, RefundPart, RefundPayment, SyncReversals};
use crate::payouts::{ReverseTransfer, SendBankPayout, SendTransfer};
use crate::{Context, Job};

const PAGE: u8 = 100;
/// Jobs of which no row shows that they are still owed, once an admin has cancelled them.
const DUTIES: [&str; 4] = [BookStripeFee::KIND, CorrectCreditNote::KIND, IssueInvoice::KIND, ReleaseStrayHold::KIND];

pub async fn open_work(context: &Context, after: Option<&str>, full: bool) -> billing::Result<Listing<OpenWork>> {
    let after = after.unwrap_or_default();
    let mut items = reconciliation::open_work(&context.db, after, full, PAGE.into()).await?;
    items.extend(outbox::canceled(&context.db, &DUTIES, after, PAGE.into()).await?.into_iter().map(|job| {
        let argument = |name: &str| job.args[name].as_str().map(str::to_owned);
        let (about, refund) = (argument("payment").or(argument("intent")), argument("refund"));
        OpenWork { id: job.id.to_string(), kind: job.kind, about, refund }
    }));
    items.sort_by(|a, b| a.id.cmp(&b.id));
    items.truncate(PAGE.into());
    Ok(Listing { next: items.get(usize::from(PAGE) - 1).map(|last| last.id.clone()), items })
}

pub async fn check(context: &Context, work: OpenWork) -> Verdict {
    // Twice, because the job may have finished between reading the row and looking for it.
    if check_once(context, &work).await?.is_none() {
        return Ok(None);
    }
    check_once(context, &work).await
}

async fn check_once(context: &Context, work: &OpenWork) -> Verdict {
    let (db, about) = (&context.db, work.about.as_deref().unwrap_or_default());
    let refund = work.refund.as_deref().map(str::parse::<ReversalId>).transpose()?;
    match (work.kind.as_str(), refund) {
        ("call", _) => call(context, calls::find(db, work.id.parse()?).await?).await,
        ("card", _) if saved_cards::is_being_removed(db, &work.id).await? => {
            needs(context, DetachCard { card: work.id.clone() }, None).await
        }
        ("card", _) => Ok(None),
        ("debt", _) => debt(context, work.id.parse()?).await,
        ("erasure", _) => match work.id.parse() {
            Ok(account) if erasure::leftovers(db, &account).await?.is_some() => {
                needs(context, FinishErasure { account }, None).await
            }
            _ => Ok(None),
        },
        ("evidence", _) => match disputes::find(db, &work.id).await? {
            dispute if dispute.awaits_sending() => needs(context, SendEvidence { dispute: dispute.id }, None).await,
            _ => Ok(None),
        },
        ("fraud", _) => {
            let payment = work.id.parse()?;
            let is_due = matches!(fraudulent::due(&mut db.begin().await?, payment).await?, Due::Refund(_));
            if is_due { needs(context, RefundFraud { payment }, None).await } else { Ok(None) }
        }
        ("offer", _) => offer(context, work.id.parse()?).await,
        ("payment", _) => unpaid(context, work.id.parse()?).await,
        ("payout", _) => match payouts::find(db, work.id.parse()?).await? {
            payout if payout.is_stranded => Ok(None),
            payout if payout.awaits_transfer() => needs(context, SendTransfer { payout: payout.id }, None).await,
            payout if payout.awaits_bank_payout() => needs(context, SendBankPayout { payout: payout.id }, None).await,
            payout if payout.failure_code.is_some() && payout.restored_at.is_none() => {
                needs(context, ReverseTransfer { payout: payout.id }, None).await
            }
            _ => Ok(None),
        },
        ("provisional", _) => match work.id.parse()? {
            payment if payments::provisional::is(db, payment).await? => provisional(context, payment).await,
            _ => Ok(None),
        },
        ("refund", _) => match reversals::find(db, about.parse()?, work.id.parse()?).await? {
            refund if refund.awaits_stripe() => {
                let (payment, purpose, refund) = (refund.payment_id, refund.purpose(), refund.id);
                match purpose {
                    Purpose::Part => needs(context, RefundPart { payment, refund }, None).await,
                    Purpose::Rest | Purpose::Overcharge { .. } => {
                        needs(context, RefundPayment { payment, refund }, None).await
                    }
                    Purpose::Dispute => Ok(None),
                }
            }
            _ => Ok(None),
        },
        ("signal", _) => match signals::find(db, &work.id).await? {
            Some(signal) if !signal.is_read => needs(context, ReadSignal { signal: signal.stripe_id }, None).await,
            _ => Ok(None),
        },
        (BookStripeFee::KIND, _) => fee(context, about.parse()?).await,
        (CorrectCreditNote::KIND, Some(refund)) => {
            check_invoice(context, CorrectCreditNote { payment: about.parse()?, refund }).await
        }
        (IssueInvoice::KIND, None) if IssueInvoices::is_under_way(context, about.parse()?).await? => Ok(None),
        (IssueInvoice::KIND, _) => check_invoice(context, IssueInvoice { payment: about.parse()?, refund }).await,
        _ => super::payments::intent(context, context.stripe.intent(about).await?, false).await,
    }
}

/// For what a suspension should have stopped.
async fn suspension(context: &Context, parties: impl Iterator<Item = &billing::AccountId>) -> Verdict {
    for account in parties {
        if suspensions::since(&context.db, [account]).await?.is_some() {
            return needs(context, EnforceSuspension { account: account.clone() }, None).await;
        }
    }
    Ok(None)
}

async fn call(context: &Context, call: calls::Call) -> Verdict {
    for step in call.steps() {
        if !outbox::is_alive(&context.db, job_for(call.id, step).key()).await? {
            return repair(format!("{:?} of this call has no job", step.action), ReviewCall { call: call.id });
        }
    }
    if call.ended_at.is_some() || call.has_remembered() {
        return Ok(None);
    }
    suspension(context, call.terms.guest.iter().chain([&call.terms.host])).await
}

/// Earlier releases gave a debt up after one try.
async fn debt(context: &Context, id: PaymentId) -> Verdict {
    let mut tx = context.db.begin().await?;
    let payment = payments::lock(&mut tx, id).await?;
    let is_neglected = reversals::overcharge::is_neglected(&mut tx, &payment).await?;
    tx.rollback().await?;
    if is_neglected {
        book(
            "owes its payer a refund that nobody asks for".into(),
            Bookkeeping::Reversals(SyncReversals { payment: id }),
        )
    } else {
        Ok(None)
    }
}

async fn offer(context: &Context, id: OfferId) -> Verdict {
    let mut tx = context.db.begin().await?;
    let offer = offers::find(&mut *tx, id).await?;
    let release_at = ReleaseOffer::due_at(&mut tx, &offer).await?;
    tx.rollback().await?;
    match release_at {
        _ if offer.closing.is_some() => needs(context, CloseOffer { offer: id }, None).await,
        Some(at) => needs(context, ReleaseOffer { offer: id }, Some(at)).await,
        None => Ok(None),
    }
}

async fn unpaid(context: &Context, id: PaymentId) -> Verdict {
    let payment = payments::find(&context.db, id).await?;
    if let Some(intent) = &payment.stripe_intent_id {
        let difference = match context.stripe.intent(intent).await {
            Err(error) if error.is_refusal("resource_missing") => {
                report(format!("Stripe does not know this payment's {intent}"))
            }
            found => super::payments::intent(context, found?, false).await,
        };
        if let Some(difference) = difference? {
            return Ok(Some(difference));
        }
    }
    if payment.is_decided() {
        Ok(None)
    } else {
        needs(context, ExpirePayment { payment: id }, payment.expires_at).await
    }
}

/// Its job waits in doubt, but no balance is true until it is known what Stripe has converted.
async fn provisional(context: &Context, payment: PaymentId) -> Verdict {
    if loss::is_being_booked(&context.db).await?
        && let Some(intent) = payments::find(&context.db, payment).await?.stripe_intent_id
        && context.stripe.intent(&intent).await?.fee.is_some()
    {
        return book("has its balance transaction".into(), Bookkeeping::Fee(BookStripeFee { payment }));
    }
    needs_fee(context, payment).await
}

async fn needs_fee(context: &Context, payment: PaymentId) -> Verdict {
    match needs(context, BookStripeFee { payment }, None).await? {
        Some(lacking) => book(lacking.description, Bookkeeping::Fee(BookStripeFee { payment })),
        None => Ok(None),
    }
}

async fn fee(context: &Context, payment: PaymentId) -> Verdict {
    let Some(intent) = payments::find(&context.db, payment).await?.stripe_intent_id else { return Ok(None) };
    match context.stripe.intent(&intent).await?.fee {
        Some(fee) if fee.minor == 0 || payments::is_stripe_fee_booked(&context.db, &fee.transaction).await? => Ok(None),
        _ => needs_fee(context, payment).await,
    }
}

async fn check_invoice(context: &Context, job: impl Job) -> Verdict {
    match invoices::find(&context.db, &job.subject()).await? {
        Some(issued) if issued.stored => Ok(None),
        _ => needs(context, job, None).await,
    }
}

async fn needs<J: Job>(context: &Context, job: J, at: Option<Time>) -> Verdict {
    if outbox::is_alive(&context.db, &job.key()).await? {
        return Ok(None);
    }
    let description = format!("it waits for {}, and has no such job", J::KIND);
    Ok(Some(Difference { description, remedy: Remedy::Job(NewJob::of(&job, at)) }))
}
