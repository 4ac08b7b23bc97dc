//! The line of payouts that wait for the platform's funds. It is the operator's problem, so no payee is told.

use billing::payouts::Payout;
use billing::payouts::waiting::{self, Line};
use billing::{Currency, PayoutId, Result, Time, Tx, findings};

use super::{FUNDS_CHECK_INTERVAL, SendTransfer};
use crate::{Job, Outcome};

pub(super) async fn wait(mut tx: Tx, payout: &mut Payout, now: Time, until: Time) -> Result<Outcome> {
    payout.record_waiting(&mut tx, now).await?;
    report_line(&mut tx, payout.currency).await?;
    Ok(Outcome::commit(tx).again_at(until.min(now + FUNDS_CHECK_INTERVAL)))
}

/// If the payout had waited, it is the next one's turn.
pub(super) async fn leave_line(tx: &mut Tx, payout: &Payout) -> Result<()> {
    if payout.waiting_since.is_some()
        && let Some(next) = report_line(tx, payout.currency).await?
    {
        SendTransfer { payout: next }.enqueue(tx).await?;
    }
    Ok(())
}

/// Returns who is first.
async fn report_line(tx: &mut Tx, currency: Currency) -> Result<Option<PayoutId>> {
    let subject = format!("the platform's funds in {}", currency.upper());
    let Some(Line { first, count, total }) = waiting::lock_line(tx, currency).await? else {
        return findings::clear(tx, &[subject]).await.map(|()| None);
    };
    let description = format!(
        "are not enough: {total} in {count} payouts wait for them, each for up to 7 days. \
         Top up the balance at Stripe, and set the platform's own payouts to manual."
    );
    findings::record(tx, &subject, &description).await?;
    Ok(Some(first))
}
