//! The payout pipeline, and the runs that feed it.

mod funds;
mod pay_account;
mod process_payouts;
mod reverse_transfer;
mod send_bank_payout;
mod send_transfer;
mod sync_bank_payout;
pub(crate) mod sync_transfer;

use anyhow::Context as _;
use billing::payouts::{self, BankState, Obstacle, Payout, PayoutRules, Progress, Request, connected};
use billing::{AccountId, Money, PayoutId, Result, Time, Tx};
use chrono::TimeDelta;
use gateway::{BankPayout, BankPayoutStatus, ConnectedAccount, Metadata, PayoutRequest};
use messages::events::data::PayoutData;
use messages::events::{NewEvent, emit};
use messages::mail::{self, Letter};

pub use pay_account::PayAccount;
pub use process_payouts::{ProcessPayouts, RunReport, report};
pub use reverse_transfer::ReverseTransfer;
pub use send_bank_payout::SendBankPayout;
pub use send_transfer::SendTransfer;
pub use sync_bank_payout::SyncBankPayout;
pub(crate) use sync_bank_payout::sync_bank_payout;
pub use sync_transfer::SyncTransfer;

use crate::fraud::last_look;
use crate::{Context, Job, JobId};

/// A bank can return a payout for about 30 days, and a refund can fail for as long.
pub(crate) const MAY_STILL_FAIL: TimeDelta = TimeDelta::days(35);
/// How often a job looks whether funds have become available.
const FUNDS_CHECK_INTERVAL: TimeDelta = TimeDelta::hours(1);

/// Debits the balance and starts the pipeline. Every payout begins here.
pub async fn start(
    tx: &mut Tx,
    rules: PayoutRules,
    id: PayoutId,
    account: &AccountId,
    request: Request,
) -> Result<Result<(Payout, JobId), Obstacle>> {
    Ok(match payouts::open(tx, rules, id, account, request).await? {
        Ok(payout) => Ok((payout, SendTransfer { payout: id }.enqueue(tx).await?)),
        Err(obstacle) => Err(obstacle),
    })
}

/// Stops a payout whose Transfer has not been sent, and restores the balance.
pub async fn cancel(tx: &mut Tx, id: PayoutId) -> Result<Payout> {
    let mut payout = payouts::lock(tx, id).await?;
    let progress = payout.cancel(tx).await?;
    act_on(tx, &payout, progress).await?;
    outbox::withdraw(tx, &[SendTransfer { payout: id }.key()]).await?;
    Ok(payout)
}

/// The payout that a Transfer or a bank payout was made for.
pub(crate) async fn named_in(context: &Context, metadata: &Metadata) -> Result<Option<Payout>> {
    match metadata.get("payout_id").and_then(|id| id.parse().ok()) {
        Some(id) => payouts::try_find(&context.db, id).await,
        None => Ok(None),
    }
}

fn request(payout: &Payout) -> PayoutRequest<'_> {
    PayoutRequest {
        payout: payout.id.to_string(),
        account: &payout.stripe_account_id,
        amount_minor: payout.amount,
        currency: payout.currency.code(),
    }
}

/// What the payout's Transfer has left on the connected account. Stripe may have converted it.
async fn arrived(context: &Context, payout: &Payout, account: &ConnectedAccount) -> anyhow::Result<Money> {
    let may_convert = account.default_currency.as_deref() != Some(payout.currency.code());
    let Some(transfer) = payout.stripe_transfer_id.as_deref().filter(|_| may_convert) else {
        return Ok(payout.unreversed());
    };
    let arrival =
        context.stripe.arrival(transfer).await?.context("Stripe has not said yet what the transfer came to")?;
    // Rounded down, since no more than is there can be sent on.
    let left = i128::from(arrival.net_minor()) * i128::from(payout.unreversed().minor) / i128::from(payout.amount);
    Ok(Money::new(left.try_into()?, arrival.currency.parse()?))
}

/// Records what Stripe says of a bank payout. Until it is final, it is looked at again even if no webhook comes.
pub(crate) async fn follow(tx: &mut Tx, payout: &mut Payout, at_stripe: BankPayout, now: Time) -> Result<()> {
    let state = match at_stripe.status {
        BankPayoutStatus::Pending => BankState::Pending,
        BankPayoutStatus::InTransit => BankState::InTransit,
        BankPayoutStatus::Paid => BankState::Paid,
        BankPayoutStatus::Failed(code) => BankState::Failed(code),
    };
    if matches!(state, BankState::Pending | BankState::InTransit) {
        let overdue = Time::from_timestamp(at_stripe.arrives_at, 0).unwrap_or(now).max(now) + TimeDelta::days(1);
        let sync =
            SyncBankPayout { stripe_account: payout.stripe_account_id.clone(), stripe_payout: at_stripe.id.clone() };
        sync.enqueue_at(tx, overdue).await?;
    }
    let progress = payout.record_bank_state(tx, Some(at_stripe.id), state).await?;
    act_on(tx, payout, progress).await
}

pub(crate) async fn act_on(tx: &mut Tx, payout: &Payout, progress: Progress) -> Result<()> {
    match progress {
        Progress::None => Ok(()),
        Progress::Paid => emit(tx, NewEvent::PayoutPaid(PayoutData::of(payout))).await,
        Progress::Failed => {
            if payout.is_in_the_air() {
                ReverseTransfer { payout: payout.id }.enqueue(tx).await?;
            }
            emit(tx, NewEvent::PayoutFailed(PayoutData::of(payout))).await?;
            let letter = match payout.stopped_by() {
                Some(why) => Letter::payout_stopped(payout.money(), why.code()),
                None if payout.restored_at.is_some() && payout.stripe_transfer_id.is_some() => {
                    Letter::payout_returned(payout.money())
                }
                None => Letter::payout_failed(payout.money(), payout.failure_code.as_deref().unwrap_or_default()),
            };
            if payout.stopped_by().is_none() || !connected::is_suspect(&mut **tx, &payout.account_id).await? {
                mail::to_account(tx, &payout.account_id, letter).await?;
            }
            last_look::close_review(tx, payout).await?;
            if payout.stripe_transfer_id.is_none() { funds::leave_line(tx, payout).await } else { Ok(()) }
        }
    }
}
