//! Our own open business: unpaid payments, and anything that should have a job and has none.

use billing::{calls, clock, payments, payouts, reversals};
use chrono::TimeDelta;
use gateway::Listing;

use super::{Verdict, repair, report};
use crate::calls::{ReviewCall, job_for};
use crate::payments::RefundPayment;
use crate::payouts::{ReverseTransfer, SendBankPayout, SendTransfer};
use crate::{Context, Job, outbox};

const PAGE: usize = 100;
/// Work that is due for less than this may simply be changing hands.
const GRACE: TimeDelta = TimeDelta::minutes(5);

pub struct OpenWork {
    pub id: String,
    kind: String,
    payment: Option<String>,
}

pub async fn open_work(context: &Context, after: Option<&str>) -> billing::Result<Listing<OpenWork>> {
    let items = sqlx::query_as!(
        OpenWork,
        r#"SELECT id AS "id!", kind AS "kind!", payment FROM (
               SELECT id, 'call' AS kind, NULL AS payment FROM calls WHERE status IN ('pending', 'waiting', 'active', 'ending')
               UNION ALL SELECT id, 'payment', NULL FROM payments WHERE status IN ('created', 'processing', 'failed')
               UNION ALL SELECT id, 'payout', NULL FROM payouts WHERE status = 'pending' OR (status = 'failed' AND restored_at IS NULL)
               UNION ALL SELECT id, 'refund', payment_id FROM reversals WHERE status = 'requested' AND stripe_id IS NULL
           ) AS open WHERE id > $1 ORDER BY id LIMIT 100"#,
        after.unwrap_or_default(),
    )
    .fetch_all(&context.db)
    .await?;
    Ok(Listing { next: items.last().filter(|_| items.len() == PAGE).map(|last| last.id.clone()), items })
}

pub async fn check(context: &Context, work: OpenWork) -> Verdict {
    // Twice, because the job may have finished between reading the row and looking for it.
    if check_once(context, &work).await?.is_none() {
        return Ok(None);
    }
    check_once(context, &work).await
}

async fn check_once(context: &Context, work: &OpenWork) -> Verdict {
    let db = &context.db;
    match work.kind.as_str() {
        "call" => {
            let (call, now) = (calls::find(db, work.id.parse()?).await?, clock::now(db).await?);
            for step in call.steps().into_iter().filter(|step| step.at + GRACE <= now) {
                if !outbox::is_alive(db, job_for(&call, step).key()).await? {
                    return repair(
                        format!("{:?} of this call is overdue, and has no job", step.action),
                        ReviewCall { call: call.id },
                    );
                }
            }
            Ok(None)
        }
        "payment" => match payments::find(db, work.id.parse()?).await?.stripe_intent_id {
            None => Ok(None),
            Some(intent) => match context.stripe.intent(&intent).await {
                Err(error) if error.is_refusal("resource_missing") => {
                    report(format!("Stripe does not know this payment's {intent}"))
                }
                found => super::payments::intent(context, found?).await,
            },
        },
        "payout" => match payouts::find(db, work.id.parse()?).await? {
            payout if payout.awaits_transfer() => needs(context, SendTransfer { payout: payout.id }).await,
            payout if payout.awaits_bank_payout() => needs(context, SendBankPayout { payout: payout.id }).await,
            payout if payout.failure_code.is_some() && payout.restored_at.is_none() => {
                needs(context, ReverseTransfer { payout: payout.id }).await
            }
            _ => Ok(None),
        },
        _ => match reversals::find(db, work.payment.as_deref().unwrap_or_default().parse()?, work.id.parse()?).await? {
            refund if refund.awaits_stripe() => {
                needs(context, RefundPayment { payment: refund.payment_id, refund: refund.id }).await
            }
            _ => Ok(None),
        },
    }
}

async fn needs<J: Job>(context: &Context, job: J) -> Verdict {
    if outbox::is_alive(&context.db, &job.key()).await? {
        Ok(None)
    } else {
        repair(format!("it waits for {}, and has no such job", J::KIND), job)
    }
}
