use billing::disputes::{self, DisputeStatus};
use billing::{ReversalId, Ulid, payments};
use foundation::Choices;
use gateway::{Case, StripeError};
use serde::{Deserialize, Serialize};

use super::{evidence, record_case};
use crate::payments::SyncReversals;
use crate::{Context, Job, Outcome, Queue};

/// Sends Stripe the latest answer to a dispute, as a draft or as the submission.
#[derive(Deserialize, Serialize)]
pub struct SendEvidence {
    pub dispute: ReversalId,
}

impl Job for SendEvidence {
    type Context = Context;

    const KIND: &'static str = "send_evidence";
    const QUEUE: Queue = Queue::Payments;

    fn subject(&self) -> String {
        self.dispute.to_string()
    }

    async fn run(self, context: &Context) -> anyhow::Result<Outcome> {
        let dispute = disputes::find(&context.db, &self.subject()).await?;
        if !dispute.awaits_sending() {
            return Ok(Outcome::done());
        }
        let (mut case, mut refusal) = (context.stripe.case(&dispute.stripe_id).await?, None);
        if case.fee_network.is_some() {
            refusal = Some("its fee must be acknowledged in Stripe's Dashboard".into());
        } else if needs_answer(&case) {
            let payment = payments::find(&context.db, dispute.payment_id).await?;
            let evidence = evidence::gather(context, payment, dispute.text.clone()).await?;
            // What Stripe shows keeps it from a second submission, so each try can have a key of its own.
            let key = format!("evidence:{}:{}", dispute.id, Ulid::generate());
            match context.stripe.send_evidence(&dispute.stripe_id, evidence, dispute.is_final, &key).await {
                Ok(after) => case = after,
                Err(StripeError::Refused(why)) => {
                    (case, refusal) = (context.stripe.case(&dispute.stripe_id).await?, Some(why.message));
                }
                Err(unknown) => return Err(unknown.into()),
            }
        } else {
            refusal = Some(format!("the dispute is {}", case.status));
        }
        // An earlier try may have come through after all.
        let is_submitted = dispute.is_final && case.submissions > 0 && !needs_answer(&case);

        let mut tx = context.db.begin().await?;
        dispute.lock(&mut tx).await?;
        record_case(&mut tx, dispute.id, &case).await?;
        dispute.record_sent(&mut tx, refusal.as_deref().filter(|_| !is_submitted)).await?;
        if refusal.is_some() {
            SyncReversals { payment: dispute.payment_id }.enqueue(&mut tx).await?;
        }
        Ok(Outcome::commit(tx))
    }
}

fn needs_answer(case: &Case) -> bool {
    DisputeStatus::named(&case.status).is_some_and(DisputeStatus::needs_answer)
}
