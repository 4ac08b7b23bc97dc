//! What is done about a page of differences.

use billing::deployment::{self, loss};
use billing::{AccountId, Tx, findings};
use outbox::NewJob;

use super::{Comparison, Difference, Remedy};
use crate::connect::hold_payouts;
use crate::recovery::Lost;
use crate::{Context, Park};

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
    /// Whether it has put the database in doubt, which ends this scan.
    pub has_lost: bool,
    /// Payees with something that could not be booked.
    held: Vec<AccountId>,
    findings: Vec<(String, String)>,
    repairs: Vec<NewJob>,
    sound: Vec<String>,
}

impl Actions {
    /// `doubt` is the one that this scan catches up from, if it does.
    pub async fn on(context: &Context, compared: Vec<Comparison>, doubt: Option<&str>) -> anyhow::Result<Self> {
        let (mut actions, is_recovery) = (Self::default(), doubt.is_some());
        for Comparison { subject, difference } in compared {
            let Some(Difference { description, remedy }) = difference else {
                actions.sound.push(subject);
                continue;
            };
            match remedy {
                Remedy::Report => actions.findings.push((subject, description)),
                Remedy::Recover(lost) => actions.recover(context, subject, &lost, doubt).await?,
                Remedy::Book(bookkeeping) if is_recovery => {
                    let booked = bookkeeping.book(context).await;
                    actions.note(subject, booked.map(|()| Some(format!("what Stripe says: it {description}"))))?;
                }
                Remedy::Book(bookkeeping) => actions.repair(&subject, &description, bookkeeping.job()),
                Remedy::Job(job) => actions.repair(&subject, &description, job),
            }
        }
        Ok(actions)
    }

    fn repair(&mut self, subject: &str, description: &str, job: NewJob) {
        tracing::info!(subject, description, "repairing");
        metrics::counter!("holdfast_reconciliation_repairs_total").increment(1);
        self.repairs.push(job);
    }

    async fn recover(
        &mut self,
        context: &Context,
        subject: String,
        lost: &Lost,
        doubt: Option<&str>,
    ) -> anyhow::Result<()> {
        // What could not be booked before is no new loss. A hold is reported with its call.
        let reported_as = if let Lost::Hold { call, .. } = lost { call.to_string() } else { subject.clone() };
        let is_known = findings::exists(&context.db, &reported_as).await?;
        let mut tx = context.db.begin().await?;
        if let Some(made_at) = lost.proof_of_loss().filter(|_| !is_known) {
            loss::record(&mut tx, made_at).await?;
        }
        if doubt.is_none() && !is_known {
            deployment::record_doubt(&mut tx).await?;
            self.has_lost = true;
        }
        tx.commit().await?;
        let Some(doubt) = doubt else { return Ok(()) };
        let booked = lost.book(context, doubt).await;
        if booked.as_ref().is_err_and(is_final) && !is_known {
            self.held.extend(lost.payees(context).await?);
        }
        self.note(subject, booked)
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
        for payee in &self.held {
            hold_payouts(tx, payee, true).await?;
        }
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
