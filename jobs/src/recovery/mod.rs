//! Catching up with Stripe after the database has lost commits: a restore, or a failover.
//!
//! Nobody has to say that this happened. The database is in doubt from every start of its server or
//! load of a dump, until a reconciliation has booked whatever it lacks. Meanwhile the jobs that could
//! pay or number something twice [`wait`].

mod accounts;
mod calls;
mod invoices;
mod payments;
mod payouts;

use billing::payouts::PayoutTrace;
use billing::{CallId, PaymentId, PayoutId, Time, Tx, clock, deployment};
use chrono::TimeDelta;
use gateway::{ConnectedAccount, Customer, Intent, Transfer};
use sqlx::PgPool;

pub(crate) use self::accounts::{lost_account, lost_customer};
pub(crate) use self::calls::{lock_call, lost_hold};
pub(crate) use self::invoices::lost_files;
pub(crate) use self::payments::{lost_payment, lost_refund};
pub(crate) use self::payouts::{is_behind_on_transfers, lost_transfer, stop_uncovered};
use crate::reconcile::Reconcile;
use crate::{Context, Outcome};

/// The result of a job that waits. Catching up runs those at once, so the pause is only a fallback.
const WAITS: &str = "waits until the database has caught up with Stripe";
const PAUSE: TimeDelta = TimeDelta::minutes(1);

/// Something that this deployment did, and that its database lacks.
pub(crate) enum Lost {
    Account(ConnectedAccount),
    Call(CallId, Vec<String>),
    Customer(Customer),
    File(invoices::File),
    /// It is only noted, and booked with the rest of its call.
    Hold(CallId, String),
    Payment(PaymentId, Box<Intent>),
    Payout(PayoutId, PayoutTrace, Transfer),
    Refund(PaymentId, Option<Time>),
}

impl Lost {
    /// Says what was booked, unless someone else had done so by now.
    pub(crate) async fn book(self, context: &Context) -> anyhow::Result<Option<String>> {
        match self {
            Self::Account(account) => accounts::book_account(context, account).await,
            Self::Call(call, intents) => calls::book(context, call, &intents).await,
            Self::Customer(customer) => accounts::book_customer(context, customer).await,
            Self::File(file) => invoices::book(context, file).await,
            Self::Hold(call, intent) => {
                Ok(billing::calls::lost_holds::note(&context.db, call, &intent).await.map(|()| None)?)
            }
            Self::Payment(id, intent) => payments::book_payment(context, id, *intent).await,
            Self::Payout(id, trace, transfer) => payouts::book(context, id, trace, transfer).await,
            Self::Refund(payment, true_end) => payments::book_refund(context, payment, true_end).await,
        }
    }
}

/// Starts catching up if the database is in doubt. Every worker asks this every second.
pub async fn watch(db: &PgPool) -> billing::Result<()> {
    if !deployment::is_caught_up(db).await? {
        let mut tx = db.begin().await?;
        outbox::join_or_enqueue(&mut tx, &Reconcile::default()).await?;
        tx.commit().await?;
    }
    Ok(())
}

/// While the database is in doubt: the outcome with which a job waits for the end of that.
pub(crate) async fn wait(context: &Context) -> billing::Result<Option<Outcome>> {
    if deployment::is_caught_up(&context.db).await? {
        return Ok(None);
    }
    // Under this lock, catching up cannot end before the job is seen to wait.
    let mut tx = context.db.begin().await?;
    if deployment::lock_caught_up(&mut tx).await? {
        return Ok(None);
    }
    outbox::join_or_enqueue(&mut tx, &Reconcile::default()).await?;
    let now = clock::now(&mut *tx).await?;
    Ok(Some(Outcome::commit(tx).again_at(now + PAUSE).with_result(&WAITS)))
}

pub(crate) async fn finish(tx: &mut Tx, incarnation: &str) -> billing::Result<()> {
    deployment::record_caught_up(tx, incarnation).await?;
    outbox::wake_waiting(tx, WAITS).await
}
