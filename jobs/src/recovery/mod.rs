//! Catching up with Stripe after the database has lost commits: a restore, or a failover.
//!
//! Nobody has to say that this happened. The database is in doubt from every start of its server or
//! load of a dump, until a reconciliation has booked whatever it lacks. Meanwhile every job waits,
//! unless it says why it need not.

mod accounts;
mod calls;
mod doubt;
mod invoices;
mod payments;
mod payouts;

use billing::calls::EndTrace;
use billing::{AccountId, CallId, PaymentId, Time};
use gateway::{ConnectedAccount, Customer, Intent};

pub(crate) use self::accounts::{lost_account, lost_customer};
pub(crate) use self::calls::lost_hold;
pub(crate) use self::doubt::finish;
pub use self::doubt::watch;
pub(crate) use self::invoices::lost_files;
pub(crate) use self::payments::{lost_payment, lost_refund};
pub(crate) use self::payouts::stop_uncovered;
use crate::Context;
use crate::guard::{LostTransfer, unix};

/// Something that this deployment did, and that its database lacks.
pub(crate) enum Lost {
    Account(ConnectedAccount),
    Call(CallId, Vec<String>),
    Customer(Customer),
    File(invoices::File),
    /// It is only noted, and booked with the rest of its call.
    Hold {
        call: CallId,
        intent: String,
        proof: Option<Time>,
    },
    Payment(PaymentId, Box<Intent>),
    Payout(LostTransfer),
    Refund {
        payment: PaymentId,
        end: Option<EndTrace>,
        made_at: Time,
    },
}

impl Lost {
    /// When it was made, if nothing but a lost commit explains it. A crash between Stripe's answer and our
    /// commit explains the others, and a plain restart must wait for nobody.
    pub(crate) fn proof_of_loss(&self) -> Option<Time> {
        match self {
            Self::Account(_) | Self::Call(..) | Self::Customer(_) | Self::File(_) => None,
            Self::Hold { proof, .. } | Self::Payout(LostTransfer { proof, .. }) => *proof,
            Self::Payment(_, intent) => Some(unix(intent.created)),
            Self::Refund { made_at, .. } => Some(*made_at),
        }
    }

    /// Whose balance is wrong for as long as this is not booked.
    pub(crate) async fn payees(&self, context: &Context) -> billing::Result<Vec<AccountId>> {
        Ok(match self {
            Self::Account(_) | Self::Customer(_) | Self::File(_) | Self::Hold { .. } => Vec::new(),
            Self::Call(call, intents) => calls::host_of(context, *call, intents).await?.into_iter().collect(),
            Self::Payment(_, intent) => payments::earners_in(intent),
            Self::Payout(lost) => vec![lost.trace.account.clone()],
            Self::Refund { payment, .. } => {
                let shares = billing::payments::shares_of(&context.db, *payment).await?;
                shares.into_iter().filter_map(|share| share.side.account).collect()
            }
        })
    }

    /// Says what was booked, unless someone else had done so by now. `doubt` is the one that is being caught up from.
    pub(crate) async fn book(&self, context: &Context, doubt: &str) -> anyhow::Result<Option<String>> {
        match self {
            Self::Account(account) => accounts::book_account(context, account).await,
            Self::Call(call, intents) => calls::book(context, *call, intents, doubt).await,
            Self::Customer(customer) => accounts::book_customer(context, customer).await,
            Self::File(file) => invoices::book(context, file).await,
            Self::Hold { call, intent, .. } => {
                Ok(billing::calls::lost_holds::note(&context.db, *call, intent).await.map(|()| None)?)
            }
            Self::Payment(id, intent) => payments::book_payment(context, *id, Intent::clone(intent)).await,
            Self::Payout(lost) => payouts::book(context, lost.payout, &lost.trace, &lost.transfer).await,
            Self::Refund { payment, end, .. } => payments::book_refund(context, *payment, end.as_ref()).await,
        }
    }
}
