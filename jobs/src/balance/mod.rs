//! The platform's balance at Stripe, which the ledger's Stripe book must equal.
//!
//! Payments and payouts book their own amounts. This books the rest of each balance transaction,
//! and the whole of one that is none of ours.

mod book_balance;
mod gaps;
mod unbooked;
mod whose;

use gateway::Range;

pub use book_balance::{BookBalance, book_now};
pub(crate) use book_balance::{begin_unless_begun, is_behind_a_loss};

use crate::Context;

/// Every balance transaction that the ledger lacks, and then each currency whose totals differ. It changes nothing.
pub async fn audit(context: &Context) -> anyhow::Result<Vec<String>> {
    // A new deployment has no books to compare until its first worker has opened them.
    if !book_balance::has_begun(&context.db).await?
        && billing::ledger::stripe_balance::totals(&context.db).await?.is_empty()
    {
        return Ok(Vec::new());
    }
    let (mut found, mut after) = (Vec::new(), None::<String>);
    loop {
        let page = context.stripe.list_balance_transactions(Range { since: 0, after: after.as_deref() }).await?;
        for transaction in &page.items {
            if unbooked::find(context, transaction).await?.is_some() {
                let gateway::BalanceTransaction { id, kind, amount_minor, fee_minor, currency, .. } = transaction;
                found.push(format!(
                    "{id}: this {kind} of {amount_minor} {currency} with a fee of {fee_minor} is not in the ledger; reconciliation books it"
                ));
            }
        }
        after = page.next;
        if after.is_none() {
            found.extend(gaps::lasting(context).await?.iter().map(|gap| format!("{}: {gap}", gap.subject())));
            return Ok(found);
        }
    }
}
