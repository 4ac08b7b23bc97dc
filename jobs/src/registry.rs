//! Every kind of job, for the worker to find by name.

use outbox::{Kind, Workload};
use sqlx::PgPool;

use crate::{
    Context, balance, calls, cards, connect, disputes, documents, erasure, events, fraud, guard, mail, offers,
    payments, payouts, reconcile, recovery, stripe_events, upkeep,
};

impl Workload for Context {
    const KINDS: &[Kind<Self>] = &[
        Kind::of::<balance::BookBalance>(),
        Kind::of::<calls::HoldWindow>(),
        Kind::triggerable::<calls::ReviewCall>(),
        Kind::of::<calls::SettleWindow>(),
        Kind::of::<calls::ReleaseStrayHold>(),
        Kind::of::<calls::ReportUnheld>(),
        Kind::of::<calls::TellOfRefunds>(),
        Kind::of::<cards::DetachCard>(),
        Kind::of::<connect::AddBank>(),
        Kind::of::<connect::OpenConnectedAccount>(),
        Kind::triggerable::<connect::SyncConnectedAccount>(),
        Kind::of::<disputes::SendEvidence>(),
        Kind::of::<documents::CorrectCreditNote>(),
        Kind::of::<documents::Export>(),
        Kind::of::<documents::ExportEarners>(),
        Kind::of::<documents::ExportLedger>(),
        Kind::of::<documents::IssueInvoice>(),
        Kind::of::<documents::IssueInvoices>(),
        Kind::of::<documents::IssueReceipt>(),
        Kind::of::<documents::IssueSupportReceipt>(),
        Kind::of::<erasure::FinishErasure>(),
        Kind::of::<events::DeliverEvent>(),
        Kind::of::<fraud::CancelIntents>(),
        Kind::of::<fraud::CountFailedCards>(),
        Kind::of::<fraud::EnforceSuspension>(),
        Kind::of::<fraud::ReadSignal>(),
        Kind::of::<fraud::RecordSavedCard>(),
        Kind::of::<fraud::RefundFraud>(),
        Kind::triggerable::<reconcile::Reconcile>(),
        Kind::of::<mail::SendMail>(),
        Kind::of::<offers::CloseOffer>(),
        Kind::of::<offers::ReleaseOffer>(),
        Kind::of::<payments::BookStripeFee>(),
        Kind::of::<payments::ExpirePayment>(),
        Kind::of::<payments::RefundPart>(),
        Kind::of::<payments::RefundPayment>(),
        Kind::of::<payments::SyncPayment>(),
        Kind::triggerable::<payments::SyncReversals>(),
        Kind::of::<payouts::PayAccount>(),
        Kind::triggerable::<payouts::ProcessPayouts>(),
        Kind::of::<payouts::ReverseTransfer>(),
        Kind::of::<payouts::SendBankPayout>(),
        Kind::of::<payouts::SendTransfer>(),
        Kind::of::<payouts::SyncBankPayout>(),
        Kind::of::<payouts::SyncTransfer>(),
        Kind::of::<stripe_events::HandleStripeEvent>(),
        Kind::triggerable::<upkeep::CleanUp>(),
        Kind::triggerable::<upkeep::SumLedger>(),
        Kind::of::<upkeep::Tick>(),
    ];

    fn db(&self) -> &PgPool {
        &self.db
    }

    async fn prepare(&self) -> billing::Result<()> {
        upkeep::ensure_schedules(&self.db).await
    }

    async fn wait(&self) -> billing::Result<Option<crate::Outcome>> {
        guard::wait(self).await
    }

    async fn watch(&self) -> billing::Result<()> {
        recovery::watch(&self.db).await?;
        billing::list_counts::fold(&self.db).await
    }
}
