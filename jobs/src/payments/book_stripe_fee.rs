use anyhow::Context as _;
use billing::ledger::Posting;
use billing::payments::{self, Payment, provisional};
use billing::{Money, PaymentId, Time, Tx, clock, reversals};
use chrono::TimeDelta;
use gateway::Fee;
use serde::{Deserialize, Serialize};

use super::SyncReversals;
use crate::fraud::cards;
use crate::{Context, Job, Outcome, Park, Queue, guard};

const GIVE_UP_AFTER: TimeDelta = TimeDelta::days(7);

/// Books what Stripe charged for a payment, and what it converted it into, once its balance transaction exists.
#[derive(Deserialize, Serialize)]
pub struct BookStripeFee {
    pub payment: PaymentId,
}

impl Job for BookStripeFee {
    type Context = Context;

    const KIND: &'static str = "book_stripe_fee";
    const QUEUE: Queue = Queue::Payments;

    fn subject(&self) -> String {
        self.payment.to_string()
    }

    async fn run(self, context: &Context) -> anyhow::Result<Outcome> {
        if let Some(tx) = sync_fee(context, self.payment).await? {
            return Ok(Outcome::commit(tx));
        }
        let (intent, paid_at) = paid_with(context, self.payment).await?;
        let now = clock::now(&context.db).await?;
        if now - paid_at > GIVE_UP_AFTER {
            return Err(Park(format!("{intent} still has no balance transaction")).into());
        }
        learn_default_currency(context).await?;
        Ok(Outcome::done().again_at(now + (now - paid_at).max(TimeDelta::seconds(30))))
    }
}

/// Returns the transaction that books the fee, for the caller to commit. `None` while Stripe shows no fee.
pub(crate) async fn sync_fee(context: &Context, id: PaymentId) -> anyhow::Result<Option<Tx>> {
    let (intent, _) = paid_with(context, id).await?;
    let intent = context.stripe.intent(&intent).await?;
    let Some(fee) = &intent.fee else { return Ok(None) };
    let mut tx = context.db.begin().await?;
    let payment = payments::lock(&mut tx, id).await?;
    guard::happened_at(&mut tx, fee.created).await?;
    settle(&mut tx, &payment, fee).await?;
    cards::record_late(&mut tx, id, cards::of(&intent)).await?;
    Ok(Some(tx))
}

async fn paid_with(context: &Context, id: PaymentId) -> anyhow::Result<(String, Time)> {
    let payment = payments::find(&context.db, id).await?;
    payment.stripe_intent_id.zip(payment.paid_at).context("the payment is not paid")
}

/// If Stripe does not say, earnings in every currency wait for their balance transactions.
pub(crate) async fn learn_default_currency(context: &Context) -> billing::Result<()> {
    match context.stripe.platform().await {
        Ok(platform) => provisional::record_default_currency(&context.db, &platform.default_currency).await?,
        Err(error) => tracing::warn!(%error, "could not read the platform's default currency"),
    }
    Ok(())
}

/// Books the balance transaction of a locked, paid payment.
pub(crate) async fn settle(tx: &mut Tx, payment: &Payment, fee: &Fee) -> billing::Result<()> {
    convert(tx, payment, fee).await?;
    provisional::end(tx, payment.id).await?;
    book(tx, fee).await
}

/// Restates the payment, if Stripe settled it in another currency.
pub(super) async fn convert(tx: &mut Tx, payment: &Payment, fee: &Fee) -> billing::Result<()> {
    if let Ok(currency) = fee.currency.parse()
        && payment.clone().convert(tx, &fee.transaction, Money::new(fee.gross_minor, currency)).await?
        && !reversals::of(&mut **tx, payment.id).await?.is_empty()
    {
        // Each had a rate of its own.
        SyncReversals { payment: payment.id }.enqueue(tx).await?;
    }
    Ok(())
}

pub(crate) async fn book(tx: &mut Tx, fee: &Fee) -> billing::Result<()> {
    Posting::post_all_once(tx, posting(fee).as_slice()).await
}

pub(super) fn posting(fee: &Fee) -> Option<Posting> {
    let Ok(currency) = fee.currency.parse() else {
        // The payment itself must still be booked.
        tracing::error!(fee.transaction, fee.currency, "cannot book a Stripe fee in this currency");
        return None;
    };
    Some(payments::stripe_fee(&fee.transaction, Money::new(fee.minor, currency)))
}
