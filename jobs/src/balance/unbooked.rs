//! What the ledger lacks of one balance transaction.

use billing::ledger::stripe_balance;
use billing::payouts::{Payout, PayoutStatus};
use billing::{Currency, Money, PaymentId, findings, payments, reversals};
use gateway::{BalanceTransaction, Fee};

use super::whose::{Whose, is_charge, whose};
use crate::payments::{BookStripeFee, book_fee, settle, sync_reversals};
use crate::payouts::sync_transfer;
use crate::{Context, Job, guard};

pub enum Unbooked {
    Whole(Money),
    /// The fee or the conversion of a charge.
    Settlement(PaymentId),
    /// Under the lock of the payment that it is for, if any.
    Fee(Option<PaymentId>),
    Exchange(Money),
    /// What a failed bank debit has cost, in and out together, and the transaction to book that under.
    DebitFailure(Money, String),
}

/// One in a currency that the ledger cannot hold shows as a difference in the totals.
pub async fn find(context: &Context, transaction: &BalanceTransaction) -> anyhow::Result<Option<Unbooked>> {
    Ok(examine(context, transaction).await?.0)
}

/// Returns what is unbooked, and the payment if the transaction is its refund or dispute.
async fn examine(
    context: &Context,
    transaction: &BalanceTransaction,
) -> anyhow::Result<(Option<Unbooked>, Option<PaymentId>)> {
    let currency = transaction.currency.parse::<Currency>().ok().filter(|_| transaction.moves_payments_balance);
    let (Some(currency), booked) = (currency, stripe_balance::booked(&context.db, &transaction.id).await?) else {
        return Ok((None, None));
    };
    let is_settled = if transaction.is_converted { booked.conversion } else { booked.fee };
    // Nearly all end here, without a request.
    if booked.whole || (is_charge(transaction) && is_settled) {
        return Ok((None, None));
    }
    let lacks_fee = transaction.fee_minor != 0 && !booked.fee;
    let unbooked = match whose(context, transaction).await? {
        Whose::Foreign if transaction.amount_minor == 0 && transaction.fee_minor == 0 => None,
        Whose::Foreign => Some(Unbooked::Whole(Money::new(transaction.amount_minor, currency))),
        Whose::Charge(payment) if outbox::is_alive(&context.db, &BookStripeFee { payment }.key()).await? => None,
        Whose::Charge(payment) => {
            let lacks_conversion = payments::find(&context.db, payment).await?.settled().currency != currency;
            (lacks_fee || lacks_conversion).then_some(Unbooked::Settlement(payment))
        }
        Whose::Reversal(payment) => return Ok((lacks_fee.then_some(Unbooked::Fee(Some(payment))), Some(payment))),
        Whose::Payout(_) | Whose::NotHeardOf if lacks_fee => Some(Unbooked::Fee(None)),
        Whose::Payout(payout) if !booked.conversion => {
            gain(context, transaction, &payout).await?.map(Unbooked::Exchange)
        }
        Whose::DebitFailure(source) => debit_cost(context, transaction, &source, currency).await?,
        Whose::Payout(_) | Whose::NotHeardOf | Whose::UnpaidDebit => None,
    };
    Ok((unbooked, None))
}

/// Releases up to 0.2.0 book the fee of each of a failed debit's two transactions, and may have met either.
async fn debit_cost(
    context: &Context,
    failure: &BalanceTransaction,
    source: &gateway::Source,
    currency: Currency,
) -> anyhow::Result<Option<Unbooked>> {
    let (entry, mut cost, mut unused) = (context.stripe.entry_of(source).await?, 0, None);
    for transaction in entry.iter().chain([failure]) {
        let booked = payments::booked_stripe_fee(&context.db, &transaction.id).await?;
        cost -= transaction.net_minor() + booked.unwrap_or(0);
        if booked.is_none() {
            unused = Some(transaction.id.clone());
        }
    }
    Ok(unused.filter(|_| cost != 0).map(|id| Unbooked::DebitFailure(Money::new(cost, currency), id)))
}

/// Releases up to 0.2.0 take the Refund that Stripe shows for a failed debit for a refund of the card that paid next.
async fn report_false_refund(context: &Context, failure: &BalanceTransaction) -> anyhow::Result<()> {
    let Some(refund) = &failure.source else { return Ok(()) };
    if reversals::with_stripe_id(&context.db, refund).await?.is_some() {
        let description = "is a bank debit that failed, and an earlier release booked it as a refund. Nothing went back to the \
                           payer. Give its earners their shares back with adjustments, and then dismiss this.";
        let mut tx = context.db.begin().await?;
        findings::record(&mut tx, refund, description).await?;
        tx.commit().await?;
    }
    Ok(())
}

/// Stripe does not say whether it takes a converted Transfer back at the rate at which it left.
async fn gain(context: &Context, transaction: &BalanceTransaction, payout: &Payout) -> gateway::Result<Option<Money>> {
    let may_differ = payout.status == PayoutStatus::Failed
        && transaction.amount_minor > 0
        && transaction.amount_minor != payout.amount;
    let Some(id) = payout.stripe_transfer_id.as_deref().filter(|_| may_differ) else { return Ok(None) };
    let transfer = context.stripe.retrieve_transfer(id).await?;
    let is_whole = transfer.reversals == 1
        && transfer.reversed_minor == payout.amount
        && transaction.currency == transfer.currency;
    Ok(is_whole.then(|| payout.money().with(transaction.amount_minor - payout.amount)))
}

pub async fn book(context: &Context, transaction: &BalanceTransaction) -> anyhow::Result<()> {
    let (unbooked, reversed) = examine(context, transaction).await?;
    // A dispute may be older than reconciliation looks, and a converted reversal had a rate of its own.
    if let Some(payment) = reversed
        && (transaction.kind == "adjustment" || payments::find(&context.db, payment).await?.settled_currency.is_some())
    {
        sync_reversals(context, payment).await?.commit().await?;
    }
    if transaction.kind == "payment_failure_refund" {
        report_false_refund(context, transaction).await?;
    }
    // A reversed Transfer may also be older than reconciliation looks.
    if transaction.kind == "transfer_refund"
        && let Whose::Payout(payout) = whose(context, transaction).await?
    {
        sync_transfer::sync(context, payout.id).await?;
    }
    let Some(unbooked) = unbooked else { return Ok(()) };
    let BalanceTransaction { id, kind, amount_minor, fee_minor, currency, created, .. } = transaction.clone();
    let fee = Fee { transaction: id, minor: fee_minor, gross_minor: amount_minor, currency, created };
    let mut tx = context.db.begin().await?;
    guard::happened_at(&mut tx, created).await?;
    match unbooked {
        Unbooked::Whole(amount) => stripe_balance::book(&mut tx, &fee.transaction, &kind, amount, fee_minor).await?,
        Unbooked::Exchange(gain) => stripe_balance::book_exchange(&mut tx, &fee.transaction, gain).await?,
        Unbooked::DebitFailure(cost, transaction) => {
            book_fee(&mut tx, &Fee { minor: cost.minor, transaction, ..fee }).await?
        }
        Unbooked::Settlement(payment) => match payments::lock(&mut tx, payment).await? {
            payment if payment.paid_at.is_some() => settle(&mut tx, &payment, &fee).await?,
            _ => book_fee(&mut tx, &fee).await?,
        },
        Unbooked::Fee(payment) => {
            if let Some(payment) = payment {
                payments::lock(&mut tx, payment).await?;
            }
            book_fee(&mut tx, &fee).await?;
        }
    }
    Ok(tx.commit().await?)
}
