//! The platform's balance at Stripe, which the ledger's Stripe book must equal.
//!
//! Payments and payouts book their own amounts. This books the rest of each balance transaction,
//! and the whole of one that is none of ours.

mod book_balance;
mod gaps;
mod moment;
mod patience;
mod unbooked;
mod whose;

use std::time::Duration;

use billing::Time;
use gateway::{BalanceTransaction, Range};

pub use book_balance::{BookBalance, book_now};
pub(crate) use book_balance::{begin_unless_begun, is_behind_a_loss};

#[allow(deprecated)]
pub use crate::deprecated::audit_balance as audit;
pub(crate) use patience::Patience;

use crate::Context;

/// How long an audit waits for news of a transaction, while money moves.
pub(crate) const NEWS_TAKES: Duration = Duration::from_secs(30);

#[derive(Default)]
pub struct Audit {
    pub differences: Vec<String>,
    /// The moment as of which the two balances were compared, if they were.
    pub as_of: Option<Time>,
}

/// Every balance transaction that the ledger lacks, and then each currency whose totals differ. It changes nothing.
pub(crate) async fn compare(context: &Context) -> anyhow::Result<Audit> {
    // A new deployment has no books to compare until its first worker has opened them.
    if !book_balance::has_begun(&context.db).await?
        && billing::ledger::stripe_balance::totals(&context.db).await?.is_empty()
    {
        return Ok(Audit::default());
    }
    let lacking = all_unbooked(context).await?.into_iter().map(|transaction| {
        let BalanceTransaction { id, kind, amount_minor, fee_minor, currency, .. } = transaction;
        format!("{id}: this {kind} of {amount_minor} {currency} with a fee of {fee_minor} is not in the ledger; reconciliation books it")
    });
    let (gaps, as_of) = gaps::lasting(context).await?;
    let differences = lacking.chain(gaps.iter().map(|gap| format!("{}: {gap}", gap.subject()))).collect();
    Ok(Audit { differences, as_of: Some(as_of) })
}

async fn all_unbooked(context: &Context) -> anyhow::Result<Vec<BalanceTransaction>> {
    let (mut lacking, mut after) = (Vec::new(), None::<String>);
    loop {
        let page = context.stripe.list_balance_transactions(Range { since: 0, after: after.as_deref() }).await?;
        lacking.extend(unbooked_among(context, page.items).await?);
        after = page.next;
        if after.is_none() {
            break;
        }
    }
    let mut patience = Patience::up_to(NEWS_TAKES);
    while !lacking.is_empty() && patience.wait(context).await {
        lacking = unbooked_among(context, lacking).await?;
    }
    Ok(lacking)
}

async fn unbooked_among(
    context: &Context,
    transactions: Vec<BalanceTransaction>,
) -> anyhow::Result<Vec<BalanceTransaction>> {
    let mut lacking = Vec::new();
    for transaction in transactions {
        if unbooked::find(context, &transaction).await?.is_some() {
            lacking.push(transaction);
        }
    }
    Ok(lacking)
}
