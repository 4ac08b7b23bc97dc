//! Transfers, connected accounts and bank payouts.

use billing::Time;
use billing::payouts::{self, Payout, PayoutStatus, connected, destination};
use gateway::{BankPayout, BankPayoutStatus, ConnectedAccount, Transfer};

use super::{Bookkeeping, Verdict, book, lost, repair, report};
use crate::connect::{SyncConnectedAccount, reading};
use crate::payouts::{SendTransfer, SyncBankPayout, SyncTransfer, named_in};
use crate::recovery::{self, Lost};
use crate::{Context, guard};

pub async fn transfer(context: &Context, mut transfer: Transfer, payout: Option<Payout>, in_doubt: bool) -> Verdict {
    if let Some(what) = guard::lost_transfer(context, &transfer, in_doubt).await? {
        return lost(Lost::Payout(what));
    }
    let Some(payout) = payout else { return Ok(None) };
    let reversed_here = payout.reversed_minor();
    if transfer.reversed_minor < reversed_here {
        // It may have moved on since the page was read.
        transfer = context.stripe.retrieve_transfer(&transfer.id).await?;
    }
    let description = format!(
        "moved {} with {} reversed, but payout {} of {} is {:?} with transfer {:?} and {reversed_here} reversed",
        transfer.amount_minor,
        transfer.reversed_minor,
        payout.id,
        payout.money(),
        payout.status,
        payout.stripe_transfer_id
    );
    if payout.awaits_transfer() {
        repair(description, SendTransfer { payout: payout.id })
    } else if payout.stripe_transfer_id != Some(transfer.id) || payout.amount != transfer.amount_minor {
        report(description)
    } else if transfer.reversed_minor == reversed_here {
        Ok(None)
    } else if transfer.reversed_minor > reversed_here {
        book(description, Bookkeeping::Transfer(SyncTransfer { payout: payout.id }))
    } else {
        report(description)
    }
}

pub async fn account(context: &Context, at_stripe: &ConnectedAccount, in_doubt: bool) -> Verdict {
    let Some(owner) = connected::owner(&context.db, &at_stripe.id).await? else {
        // Outside a doubt, the job that made this account has yet to record it.
        return if in_doubt {
            recovery::lost_account(context, at_stripe).await?.map_or(Ok(None), lost)
        } else {
            Ok(None)
        };
    };
    let ours = connected::find(&context.db, &owner).await?;
    let theirs = reading(at_stripe, Time::default());
    if ours.is_some_and(|ours| {
        (ours.payouts_enabled, ours.bank_last_four.as_deref()) == (theirs.payouts_enabled, theirs.bank_last_four)
            && ours.standing.0 == theirs.standing
            && ours.default_banks.is_none_or(|banks| banks == theirs.default_banks)
    }) {
        return Ok(None);
    }
    book(
        format!("its bank or its payout status has changed since account {owner} last heard"),
        Bookkeeping::Account(SyncConnectedAccount { stripe_account: at_stripe.id.clone() }),
    )
}

/// Whether it is one of those that [`payouts::standing::count_present`] counts.
pub async fn is_expected(context: &Context, at_stripe: &ConnectedAccount) -> billing::Result<bool> {
    let Some(owner) = connected::owner(&context.db, &at_stripe.id).await? else { return Ok(false) };
    Ok(connected::find(&context.db, &owner).await?.is_some_and(|route| !route.standing.is_gone))
}

pub async fn presence(context: &Context, stripe_account: String) -> Verdict {
    match context.stripe.try_account(&stripe_account).await? {
        Some(_) => Ok(None),
        None => {
            book("was deleted or disconnected".into(), Bookkeeping::Account(SyncConnectedAccount { stripe_account }))
        }
    }
}

/// Each list is a request of its own, so only accounts that we have paid since then are asked.
pub async fn recent_bank_payouts(
    context: &Context,
    account: &ConnectedAccount,
    since: i64,
) -> anyhow::Result<Vec<BankPayout>> {
    let since_time = Time::from_timestamp(since, 0).unwrap_or_default();
    Ok(if destination::was_paid_since(&context.db, &account.id, since_time).await? {
        context.stripe.bank_payouts(&account.id, since).await?
    } else {
        Vec::new()
    })
}

pub async fn bank_payout(context: &Context, account: &ConnectedAccount, at_stripe: BankPayout) -> Verdict {
    let sync = Bookkeeping::BankPayout(SyncBankPayout {
        stripe_account: account.id.clone(),
        stripe_payout: at_stripe.id.clone(),
    });
    let Some(payout) = named_in(context, &at_stripe.metadata).await? else {
        let is_news = matches!(at_stripe.status, BankPayoutStatus::Failed(_))
            && !payouts::knows_bank_failure(&context.db, &at_stripe.id).await?;
        return if is_news { book("failed, and its owner has not been told".into(), sync) } else { Ok(None) };
    };
    let status = match at_stripe.status {
        BankPayoutStatus::Pending => PayoutStatus::Pending,
        BankPayoutStatus::InTransit => PayoutStatus::InTransit,
        BankPayoutStatus::Paid => PayoutStatus::Paid,
        BankPayoutStatus::Failed(_) => PayoutStatus::Failed,
    };
    let description = format!(
        "is {status:?} for {} at Stripe, but payout {} of {} is {:?} with bank payout {:?}",
        at_stripe.amount_minor,
        payout.id,
        payout.money(),
        payout.status,
        payout.stripe_payout_id
    );
    let is_whole = (payout.unreversed().minor..=payout.amount).contains(&at_stripe.amount_minor)
        || payout.currency.code() != at_stripe.currency;
    match payout.stripe_payout_id {
        _ if payout.is_resolved => Ok(None),
        None if payout.status == PayoutStatus::Pending => book(description, sync),
        Some(known) if known == at_stripe.id && is_whole => {
            if status > payout.status {
                book(description, sync)
            } else {
                Ok(None)
            }
        }
        _ => report(description),
    }
}
