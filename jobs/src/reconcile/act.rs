//! What is done about a page of differences.

use billing::{Tx, findings};
use outbox::NewJob;

use super::{Comparison, Difference, Remedy};
use crate::connect::SyncConnectedAccount;
use crate::payments::{SyncPayment, SyncReversals};
use crate::payouts::SyncBankPayout;
use crate::{Context, Job, Park};

/// Repairs that only read Stripe. A recovery runs them itself, since balances are not true until they are done.
const BOOKKEEPING: [&str; 4] =
    [SyncPayment::KIND, SyncReversals::KIND, SyncBankPayout::KIND, SyncConnectedAccount::KIND];

/// One line of a recovery's report.
pub struct Booking {
    pub subject: String,
    /// What was booked, or why that needs a person.
    pub outcome: Result<String, String>,
}

/// What is left to write for a page.
#[derive(Default)]
pub(super) struct Actions {
    pub bookings: Vec<Booking>,
    /// Whether it shows that the database has lost something.
    pub has_lost: bool,
    findings: Vec<(String, String)>,
    repairs: Vec<NewJob>,
    sound: Vec<String>,
}

impl Actions {
    pub async fn on(context: &Context, compared: Vec<Comparison>, is_recovery: bool) -> anyhow::Result<Self> {
        let mut actions = Self::default();
        for Comparison { subject, difference } in compared {
            let Some(Difference { description, remedy }) = difference else {
                actions.sound.push(subject);
                continue;
            };
            match remedy {
                Remedy::Report => actions.findings.push((subject, description)),
                Remedy::Recover(lost) if is_recovery => actions.note(subject, lost.book(context).await)?,
                Remedy::Recover(_) => actions.has_lost = true,
                Remedy::Job(job) if is_recovery && BOOKKEEPING.contains(&job.kind_and_args().0) => {
                    let booked = outbox::run_now(context, &job).await;
                    actions.note(subject, booked.map(|()| Some(format!("what Stripe says: it {description}"))))?;
                }
                Remedy::Job(job) => {
                    tracing::info!(subject, description, "repairing");
                    metrics::counter!("holdfast_reconciliation_repairs_total").increment(1);
                    actions.repairs.push(job);
                }
            }
        }
        Ok(actions)
    }

    /// One object that can never be booked must not keep every payout waiting.
    fn note(&mut self, subject: String, booked: anyhow::Result<Option<String>>) -> anyhow::Result<()> {
        let outcome = match booked {
            Ok(None) => return Ok(()),
            Ok(Some(what)) => {
                tracing::warn!(subject, what, "booked what the database lacked");
                Ok(what)
            }
            Err(error) if is_final(&error) => {
                self.findings.push((subject.clone(), format!("cannot be booked again: {error:#}")));
                Err(format!("{error:#}"))
            }
            Err(error) => return Err(error),
        };
        self.bookings.push(Booking { subject, outcome });
        Ok(())
    }

    pub async fn write(&mut self, tx: &mut Tx) -> billing::Result<()> {
        findings::clear(tx, &self.sound).await?;
        for (subject, description) in &self.findings {
            findings::record(tx, subject, description).await?;
        }
        outbox::enqueue_all(tx, std::mem::take(&mut self.repairs)).await.map(drop)
    }
}

fn is_final(error: &anyhow::Error) -> bool {
    let breaks_a_constraint = match error.downcast_ref() {
        Some(billing::Error::Database(sqlx::Error::Database(cause))) => cause.constraint().is_some(),
        _ => false,
    };
    breaks_a_constraint || error.is::<Park>() || matches!(error.downcast_ref(), Some(gateway::StripeError::Refused(_)))
}
