use billing::deployment::loss;
use billing::payments::{self, PaymentStatus};
use billing::reversals::parts::PartTrace;
use billing::{PaymentId, Tx};
use gateway::{Intent, IntentStatus, Step};
use messages::events::data::{FailedPaymentData, PaymentData};
use messages::events::{NewEvent, emit};
use messages::mail::{self, Letter};
use serde::{Deserialize, Serialize};

use super::ExpirePayment;
use super::announce::after_success;
use crate::{Context, Job, Outcome, Park, Queue, guard};

/// Asks Stripe how a purchase or a sale stands, and completes it if it is paid.
#[derive(Deserialize, Serialize)]
pub struct SyncPayment {
    pub payment: PaymentId,
    /// From the event, in case it came before our row had Stripe's id.
    pub intent: String,
}

impl Job for SyncPayment {
    type Context = Context;

    const KIND: &'static str = "sync_payment";
    const QUEUE: Queue = Queue::Payments;
    const RUNS_IN_DOUBT: Option<&'static str> = Some("it books what Stripe shows, and a checkout waits for it");

    fn subject(&self) -> String {
        format!("{}:{}", self.payment, self.intent)
    }

    async fn run(self, context: &Context) -> anyhow::Result<Outcome> {
        Ok(sync_payment(context, self.payment, &self.intent).await?.map_or_else(Outcome::done, Outcome::commit))
    }
}

/// Returns the transaction that records what Stripe says, for the caller to commit. `None` if the payment is decided.
pub(crate) async fn sync_payment(context: &Context, id: PaymentId, intent: &str) -> anyhow::Result<Option<Tx>> {
    let payment = payments::find(&context.db, id).await?;
    if payment.is_decided() && payment.stripe_intent_id.as_deref() == Some(intent) {
        return Ok(None);
    }
    let news = PaymentNews::of(context, context.stripe.intent(intent).await?).await?;
    let mut tx = context.db.begin().await?;
    apply(&mut tx, id, news).await?;
    Ok(Some(tx))
}

/// What Stripe says of a purchase or a sale.
pub(crate) struct PaymentNews {
    intent: Intent,
    /// Its refund says that its card was blocked, which a restore may have lost.
    was_refused: bool,
}

impl PaymentNews {
    pub(crate) async fn of(context: &Context, intent: Intent) -> gateway::Result<Self> {
        let refunds = if intent.has_refund { context.stripe.reversals(&intent.id).await? } else { Vec::new() };
        let mut traces = refunds.iter().filter_map(|refund| Step::Creation.read::<PartTrace>(&refund.metadata));
        Ok(Self { was_refused: traces.any(|trace| trace.is_refusal), intent })
    }
}

pub(crate) async fn apply(
    tx: &mut Tx,
    id: PaymentId,
    PaymentNews { intent, was_refused }: PaymentNews,
) -> anyhow::Result<()> {
    let mut payment = payments::lock(tx, id).await?;
    let (is_paid, card) = (intent.status == IntentStatus::Succeeded, crate::fraud::cards::of(&intent));
    let agrees = intent.metadata.get("payment_id") == Some(&id.to_string())
        && intent.currency == payment.currency.code()
        && payment.amount == if is_paid { intent.received_minor } else { intent.amount_minor }
        && !(is_paid && payment.status == PaymentStatus::Canceled);
    if !agrees || payments::attach_intent(&mut **tx, id, &intent.id).await? != intent.id {
        let problem = format!("{} was paid, but does not match payment {id} of {}", intent.id, payment.money());
        return if is_paid { Err(Park(problem).into()) } else { Ok(()) };
    }
    payment.stripe_intent_id = Some(intent.id);

    let status = match intent.status {
        IntentStatus::Open if payment.status == PaymentStatus::Failed => PaymentStatus::Failed,
        IntentStatus::Open => PaymentStatus::Created,
        IntentStatus::Declined(_) => PaymentStatus::Failed,
        IntentStatus::Processing | IntentStatus::Held => PaymentStatus::Processing,
        IntentStatus::Succeeded => PaymentStatus::Succeeded,
        IntentStatus::Canceled | IntentStatus::Lapsed => PaymentStatus::Canceled,
    };
    // Without a balance transaction, Stripe does not say when it was paid.
    loss::date_bookings(tx, intent.paid_at.map(guard::unix)).await?;
    if !payment.record(tx, status).await? {
        return Ok(());
    }
    if payment.is_decided() {
        outbox::withdraw(tx, &[ExpirePayment { payment: id }.key()]).await?;
    }
    match intent.status {
        IntentStatus::Succeeded => after_success(tx, &payment, intent.fee.as_ref(), card, was_refused).await?,
        IntentStatus::Declined(reason) => {
            mail::to(tx, payment.payer_email.clone(), Letter::payment_failed(&payment)).await?;
            let data = FailedPaymentData { payment: PaymentData::of(&payment), decline_code: reason };
            emit(tx, NewEvent::PaymentFailed(data)).await?;
        }
        IntentStatus::Canceled | IntentStatus::Lapsed => {
            emit(tx, NewEvent::PaymentExpired(PaymentData::of(&payment))).await?
        }
        _ => {}
    }
    Ok(())
}
