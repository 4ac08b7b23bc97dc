//! Whether a balance transaction is of a payment or payout of ours, even one that is not booked yet.

use billing::calls::{self, Claim};
use billing::payouts::{self, Payout};
use billing::{PaymentId, payments, reversals};
use gateway::{BalanceTransaction, Source};

use crate::Context;
use crate::payouts::named_in;

pub enum Whose {
    Charge(PaymentId),
    Reversal(PaymentId),
    Payout(Box<Payout>),
    /// A bank debit of ours that is still on its way, or has failed. Nobody has earned it.
    UnpaidDebit,
    /// What takes a failed one out of the balance again.
    DebitFailure(Box<Source>),
    /// Ours, and its own job or a recovery will book it.
    NotHeardOf,
    Foreign,
}

pub fn is_charge(transaction: &BalanceTransaction) -> bool {
    matches!(transaction.kind.as_str(), "charge" | "payment")
}

pub async fn whose(context: &Context, transaction: &BalanceTransaction) -> anyhow::Result<Whose> {
    let is_transfer = transaction.kind.starts_with("transfer");
    let is_reversal = transaction.kind.contains("refund") || transaction.kind == "adjustment";
    let Some(source) = transaction.source.as_deref().filter(|_| is_transfer || is_reversal || is_charge(transaction))
    else {
        return Ok(Whose::Foreign);
    };
    if is_transfer && let Some(payout) = payouts::with_transfer(&context.db, source).await? {
        return Ok(Whose::Payout(Box::new(payout)));
    }
    if is_reversal
        && let Some(reversal) = reversals::with_stripe_id(&context.db, source).await?
        && let Some(payment) = reversals::payment_of(&context.db, reversal).await?
    {
        return Ok(Whose::Reversal(payment));
    }
    match context.stripe.source_of(&transaction.id).await? {
        Some(source) if is_transfer => of_transfer(context, &source.transfer.unwrap_or(source.id)).await,
        Some(source) => {
            let Some(intent) = &source.payment_intent else { return Ok(Whose::Foreign) };
            Ok(match of_intent(context, intent, is_reversal).await? {
                Whose::Foreign => Whose::Foreign,
                _ if transaction.kind == "payment_failure_refund" => Whose::DebitFailure(Box::new(source)),
                _ if is_charge(transaction) && source.is_unpaid() => Whose::UnpaidDebit,
                ours => ours,
            })
        }
        None => Ok(Whose::Foreign),
    }
}

async fn of_transfer(context: &Context, id: &str) -> anyhow::Result<Whose> {
    if let Some(payout) = payouts::with_transfer(&context.db, id).await? {
        return Ok(Whose::Payout(Box::new(payout)));
    }
    let metadata = context.stripe.retrieve_transfer(id).await?.metadata;
    let is_ours = match named_in(context, &metadata).await? {
        // A second Transfer for one payout is a finding, and nothing else will book it.
        Some(payout) => payout.stripe_transfer_id.is_none_or(|own| own == id),
        None => context.stripe.has_made(&metadata) == Some(true),
    };
    Ok(if is_ours { Whose::NotHeardOf } else { Whose::Foreign })
}

async fn of_intent(context: &Context, id: &str, is_reversal: bool) -> anyhow::Result<Whose> {
    if let Some(payment) = payments::with_intent(&context.db, id).await? {
        return Ok(if is_reversal { Whose::Reversal(payment) } else { Whose::Charge(payment) });
    }
    let metadata = context.stripe.intent(id).await?.metadata;
    let is_purchase = match metadata.get("payment_id").and_then(|id| id.parse().ok()) {
        Some(payment) => payments::try_find(&context.db, payment).await?.is_some(),
        None => false,
    };
    let is_ours = is_purchase
        || context.stripe.has_made(&metadata) == Some(true)
        || calls::claim_on(&context.db, id, &metadata).await? != Claim::Foreign;
    Ok(if is_ours { Whose::NotHeardOf } else { Whose::Foreign })
}
