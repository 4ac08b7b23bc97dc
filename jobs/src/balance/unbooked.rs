//! What the ledger lacks of one balance transaction.

use billing::ledger::stripe_balance;
use billing::payouts::{Payout, PayoutStatus};
use billing::{Currency, Money, PaymentId, payments};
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
    /// What a failed bank debit has cost, in and out together.
    DebitFailure(Money),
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
        Whose::DebitFailure(source) if !booked.fee => {
            let cost = Money::new(-transaction.net_minor() - unbooked_entry(context, &source).await?, currency);
            (cost.minor != 0).then_some(Unbooked::DebitFailure(cost))
        }
        Whose::Payout(_) | Whose::NotHeardOf | Whose::UnpaidDebit | Whose::DebitFailure(_) => None,
    };
    Ok((unbooked, None))
}

/// What a failed debit had added to the balance and not to the ledger. Releases up to 0.2.0 booked its fee at once.
async fn unbooked_entry(context: &Context, failure: &gateway::Source) -> anyhow::Result<i64> {
    let Some(entry) = context.stripe.entry_of(failure).await? else { return Ok(0) };
    Ok(if payments::is_stripe_fee_booked(&context.db, &entry.id).await? {
        entry.amount_minor
    } else {
        entry.net_minor()
    })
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
        Unbooked::DebitFailure(cost) => book_fee(&mut tx, &Fee { minor: cost.minor, ..fee }).await?,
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
